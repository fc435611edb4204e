// The map of dcf-bursty and its outputs. The twin of src/models/dcf/bursty/kernel.rs and figures.rs.

// With more events than this in a service, the queue's sums could leave f32's range.
const MAX_EVENTS = 1e9;

var<private> buffer_size: u32;
var<private> rate: f32;
// The mean and the highest rate of events.
var<private> mean_events: f32;
var<private> fastest: f32;

fn load_model() {
    cell = row.run.cell;
    buffer_size = row.run.buffer_size;
    rate = row.rate;
    load_traffic(row.traffic);
    var generator = d(0);
    for (var k = 1u; k <= largest_batch(); k++) {
        generator = scale_add(d(k), 1.0, generator);
    }
    mean_events = inner(stationary(generator), event_rates());
    fastest = fastest_events();
}

// The chances of an empty and of a full queue go as ρ^K, so each level takes a part for its own rounding.
fn root_share() -> f32 {
    return min(0.6, 0.7 - 0.003 * f32(buffer_size));
}

// The joules of the success, the collisions, the backoff and the empty queue, for each frame delivered.
fn energies(contention: Contention, effort: Effort, rest: f32) -> vec4f {
    let overhear = row.run.overhear_w;
    let idle = row.run.idle_w;
    let listening = idle * contention.clear_prob * cell.slot + overhear * contention.busy_slot;
    let failing = row.run.sending_j + idle * (vec2(cell.collision, cell.success) - row.run.data_airtime);
    let collisions = dot(vec2(contention.collision_prob, contention.lost_prob), failing);
    let empty = rest * effort.frames_per_attempt * (listening / contention.mean_slot);
    return vec4(row.run.success_j, vec3(collisions, effort.countdown * listening, empty) / contention.success_prob);
}

fn evaluate(intensity: f32) -> Evaluation {
    let attempt_prob = decay(intensity).gone;
    let contention = contend(intensity);
    let effort = beb_effort(contention);
    let service = service_time(effort, contention);
    let queue = solve_buffer(buffer_size, min(service, MAX_EVENTS / fastest), event_rates());
    let ceiling = saturated_attempt_prob(effort);

    let delivered = contention.success_prob / effort.frames_per_attempt;
    let wait = queue.waiting / queue.busy * service;
    let energy = energies(contention, effort, service * queue.empty / queue.busy);
    out.attempt_prob = attempt_prob;
    out.collision_prob = min(contention.collision_prob, 1.0);
    out.drop_prob = min(effort.drop_prob, 1.0);
    out.throughput_mbps = queue.busy / service * delivered * cell.stations * cell.bits_per_success * MBIT_PER_BIT;
    out.service_time_s = service;
    out.service_time_std_s = beb_service_deviation(contention);
    out.blocking_prob = min(queue.refused / rate, 1.0);
    out.loss_prob = min(out.blocking_prob + (1.0 - out.blocking_prob) * out.drop_prob, 1.0);
    out.queue_length = min(queue.waiting + queue.busy, f32(buffer_size));
    out.delay_s = wait + service;
    out.wait_s = wait;
    out.full_on_arrival_prob = min(queue.full / mean_events, 1.0);
    out.energy_success_j = energy.x;
    out.energy_collision_j = energy.y;
    out.energy_backoff_j = energy.z;
    out.energy_empty_j = energy.w;
    out.energy_per_frame_j = energy.x + energy.y + energy.z + energy.w;
    let in_range = contention.success_prob >= MAX_CROWDED && rate * service > 1e-9 && fastest * service < MAX_EVENTS;
    return Evaluation(queue.busy * ceiling - attempt_prob, ceiling, in_range && rate > 1e-6, 1.0);
}
