// Uniformisation over one service, whose mean is the unit of time. The twin of src/models/bmap/service.rs.

const MIN_CLOCK = 1e-3;
// Beyond this, e^θ leaves f32's range.
const MAX_CLOCK = 40.0;
// No series goes on past a weight this small.
const MIN_WEIGHT = 1e-30;

var<private> scv: f32;
// 1/θ. θ itself is not kept, since the rounding between the two would change the mean service time.
var<private> per_clock: f32;
// The weights γ_n are not stored. Every sum runs down from the last, which is γ at `last_term`.
var<private> last_term: u32;
var<private> last_weight: f32;

// γ_(n−1)/γ_n
fn weight_ratio_down(term: u32) -> f32 {
    let n = f32(term);
    let fixed = n * (per_clock + scv);
    return select(fixed * reciprocal(1.0 + scv * (n - 1.0)), fixed, scv == 0.0);
}

// Finds weights enough to leave out less than `cut` of the third factorial moment. False if they are too many.
fn count_events(rate: f32, cut: f32, most_terms: u32) -> bool {
    per_clock = 1.0 / min(rate, MAX_CLOCK);
    let tail_length = 1.0 + min(rate, MAX_CLOCK) * scv;
    var weight = 1.0;
    var so_far = 1.0;
    var moment = 0.0;
    var enough = false;
    last_term = 0u;
    while last_term < most_terms && !enough {
        last_term++;
        let n = f32(last_term);
        weight /= weight_ratio_down(last_term);
        let term = weight * n * (n - 1.0) * (n - 2.0);
        so_far += weight;
        moment += term;
        enough = last_term > 3u && (term * tail_length <= cut * moment || weight * tail_length < MIN_WEIGHT * so_far);
    }
    // Summing them as they will be used cancels the rounding that they gather on the way down.
    last_weight = weight;
    var sum = 0.0;
    for (var n = last_term; n > 0u; n--) {
        sum += weight;
        weight *= weight_ratio_down(n);
    }
    last_weight /= sum + weight;
    return enough && rate < MAX_CLOCK && last_weight > 1e-36;
}

fn clock_of(rates: Matrix) -> f32 {
    var fastest = MIN_CLOCK;
    for (var i = 0u; i < PHASES; i++) {
        fastest = max(fastest, leaving(rates[i], i));
    }
    return fastest;
}

// I + Q/θ, with Q's diagonal taken from its rows' other entries.
fn uniformised(rates: Matrix) -> Matrix {
    var one_step: Matrix;
    for (var i = 0u; i < PHASES; i++) {
        one_step[i] = with_entry(rates[i] * per_clock, i, 1.0 - leaving(rates[i], i) * per_clock);
    }
    return one_step;
}

// G, and Φ₀: the mean time in each phase of Q during a service.
struct Service {
    by_end: Matrix,
    during: Matrix,
}

fn serve(one_step: Matrix) -> Service {
    var weight = last_weight;
    var service = Service(diagonal(weight), Matrix());
    for (var n = last_term; n > 0u; n--) {
        weight *= weight_ratio_down(n);
        service = Service(mul_add(service.by_end, one_step, diagonal(weight)), scale_add(service.by_end, per_clock, service.during));
    }
    return service;
}
