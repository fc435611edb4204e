// The distribution of Poisson arrivals in one service. The twin of src/models/dcf/poisson/arrivals.rs.

alias Series = u32;

const IN_SLOT = 0u;
const IN_WINDOW = SERIES_SIZE;
const IN_SUCCESS = 2u * SERIES_SIZE;
const IN_FAILURE = 3u * SERIES_SIZE;
const IN_STAGE = 4u * SERIES_SIZE;
const SO_FAR = 5u * SERIES_SIZE;
const IN_SERVICE = 6u * SERIES_SIZE;
const SERIES_COUNT = 7u;

// The queue's unnormalised chances are kept below this, and a₀ above the next.
const RESCALE_AT = 1e8;
const MIN_DESCENT = 1e-12;

fn copy(x: Series, y: Series) {
    set_none(x, 0.0);
    mix_in(x, 0.0, 1.0, y);
}

fn count_down(per_slot: f32) {
    set_poisson(IN_SLOT, per_slot);
    copy(IN_WINDOW, IN_SLOT);
    set_none(IN_STAGE, 1.0);
    var slots = 1.0;
    let window = u32(cell.window);
    for (var digit = firstLeadingBit(window); digit > 0u; digit--) {
        slots += slots;
        add(IN_STAGE, IN_WINDOW, 0.5);
        add_poisson(IN_WINDOW, IN_WINDOW, slots * per_slot);
        if ((window >> (digit - 1u)) & 1u) == 1u {
            mix_in(IN_STAGE, slots / (slots + 1.0), 1.0 / (slots + 1.0), IN_WINDOW);
            slots += 1.0;
            add_poisson(IN_WINDOW, IN_SLOT, slots * per_slot);
        }
    }
}

// Leaves them in IN_SERVICE.
fn arrivals_in_service(contention: Contention) {
    let per_slot = rate * contention.mean_slot;
    count_down(per_slot);
    set_poisson(IN_SUCCESS, rate * cell.success);
    set_poisson(IN_FAILURE, rate * cell.collision);
    let shares = failure_shares(contention);
    mix_in(IN_FAILURE, shares.x, shares.y, IN_SUCCESS);
    copy(SO_FAR, IN_STAGE);
    add(IN_STAGE, IN_FAILURE, 1.0);
    set_none(IN_SERVICE, 0.0);
    var reached = 1.0;
    for (var stage = 0u; stage < cell.last_stage; stage++) {
        mix_in(IN_SERVICE, 1.0, reached * contention.success_prob, SO_FAR);
        reached *= contention.failure_prob;
        if stage < cell.doublings {
            add(IN_STAGE, IN_WINDOW, 0.5);
            add_poisson(IN_WINDOW, IN_WINDOW, window_at(stage + 1u) * per_slot);
        }
        add(SO_FAR, IN_STAGE, 1.0);
    }

    if cell.endless {
        add_repeatedly(SO_FAR, IN_STAGE, contention.failure_prob, contention.success_prob);
    }
    mix_in(IN_SERVICE, 1.0, reached * select(contention.success_prob, 1.0, cell.endless), SO_FAR);
    add(IN_SERVICE, IN_SUCCESS, 1.0);
    if !cell.endless {
        add(SO_FAR, IN_FAILURE, 1.0);
        mix_in(IN_SERVICE, 1.0, reached * contention.failure_prob, SO_FAR);
    }
}
