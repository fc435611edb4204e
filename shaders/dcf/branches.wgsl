// The scan for a first root, and the search for others. The twin of src/models/dcf/fixed_point/branches.rs.

const MAX_NARROWINGS = 12u;
// Beyond this intensity, f32 has too few digits of 1 − τ.
const TOP_INTENSITY = 4.0;

// The twin of Folds::scan_start.
fn scan_start() -> f32 {
    let peak = 2.0 * cell.slot / max(cell.collision, 2.0 * cell.success / cell.stations);
    return SCAN_MARGIN * sqrt(min(min(peak, cell.collision / cell.slot), 1.0)) / cell.stations;
}

fn scan_intensity(index: u32) -> f32 {
    return select(scan_start() * pow(SCAN_RATIO, f32(index) - 1.0), 0.0, index == 0u);
}

fn after_scanning(here: Spot, ceiling: f32) -> u32 {
    // These cells need the finer scan of Folds::scan_ratio, which has too many samples to keep.
    let by_window = select(MAX_COLLISIONS, MAX_COLLISIONS_WITH_SMALL_WINDOW, cell.window < SMALL_BELOW);
    if cell.success > cell.collision * max(by_window, MAX_COLLISIONS_PER_STATION * cell.stations) {
        return DOUBTFUL;
    }
    // The bracket is the first or the last fall through zero.
    if state.previous.gap > 0.0 && here.gap <= 0.0 && (state.high.intensity == 0.0 || row.run.wants_high) {
        state.low = state.previous;
        state.high = here;
    }
    state.previous = here;
    gaps[state.samples] = here.gap;
    state.samples++;
    if state.was_past == 1u {
        return select(SOLVE, DOUBTFUL, state.high.intensity == 0.0);
    }
    state.was_past = u32(decay(here.intensity).gone > ceiling);
    state.next = scan_intensity(state.samples);
    return select(PENDING, DOUBTFUL, state.samples == MAX_SAMPLES || here.intensity > TOP_INTENSITY);
}

fn deflated(spot: Spot) -> Deflated {
    let attempt_prob = decay(spot.intensity).gone;
    let distance = (state.root_prob - attempt_prob) / (state.root_prob + attempt_prob);
    if abs(distance) < 0.5 * PROBE {
        return Deflated(spot, state.slope, 0.0);
    }
    return Deflated(spot, spot.gap / (2.0 * attempt_prob + spot.gap) / distance, 4.0 * NOISE / abs(distance));
}

// Aims at the wider side of the dip in hand, if that could still reach zero.
fn narrows() -> bool {
    let middle = state.middle;
    let to_left = middle.spot.intensity - state.left.spot.intensity;
    let to_right = state.right.spot.intensity - middle.spot.intensity;
    let widths = to_right / to_left;
    let fall = max((state.left.value - middle.value) * widths, (state.right.value - middle.value) / widths);
    state.phase = NARROWING;
    state.next = middle.spot.intensity + GOLDEN_SECTION * select(-to_left, to_right, widths > 1.0);
    return middle.value < 2.0 * fall + middle.noise;
}

// Goes on through the scan to the next dip that needs narrowing, or to the end.
fn look_for_other_roots() -> u32 {
    // Narrowing has replaced the last two samples, so they are read again.
    let first = max(state.looked_at, 2u) - 1u;
    for (var index = first; index < state.samples; index++) {
        state.left = state.middle;
        state.middle = state.right;
        state.right = deflated(Spot(scan_intensity(index), gaps[index]));
        if abs(state.right.value) < state.right.noise {
            return DOUBTFUL;
        }
        state.bistable |= u32(state.right.value < 0.0);
        let is_dip = state.middle.value > 0.0 && state.middle.value <= min(state.left.value, state.right.value);
        if index >= first + 2u && is_dip && narrows() {
            state.looked_at = index;
            state.rounds = 0u;
            return PENDING;
        }
    }
    return select(SOLVED, SOLVE, state.moved == 1u);
}

fn after_narrowing(here: Spot) -> u32 {
    let probe = deflated(here);
    state.rounds++;
    if abs(probe.value) < probe.noise || state.rounds > MAX_NARROWINGS {
        return DOUBTFUL;
    }
    // The higher of the two inner samples becomes an end.
    var higher = probe;
    if probe.value < state.middle.value {
        higher = state.middle;
        state.middle = probe;
    }
    if higher.spot.intensity < state.middle.spot.intensity {
        state.left = higher;
    } else {
        state.right = higher;
    }
    if probe.value > 0.0 {
        return select(LOOK_ON, PENDING, narrows());
    }
    state.bistable = 1u;
    if row.run.wants_high && here.intensity > state.root.intensity {
        state.low = here;
        state.high = state.right.spot;
        state.moved = 1u;
    } else if !row.run.wants_high && here.intensity < state.root.intensity && state.moved == 0u {
        state.low = state.left.spot;
        state.high = here;
        state.moved = 1u;
    }
    return LOOK_ON;
}
