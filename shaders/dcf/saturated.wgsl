// dcf-saturated, in one dispatch. The twin of src/models/dcf/saturated/kernel.rs. The host declares DIDD.

struct State {
    unused: u32,
}

fn effort(contention: Contention) -> Effort {
    if DIDD {
        return didd_effort(contention);
    }
    return beb_effort(contention);
}

// Sets two outputs: the service time and its deviation.
fn store_service(first: u32, contention: Contention) {
    set_output(first, service_time(effort(contention), contention));
    if DIDD {
        set_output(first + 1u, didd_service_deviation(contention));
    } else {
        set_output(first + 1u, beb_service_deviation(contention));
    }
}

fn store_optimum(first: u32, throughput: f32, contention: Contention) {
    set_output(first, throughput);
    set_output(first + 1u, throughput / input(8u));
    store_service(first + 2u, contention);
}

fn store_optima(collision_slots: f32) {
    let radical = sqrt(2.0 * (cell.stations - 1.0) * (collision_slots - 1.0) / cell.stations + 1.0);
    let best_prob = select(2.0 / (cell.stations * (radical + 1.0)), 1.0, cell.stations < 2.0);
    let at_best = contend(intensity_of(min(best_prob, 0.9)));
    set_output(6u, best_prob);
    store_optimum(7u, throughput_mbps(best_prob, at_best), at_best);

    let attempts_per_slot = sqrt(2.0 / collision_slots);
    let silence = decay(attempts_per_slot);
    let one_sends = attempts_per_slot * silence.left;
    let in_limit = view(silence.gone, silence.left, one_sends);
    store_optimum(11u, one_sends * cell.payload_bits * 1e-6 / in_limit.mean_slot, in_limit);
}

// The gap only falls, so bisection serves, and no invocation waits for a slower neighbour.
// The root lies between the attempt probabilities of the widest and the narrowest window.
fn solve() -> f32 {
    var low = 2.0 / (window_at(cell.last_stage) + 1.0);
    var high = 2.0 / (cell.window - 1.0);
    for (var i = 0u; i < 28u; i++) {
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
    load_cell();
    let collision_slots = cell.collision / cell.slot;
    // Here τ can reach 1, or the optimum's formula fails.
    if cell.window < 2.0 || collision_slots < 1.0 {
        return DOUBTFUL;
    }
    let intensity = solve();
    let attempt_prob = decay(intensity).gone;
    let contention = contend(intensity);
    set_output(0u, attempt_prob);
    set_output(1u, contention.collision_prob);
    set_output(2u, effort(contention).drop_prob);
    set_output(3u, throughput_mbps(attempt_prob, contention));
    store_service(4u, contention);
    store_optima(collision_slots);
    return select(SOLVED, DOUBTFUL, contention.clear_prob < MAX_CROWDED);
}
