// Distributions of a count, cut at `cut()` terms, with their tails. The twin of src/models/dcf/poisson/series.rs.
//
// A series is named by its place in one array. The host declares TERMS, the room in each, and UNROLLED. Unrolled
// loops make every index a constant, so short series live in registers. Long ones would only compile slowly.

const SOME = TERMS;
const TAIL = TERMS + 1u;
const EXCESS = TERMS + 2u;
const SERIES_SIZE = TERMS + 3u;

var<private> pool: array<f32, SERIES_COUNT * SERIES_SIZE>;

fn cut() -> u32 {
    return select(buffer_size - 1u, TERMS, UNROLLED);
}

// No arrivals, with the given chance.
fn set_none(x: Series, mass: f32) {
    /* unroll */ for (var k = 0u; k < cut(); k++) {
        pool[x + k] = select(0.0, mass, k == 0u);
    }
    pool[x + SOME] = 0.0;
    pool[x + TAIL] = 0.0;
    pool[x + EXCESS] = 0.0;
}

fn mix_in(x: Series, keep: f32, weight: f32, y: Series) {
    /* unroll */ for (var k = 0u; k < cut(); k++) {
        pool[x + k] = keep * pool[x + k] + weight * pool[y + k];
    }
    pool[x + SOME] = keep * pool[x + SOME] + weight * pool[y + SOME];
    pool[x + TAIL] = keep * pool[x + TAIL] + weight * pool[y + TAIL];
    pool[x + EXCESS] = keep * pool[x + EXCESS] + weight * pool[y + EXCESS];
}

// The tail and excess that adding y brings to the counts of x below the cut, and y's mean.
fn overflow_by(x: Series, y: Series) -> vec3<f32> {
    var at_least = pool[y + TAIL];
    var beyond = pool[y + EXCESS];
    var overflow = vec2(0.0);
    /* unroll */ for (var k = 0u; k < cut(); k++) {
        overflow += pool[x + k] * vec2(at_least, beyond);
        beyond += at_least;
        at_least += pool[y + cut() - 1u - k];
    }
    return vec3(overflow, beyond);
}

fn add_tails(x: Series, y: Series, chance: f32) {
    let overflow = overflow_by(x, y);
    pool[x + EXCESS] += chance * (pool[x + TAIL] * overflow.z + overflow.y);
    pool[x + TAIL] += chance * overflow.x;
}

// Adds the count y to x with the given chance, which is 1 or a half.
fn add(x: Series, y: Series, chance: f32) {
    add_tails(x, y, chance);
    pool[x + SOME] += chance * pool[x] * pool[y + SOME];
    /* unroll */ for (var i = 0u; i < cut(); i++) {
        let k = cut() - 1u - i;
        var sum = 0.0;
        /* unroll */ for (var j = 0u; j <= k; j++) {
            sum += pool[x + j] * pool[y + k - j];
        }
        pool[x + k] = (1.0 - chance) * pool[x + k] + chance * sum;
    }
}

fn add_repeatedly(x: Series, y: Series, again: f32, done: f32) {
    let per_exit = 1.0 / (again * pool[y + SOME] + done);
    /* unroll */ for (var k = 0u; k < cut(); k++) {
        var carried = 0.0;
        /* unroll */ for (var j = 0u; j < k; j++) {
            carried += pool[x + j] * pool[y + k - j];
        }
        pool[x + k] = (again * carried + pool[x + k]) * per_exit;
    }
    let overflow = overflow_by(x, y);
    pool[x + TAIL] += again * overflow.x;
    pool[x + EXCESS] += again * (pool[x + TAIL] * overflow.z / done + overflow.y);
    /* unroll */ for (var k = 0u; k < cut(); k++) {
        pool[x + k] *= done;
    }
}

// Returns the term at the cut.
fn set_poisson_terms(x: Series, mean: f32) -> f32 {
    let start = decay(mean);
    pool[x + SOME] = start.gone;
    var term = start.left;
    /* unroll */ for (var k = 0u; k < cut(); k++) {
        pool[x + k] = term;
        term *= mean / f32(k + 1u);
    }
    return term;
}

fn set_poisson(x: Series, mean: f32) {
    var term = set_poisson_terms(x, mean);
    var tails = vec2(term, 0.0);
    if mean >= f32(cut()) {
        tails = vec2(1.0, mean - f32(cut()));
        /* unroll */ for (var k = 0u; k < cut(); k++) {
            tails += pool[x + k] * vec2(-1.0, f32(cut() - k));
        }
    } else {
        for (var steps = 1.0; steps < f32(MAX_TAIL_TERMS) && term * mean > 1e-8 * tails.y; steps += 1.0) {
            term *= mean / (f32(cut()) + steps);
            tails += term * vec2(1.0, steps);
        }
    }
    pool[x + TAIL] = tails.x;
    pool[x + EXCESS] = tails.y;
}

// Makes the Poisson count x its sum with y; `mean` is the sum's.
fn add_poisson(x: Series, y: Series, mean: f32) {
    add_tails(x, y, 1.0);
    set_poisson_terms(x, mean);
}
