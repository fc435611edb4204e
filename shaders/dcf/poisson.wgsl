// The map of dcf-poisson and its outputs. The twin of src/models/dcf/poisson/kernel.rs.

struct Departures {
    empty: f32,
    busy: f32,
    waiting: f32,
    lost: f32,
}

var<private> buffer_size: u32;
var<private> rate: f32;

fn load_model() {
    buffer_size = u32(input(9u));
    rate = input(10u);
}

// The service time's deviation and the blocking probability have the wider one.
fn tolerance(output: u32) -> f32 {
    return select(1e-4, 2e-3, output == 5u || output == 6u);
}

fn evaluate(intensity: f32) -> Sample {
    let attempt_prob = decay(intensity).gone;
    let contention = contend(intensity);
    let effort = beb_effort(contention);
    let service = service_time(effort, contention);
    let departures = solve_queue(contention, rate * service);
    let wakes = decay(rate * contention.mean_slot).gone;
    let mapped = wakes / (wakes * (effort.countdown + 1.0) + departures.empty * effort.frames_per_attempt);

    let admitted = 1.0 / (departures.lost + 1.0);
    let waiting = departures.lost * f32(buffer_size - 1u) + departures.waiting;
    let present = waiting + departures.busy + departures.lost;
    values = array(
        attempt_prob,
        min(contention.collision_prob, 1.0),
        min(effort.drop_prob, 1.0),
        throughput_mbps(attempt_prob, contention),
        service,
        beb_service_deviation(contention),
        min(departures.lost * admitted, 1.0),
        min(present * admitted, f32(buffer_size)),
        present / rate,
        waiting / rate,
        0.0,
    );
    // Poisson terms are lost where e^-x underflows. That matters once the series is long enough to reach them.
    let longest = rate * max(window_at(cell.last_stage) * contention.mean_slot * 0.5, cell.success);
    let whole = TERMS < 30u || longest < 80.0 || rate * service > 2.0;
    let in_range = contention.clear_prob >= MAX_CROWDED && rate * service > 1e-12 && rate * service < 1e20 && whole;
    return Sample(mapped - attempt_prob, saturated_attempt_prob(effort), in_range);
}
