// The map of dcf-bursty and its outputs. The twin of src/models/dcf/bursty/kernel.rs and figures.rs.

// With more events than this in a service, the queue's sums could leave f32's range.
const MAX_EVENTS = 1e9;

var<private> buffer_size: u32;
var<private> rate: f32;
// The mean and the highest rate of events.
var<private> mean_events: f32;
var<private> fastest: f32;

fn load_model() {
    buffer_size = u32(input(9u));
    rate = input(15u);
    load_traffic(16u);
    var generator = d[0];
    for (var k = 1u; k <= BATCH; k++) {
        generator = scale_add(d[k], 1.0, generator);
    }
    mean_events = inner(stationary(generator), event_rates());
    fastest = 0.0;
    for (var i = 0u; i < PHASES; i++) {
        fastest = max(fastest, entry(event_rates(), i));
    }
}

// The service time's deviation and the blocking probability have the wider one.
fn tolerance(output: u32) -> f32 {
    return select(1e-4, 2e-3, output == 5u || output == 6u);
}

// The joules of the success, the collisions, the backoff and the empty queue, for each frame delivered.
fn energies(intensity: f32, contention: Contention, effort: Effort, rest: f32) -> vec4f {
    let overhear = input(13u);
    let idle = input(14u);
    let one_sends = (cell.stations - 1.0) * decay(intensity).gone * decay(max(cell.stations - 2.0, 0.0) * intensity).left;
    let busy_slot = one_sends * cell.success + max(contention.collision_prob - one_sends, 0.0) * cell.collision;
    let listening = idle * contention.clear_prob * cell.slot + overhear * busy_slot;
    let collisions = contention.collision_prob * (input(12u) + idle * (cell.collision - input(10u)));
    let empty = rest * effort.frames_per_attempt * (listening / contention.mean_slot);
    return vec4(input(11u), vec3(collisions, effort.countdown * listening, empty) / contention.clear_prob);
}

fn evaluate(intensity: f32) -> Sample {
    let attempt_prob = decay(intensity).gone;
    let contention = contend(intensity);
    let effort = beb_effort(contention);
    let service = service_time(effort, contention);
    let queue = solve_buffer(buffer_size, min(service, MAX_EVENTS / fastest));
    let ceiling = saturated_attempt_prob(effort);

    let delivered = contention.clear_prob / effort.frames_per_attempt;
    let wait = queue.waiting / queue.busy * service;
    let energy = energies(intensity, contention, effort, service * queue.empty / queue.busy);
    values = array(
        attempt_prob,
        min(contention.collision_prob, 1.0),
        min(effort.drop_prob, 1.0),
        queue.busy / service * delivered * cell.stations * cell.payload_bits * 1e-6,
        service,
        beb_service_deviation(contention),
        min(queue.refused / rate, 1.0),
        min(queue.waiting + queue.busy, f32(buffer_size)),
        wait + service,
        wait,
        min(queue.events_while_full / mean_events, 1.0),
        energy.x,
        energy.y,
        energy.z,
        energy.w,
        energy.x + energy.y + energy.z + energy.w,
        0.0,
    );
    let in_range = contention.clear_prob >= MAX_CROWDED && rate * service > 1e-9 && fastest * service < MAX_EVENTS;
    return Sample(queue.busy * ceiling - attempt_prob, ceiling, in_range && rate > 1e-6);
}
