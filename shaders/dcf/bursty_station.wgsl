// How a bursty station answers the channel, and its results. The twin of src/models/dcf/bursty/figures.rs.

// With more events than this in a service, the queue's sums could leave f32's range.
const MAX_EVENTS = 1e9;

struct Response {
    // (1 − P₀)·A/B, and A/B.
    mapped: f32,
    ceiling: f32,
    in_range: bool,
    // Frames a second.
    served: f32,
    delivered: f32,
    // Every real column, in the order in which the model declares them.
    figures: array<f32, FIGURES>,
}

var<private> station: Station;
// The mean and the highest rate of events.
var<private> mean_events: f32;
var<private> fastest: f32;

fn load_station(given: Station) {
    station = given;
    cell = given.run.cell;
    load_traffic(given.traffic);
    var generator = d(0);
    for (var k = 1u; k <= largest_batch(); k++) {
        generator = scale_add(d(k), 1.0, generator);
    }
    mean_events = inner(stationary(generator), event_rates());
    fastest = fastest_events();
}

// The chances of an empty and of a full queue go as ρ^K, so each level takes a part for its own rounding.
fn root_share_with(buffer_size: u32) -> f32 {
    return min(0.6, 0.7 - 0.003 * f32(buffer_size));
}

// The joules of the success, the collisions, the backoff and the empty queue, for each frame delivered.
fn energies(contention: Contention, effort: Effort, rest: f32) -> vec4f {
    let run = station.run;
    let listening = run.idle_w * contention.clear_prob * cell.slot + run.overhear_w * contention.busy_slot;
    let failing = run.sending_j + run.idle_w * (vec2(cell.collision, cell.success) - run.data_airtime);
    let collisions = dot(vec2(contention.collision_prob, contention.lost_prob), failing);
    let empty = rest * effort.frames_per_attempt * (listening / contention.mean_slot);
    return vec4(run.success_j, vec3(collisions, effort.countdown * listening, empty) / contention.success_prob);
}

fn respond(attempt_prob: f32, contention: Contention) -> Response {
    let effort = beb_effort(contention);
    let service = service_time(effort, contention);
    let queue = solve_buffer(station.run.buffer_size, min(service, MAX_EVENTS / fastest), event_rates());
    let ceiling = saturated_attempt_prob(effort);

    let served = queue.busy / service;
    let delivered = served * (contention.success_prob / effort.frames_per_attempt);
    let drop_prob = min(effort.drop_prob, 1.0);
    let blocking_prob = min(queue.refused / station.rate, 1.0);
    let wait = queue.waiting / queue.busy * service;
    let energy = energies(contention, effort, service * queue.empty / queue.busy);
    let figures = array(
        attempt_prob,
        min(contention.collision_prob, 1.0),
        drop_prob,
        delivered * cell.stations * cell.bits_per_success * MBIT_PER_BIT,
        service,
        beb_service_deviation(contention),
        blocking_prob,
        min(blocking_prob + (1.0 - blocking_prob) * drop_prob, 1.0),
        min(queue.waiting + queue.busy, f32(station.run.buffer_size)),
        wait + service,
        wait,
        min(queue.full / mean_events, 1.0),
        energy.x,
        energy.y,
        energy.z,
        energy.w,
        energy.x + energy.y + energy.z + energy.w,
    );
    let is_felt = station.rate > 1e-6 && station.rate * service > 1e-9;
    let in_range = contention.success_prob >= MAX_CROWDED && is_felt && fastest * service < MAX_EVENTS;
    return Response(queue.busy * ceiling, ceiling, in_range, served, delivered, figures);
}
