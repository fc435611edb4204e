// The distribution of Poisson arrivals in one service. The twin of src/models/dcf/poisson/arrivals.rs.

fn arrivals_in_service(contention: Contention) -> Series {
    let per_slot = rate * contention.mean_slot;
    let in_slot = poisson(per_slot);
    var in_window = in_slot;
    var in_stage = no_arrivals(1.0);
    var slots = 1.0;
    let window = u32(cell.window);
    for (var digit = firstLeadingBit(window); digit > 0u; digit--) {
        slots += slots;
        add(&in_stage, &in_window, 0.5);
        add_poisson(&in_window, in_window, slots * per_slot);
        if ((window >> (digit - 1u)) & 1u) == 1u {
            mix_in(&in_stage, slots / (slots + 1.0), 1.0 / (slots + 1.0), &in_window);
            slots += 1.0;
            add_poisson(&in_window, in_slot, slots * per_slot);
        }
    }

    var in_collision = poisson(rate * cell.collision);
    var so_far = in_stage;
    add(&in_stage, &in_collision, 1.0);
    var in_service: Series;
    var reached = 1.0;
    for (var stage = 0u; stage < cell.last_stage; stage++) {
        mix_in(&in_service, 1.0, reached * contention.clear_prob, &so_far);
        reached *= contention.collision_prob;
        if stage < cell.doublings {
            add(&in_stage, &in_window, 0.5);
            add_poisson(&in_window, in_window, window_at(stage + 1u) * per_slot);
        }
        add(&so_far, &in_stage, 1.0);
    }

    if cell.endless {
        add_repeatedly(&so_far, &in_stage, contention.collision_prob, contention.clear_prob);
    }
    mix_in(&in_service, 1.0, reached * select(contention.clear_prob, 1.0, cell.endless), &so_far);
    var in_success = poisson(rate * cell.success);
    add(&in_service, &in_success, 1.0);
    if !cell.endless {
        add(&so_far, &in_collision, 1.0);
        mix_in(&in_service, 1.0, reached * contention.collision_prob, &so_far);
    }
    return in_service;
}
