// The solver for τ = F(τ), as a machine that takes one evaluation at a time, so that it can stop after STEPS of
// them and go on in the next dispatch. The twin of src/models/dcf/fixed_point.
//
// A row has `run.wants_high`. The model has the output `bistable`, and declares:
//   fn load_model()                     sets `cell`, and prepares for its row
//   fn evaluate(intensity) -> Evaluation    the map; sets the other outputs in `values`
//   fn root_share() -> f32              how much of each output's tolerance is left for the root's uncertainty
//   struct Inner                        what a map that takes several calls keeps in `state.inner`

const SCANNING = 0u;
const SOLVING = 1u;
const PROBING = 2u;
const NARROWING = 3u;

// Besides the markers of rows.wgsl. They keep each step to one call, and so the compiled kernel small.
const LOOK_ON = 8u;
const SOLVE = 9u;

const MAX_SAMPLES = 32u;
// The rounding in F, relative to τ.
const NOISE = 5e-7;
// The relative distance from the root at which slopes are measured.
const PROBE = 1.0 / 256.0;
// A flatter gap than this is too near a fold.
const FLATTEST = 4e-3;
const NEGLIGIBLE = 1e-27;

struct Evaluation {
    gap: f32,
    ceiling: f32,
    // False where f32 cannot give the outputs.
    in_range: bool,
    // How many times NOISE the rounding is here.
    noise_gain: f32,
    // False asks for another call at the same intensity.
    is_settled: bool,
}

// An intensity and the gap there.
struct Spot {
    intensity: f32,
    gap: f32,
}

// A spot with the known root divided out, and the rounding in that.
struct Deflated {
    spot: Spot,
    value: f32,
    noise: f32,
}

struct State {
    phase: u32,
    // The intensity to evaluate next.
    next: f32,
    // Sample 0 is at the origin.
    samples: u32,
    was_past: u32,
    low: Spot,
    high: Spot,
    previous: Spot,
    rounds: u32,
    root: Spot,
    root_prob: f32,
    root_noise: f32,
    slope: f32,
    at_root: array<f32, OUTPUTS>,
    // What the row's marker is to be.
    verdict: u32,
    // The last sample that has been looked at for other roots.
    looked_at: u32,
    left: Deflated,
    middle: Deflated,
    right: Deflated,
    bistable: u32,
    // The wanted root is another than the first one found.
    moved: u32,
    gaps: array<f32, MAX_SAMPLES>,
    inner: Inner,
}

// The gap at each sample. FXC refuses to set an entry of an array within a struct, so this stands in for the state's.
var<private> gaps: array<f32, MAX_SAMPLES>;
// The outputs of the last evaluation, and then those at the root.
var<private> values: array<f32, 2u * OUTPUTS>;

// Where the outputs are too many for registers, the bound is hidden. Their loops then do not unroll.
fn output_count() -> u32 {
    return OUTPUTS + select(0u, hidden_zero(), OUTPUTS > 32u);
}

fn set_values(first: u32, given: array<f32, OUTPUTS>) {
    for (var i = 0u; i < OUTPUTS; i++) {
        values[first + i] = given[i];
    }
}

fn values_at_root() -> array<f32, OUTPUTS> {
    var at_root: array<f32, OUTPUTS>;
    for (var i = 0u; i < OUTPUTS; i++) {
        at_root[i] = values[OUTPUTS + i];
    }
    return at_root;
}

fn start_solving() {
    state.phase = SOLVING;
    state.rounds = 0u;
    state.previous = state.high;
    if state.low.gap < -state.high.gap {
        state.previous = state.low;
    }
    let slope = (state.high.gap - state.low.gap) / (state.high.intensity - state.low.intensity);
    state.next = state.previous.intensity - state.previous.gap / slope;
}

fn after_solving(here: Spot, sample: Evaluation) -> u32 {
    if here.gap > 0.0 {
        state.low = here;
    } else {
        state.high = here;
    }
    let width = state.high.intensity - state.low.intensity;
    state.root_prob = decay(here.intensity).gone;
    if abs(here.gap) <= 0.5 * NOISE * state.root_prob || width <= NOISE * here.intensity {
        state.root = here;
        for (var i = 0u; i < output_count(); i++) {
            values[OUTPUTS + i] = values[i];
        }
        state.verdict = select(DOUBTFUL, SOLVED, sample.in_range);
        state.root_noise = NOISE * sample.noise_gain * state.root_prob;
        state.phase = PROBING;
        state.next = here.intensity * (1.0 + PROBE);
        return PENDING;
    }
    state.rounds++;
    state.next = state.low.intensity + 0.5 * width;
    let rise = here.gap - state.previous.gap;
    // Every fourth step of a slow search is a bisection.
    if rise != 0.0 && (state.rounds < 8u || state.rounds % 4u != 0u) {
        let secant = here.intensity - here.gap * ((here.intensity - state.previous.intensity) / rise);
        if secant > state.low.intensity && secant < state.high.intensity {
            state.next = secant;
        }
    }
    state.previous = here;
    return PENDING;
}

// Carries the root's uncertainty through to each output, by their change from the root to the probe.
fn after_probing(here: Spot) -> u32 {
    let fall = state.root.gap - here.gap;
    state.slope = fall / (PROBE * state.root_prob);
    if state.slope < FLATTEST {
        // Once the root has moved, the branch is settled, and only its outputs are in doubt.
        state.verdict = select(ROUGH, DOUBTFUL, state.verdict == DOUBTFUL);
        return select(DOUBTFUL, SOLVED, state.moved == 1u);
    }
    let uncertainty = (abs(state.root.gap) + state.root_noise) / fall;
    let allowed = tolerances();
    for (var i = 0u; i < output_count(); i++) {
        let at_root = values[OUTPUTS + i];
        if abs(values[i] - at_root) * uncertainty > root_share() * allowed[i] * at_root && at_root > NEGLIGIBLE {
            state.verdict = select(ROUGH, DOUBTFUL, state.verdict == DOUBTFUL);
        }
    }
    return select(LOOK_ON, SOLVED, state.moved == 1u);
}

fn advance() -> u32 {
    load_model();
    gaps = state.gaps;
    set_values(OUTPUTS, state.at_root);
    var marker = PENDING;
    for (var i = 0u; i < STEPS && marker == PENDING; i++) {
        steps++;
        let sample = evaluate(state.next);
        if !sample.is_settled {
            continue;
        }
        let here = Spot(state.next, sample.gap);
        if state.phase == SCANNING {
            marker = after_scanning(here, sample.ceiling);
        } else if state.phase == SOLVING {
            marker = after_solving(here, sample);
        } else if state.phase == PROBING {
            marker = after_probing(here);
        } else {
            marker = after_narrowing(here);
        }
        if marker == LOOK_ON {
            marker = look_for_other_roots();
        }
        if marker == SOLVE {
            start_solving();
            marker = PENDING;
        }
    }
    state.gaps = gaps;
    state.at_root = values_at_root();
    out = named(state.at_root);
    out.bistable = f32(state.bistable);
    return select(marker, state.verdict, marker == SOLVED);
}
