// The scan for a first root, and the search for others. The twin of src/models/dcf/fixed_point/branches.rs.

const SCAN_RATIO = 1.4;
const GOLDEN_SECTION = 0.381966;
const MOST_NARROWINGS = 12u;
// Beyond this intensity, f32 has too few digits of 1 − τ.
const TOP_INTENSITY = 4.0;

fn scan_spot(index: u32) -> Spot {
    let start = 0.4 * sqrt(min(2.0 * cell.slot / cell.collision, 1.0)) / cell.stations;
    return Spot(select(start * pow(SCAN_RATIO, f32(index) - 1.0), 0.0, index == 0u), state.gaps[index]);
}

fn after_scanning(here: Spot, ceiling: f32) -> u32 {
    state.gaps[state.samples] = here.gap;
    state.samples++;
    if state.was_past == 0u {
        if state.samples == MOST_SAMPLES || here.intensity > TOP_INTENSITY {
            return DOUBTFUL;
        }
        state.was_past = u32(decay(here.intensity).gone > ceiling);
        state.next = scan_spot(state.samples).intensity;
        return PENDING;
    }
    var fall = 0u;
    for (var i = 1u; i < state.samples; i++) {
        if state.gaps[i - 1u] > 0.0 && state.gaps[i] <= 0.0 && (fall == 0u || wants_high()) {
            fall = i;
        }
    }
    if fall == 0u {
        return DOUBTFUL;
    }
    state.low = scan_spot(fall - 1u);
    state.high = scan_spot(fall);
    start_solving();
    return PENDING;
}

// The gap with the known root divided out, and the rounding in that.
fn deflated(spot: Spot) -> vec2<f32> {
    let root_prob = decay(state.root.intensity).gone;
    let attempt_prob = decay(spot.intensity).gone;
    let distance = (root_prob - attempt_prob) / (root_prob + attempt_prob);
    if abs(distance) < 0.5 * PROBE {
        return vec2(state.slope, 0.0);
    }
    return vec2(spot.gap / (2.0 * attempt_prob + spot.gap) / distance, 4.0 * NOISE / abs(distance));
}

fn may_cross() -> bool {
    let middle = deflated(state.dip[1]);
    let widths = (state.dip[2].intensity - state.dip[1].intensity) / (state.dip[1].intensity - state.dip[0].intensity);
    let fall = max((deflated(state.dip[0]).x - middle.x) * widths, (deflated(state.dip[2]).x - middle.x) / widths);
    return middle.x < 2.0 * fall + middle.y;
}

fn probe_dip() {
    let middle = state.dip[1].intensity;
    let to_left = state.dip[0].intensity - middle;
    let to_right = state.dip[2].intensity - middle;
    state.phase = NARROWING;
    state.next = middle + GOLDEN_SECTION * select(to_left, to_right, to_right > -to_left);
}

// Goes on through the scan to the next dip that needs narrowing, or to the end.
fn look_for_other_roots() -> u32 {
    while state.dip_index + 1u < state.samples {
        state.dip_index++;
        let index = state.dip_index;
        let middle = deflated(scan_spot(index));
        if abs(middle.x) < middle.y {
            return DOUBTFUL;
        }
        if middle.x < 0.0 {
            state.bistable = 1u;
        } else if index > 1u && index + 1u < state.samples {
            state.dip = array(scan_spot(index - 1u), scan_spot(index), scan_spot(index + 1u));
            if middle.x <= min(deflated(state.dip[0]).x, deflated(state.dip[2]).x) && may_cross() {
                state.rounds = 0u;
                probe_dip();
                return PENDING;
            }
        }
    }
    if state.moved == 0u {
        return finish();
    }
    start_solving();
    return PENDING;
}

fn after_narrowing(here: Spot) -> u32 {
    let probe = deflated(here);
    state.rounds++;
    if abs(probe.x) < probe.y || state.rounds > MOST_NARROWINGS {
        return DOUBTFUL;
    }
    let side = select(0u, 2u, here.intensity > state.dip[1].intensity);
    if probe.x < deflated(state.dip[1]).x {
        state.dip[2u - side] = state.dip[1];
        state.dip[1] = here;
    } else {
        state.dip[side] = here;
    }
    if probe.x < 0.0 {
        state.bistable = 1u;
        if wants_high() && here.intensity > state.root.intensity {
            state.low = here;
            state.high = state.dip[2];
            state.moved = 1u;
        } else if !wants_high() && here.intensity < state.root.intensity && state.moved == 0u {
            state.low = state.dip[0];
            state.high = here;
            state.moved = 1u;
        }
    } else if may_cross() {
        probe_dip();
        return PENDING;
    }
    return look_for_other_roots();
}
