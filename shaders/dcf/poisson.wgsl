// The map of dcf-poisson and its outputs. The twin of src/models/dcf/poisson/kernel.rs.

const MIN_WAKES = 1e-30;

struct Departures {
    empty: f32,
    busy: f32,
    waiting: f32,
    lost: f32,
}

var<private> buffer_size: u32;
var<private> rate: f32;

fn load_model() {
    cell = row.run.cell;
    cell.stations = row.run.stations;
    cell.window = row.run.window;
    buffer_size = u32(row.run.buffer_size);
    rate = row.run.arrival_rate + row.run.load * row.run.rate_at_full_load * reciprocal(cell.stations);
    // The kernel is kept from such a rate, and its row from the results.
    is_misread |= rate < MIN_RATE || rate > MAX_RATE;
    rate = clamp(rate, MIN_RATE, MAX_RATE);
}

// Only `blocking_prob` goes as ρ^K, and its tolerance is wide. The rest is for the rounding in the rate.
fn root_share() -> f32 {
    return 0.4;
}

fn evaluate(intensity: f32) -> Evaluation {
    let attempt_prob = decay(intensity).gone;
    let contention = contend(intensity);
    let effort = beb_effort(contention);
    let service = service_time(effort, contention);
    let departures = solve_queue(contention, rate * service);
    let wakes = decay(rate * contention.mean_slot).gone;
    let mapped = wakes * reciprocal(wakes * (effort.countdown + 1.0) + departures.empty * effort.frames_per_attempt);

    let admitted = 1.0 / (departures.lost + 1.0);
    let waiting = departures.lost * f32(buffer_size - 1u) + departures.waiting;
    let present = waiting + departures.busy + departures.lost;
    out.attempt_prob = attempt_prob;
    out.collision_prob = min(contention.collision_prob, 1.0);
    out.drop_prob = min(effort.drop_prob, 1.0);
    out.throughput_mbps = throughput_mbps(attempt_prob, contention);
    out.service_time_s = service;
    out.service_time_std_s = beb_service_deviation(contention);
    out.blocking_prob = min(departures.lost * admitted, 1.0);
    out.loss_prob = min(out.blocking_prob + (1.0 - out.blocking_prob) * out.drop_prob, 1.0);
    out.queue_length = min(present * admitted, f32(buffer_size));
    out.delay_s = present / rate;
    out.wait_s = waiting / rate;
    set_values(0u, listed(out));
    // Poisson terms are lost where e^-x underflows. That matters once the series is long enough to reach them.
    let longest = rate * max(window_at(cell.last_stage) * contention.mean_slot * 0.5, cell.success);
    let whole = !CAN_LOSE_TERMS || longest < 80.0 || rate * service > 2.0;
    let in_range = contention.success_prob >= MAX_CROWDED && rate * service > 1e-12 && rate * service < 1e20 && whole;
    // An error in ρ moves the chance of an empty queue by about as many times that error as there are frames in it.
    let asleep_share = departures.empty * effort.frames_per_attempt * mapped / max(wakes, MIN_WAKES);
    let noise_gain = max(1.0, asleep_share * (departures.waiting + departures.busy));
    return Evaluation(mapped - attempt_prob, saturated_attempt_prob(effort), in_range, noise_gain, true);
}
