// Uniformisation over one service, whose mean is the unit of time. The twin of src/models/bmap/service.rs.

const SLOWEST_CLOCK = 1e-3;
// Beyond this, e^θ leaves f32's range.
const FASTEST_CLOCK = 40.0;
const MAX_TERMS = 256u;
const CUT = 2e-8;

var<private> scv: f32;
var<private> clock: f32;
var<private> per_clock: f32;
// The weights γ_n are not stored. Every sum runs down from the last, which is γ at `last_term`.
var<private> last_term: u32;
var<private> last_weight: f32;

// γ_n/γ_(n−1)
fn weight_ratio(term: u32) -> f32 {
    let n = f32(term);
    return clock * (1.0 + scv * (n - 1.0)) / (n * (1.0 + clock * scv));
}

// Finds enough weights for the third factorial moment. False if they are too many.
fn count_events(rate: f32) -> bool {
    clock = min(rate, FASTEST_CLOCK);
    per_clock = 1.0 / clock;
    var weight = 1.0;
    var moment = 0.0;
    var enough = false;
    last_term = 0u;
    while last_term < MAX_TERMS && !enough {
        last_term++;
        let n = f32(last_term);
        weight *= weight_ratio(last_term);
        let term = weight * n * (n - 1.0) * (n - 2.0);
        moment += term;
        enough = last_term > 3u && term * (1.0 + clock * scv) <= CUT * moment;
    }
    // Summing them as they will be used cancels the rounding that they gather on the way down.
    last_weight = weight;
    var sum = 0.0;
    for (var n = last_term; n > 0u; n--) {
        sum += weight;
        weight /= weight_ratio(n);
    }
    last_weight /= sum + weight;
    return enough && rate < FASTEST_CLOCK && last_weight > 1e-33;
}

fn clock_of(rates: Matrix) -> f32 {
    var fastest = SLOWEST_CLOCK;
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
        weight /= weight_ratio(n);
        service = Service(mul_add(service.by_end, one_step, diagonal(weight)), scale_add(service.by_end, per_clock, service.during));
    }
    return service;
}
