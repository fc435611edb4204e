// dcf-saturated, in one dispatch. The twin of src/models/dcf/saturated/kernel.rs.

struct State {
    unused: u32,
}

fn effort(contention: Contention) -> Effort {
    if DIDD {
        return didd_effort(contention);
    }
    return beb_effort(contention);
}

fn service_deviation(contention: Contention) -> f32 {
    if DIDD {
        return didd_service_deviation(contention);
    }
    return beb_service_deviation(contention);
}

fn set_optima(collision_slots: f32) {
    let radical = sqrt(2.0 * (cell.stations - 1.0) * (collision_slots - 1.0) / cell.stations + 1.0);
    let best_prob = select(2.0 / (cell.stations * (radical + 1.0)), 1.0, cell.stations < 2.0);
    let at_best = contend(intensity_of(min(best_prob, 0.9)));
    out.optimal_attempt_prob = best_prob;
    out.optimal_throughput_mbps = throughput_mbps(best_prob, at_best);
    out.optimal_load = out.optimal_throughput_mbps / row.data_rate_mbps;
    out.optimal_service_time_s = service_time(effort(at_best), at_best);
    out.optimal_service_time_std_s = service_deviation(at_best);

    let attempts_per_slot = sqrt(2.0 / collision_slots);
    let silence = decay(attempts_per_slot);
    let one_sends = attempts_per_slot * silence.left;
    let in_limit = view(silence.gone, silence.left, one_sends);
    out.limit_throughput_mbps = one_sends * cell.intact_prob * cell.bits_per_success * MBIT_PER_BIT / in_limit.mean_slot;
    out.limit_load = out.limit_throughput_mbps / row.data_rate_mbps;
    out.limit_service_time_s = service_time(effort(in_limit), in_limit);
    out.limit_service_time_std_s = service_deviation(in_limit);
}

// The gap only falls, so bisection serves, and no invocation waits for a slower neighbour.
// The root lies between the attempt probabilities of the widest and the narrowest window.
fn solve() -> f32 {
    var low = 2.0 / (window_at(cell.last_stage) + 1.0);
    var high = 2.0 / (cell.window - 1.0);
    for (var i = 0u; i < BISECTIONS; i++) {
        steps++;
        let middle = select(0.5 * (low + high), sqrt(low * high), high > 2.0 * low);
        if saturated_attempt_prob(effort(contend(middle))) > decay(middle).gone {
            low = middle;
        } else {
            high = middle;
        }
    }
    return 0.5 * (low + high);
}

fn advance() -> u32 {
    cell = row.cell;
    let collision_slots = cell.collision / cell.slot;
    // Here τ can reach 1, or the optimum's formula fails.
    if cell.window < 2.0 || collision_slots < 1.0 {
        return DOUBTFUL;
    }
    let intensity = solve();
    let attempt_prob = decay(intensity).gone;
    let contention = contend(intensity);
    out.attempt_prob = attempt_prob;
    out.collision_prob = contention.collision_prob;
    out.drop_prob = effort(contention).drop_prob;
    out.loss_prob = out.drop_prob;
    out.throughput_mbps = throughput_mbps(attempt_prob, contention);
    out.service_time_s = service_time(effort(contention), contention);
    out.service_time_std_s = service_deviation(contention);
    out.aggregate_mean = row.aggregate_mean;
    set_optima(collision_slots);
    return select(SOLVED, DOUBTFUL, contention.success_prob < MAX_CROWDED);
}
