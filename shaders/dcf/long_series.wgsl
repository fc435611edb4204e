// The operations of series.wgsl for a workgroup, whose memory holds series too long for one invocation.
//
// Term k is written by lane k mod LANES. Whatever reads other lanes' terms has a barrier before and after it.

const SERIES_SIZE = TERMS;
// A term this far below the largest ends a Poisson count.
const SMALLEST_TERM = 1e-36;

var<workgroup> pool: array<f32, SERIES_COUNT * SERIES_SIZE>;

// P(N ≥ 1), P(N ≥ cut) and E[(N − cut)⁺]. Every lane has its own copy.
var<private> sums_of: array<vec3f, SERIES_COUNT>;
// This lane's terms of the last product.
var<private> product: array<f32, TERMS / LANES>;

fn cut() -> u32 {
    return buffer_size - 1u;
}

// No arrivals, with the given chance.
fn set_none(x: Series, mass: f32) {
    for (var k = lane; k < cut(); k += LANES) {
        pool[x + k] = select(0.0, mass, k == 0u);
    }
    sums_of[x / SERIES_SIZE] = vec3(0.0);
}

fn mix_in(x: Series, keep: f32, weight: f32, y: Series) {
    for (var k = lane; k < cut(); k += LANES) {
        pool[x + k] = keep * pool[x + k] + weight * pool[y + k];
    }
    sums_of[x / SERIES_SIZE] = keep * sums_of[x / SERIES_SIZE] + weight * sums_of[y / SERIES_SIZE];
}

// Sets `product`. Returns what adding y to the counts of x below the cut brings to the three sums, and y's mean.
fn multiply(x: Series, y: Series) -> vec4f {
    let other = sums_of[y / SERIES_SIZE];
    var own = vec3(0.0);
    workgroupBarrier();
    let moved = pool[x] * other.x;
    for (var k = lane; k < cut(); k += LANES) {
        // The terms k and cut + k, so that every lane takes as long.
        var terms = vec2(0.0);
        for (var j = 0u; j < cut(); j++) {
            let term = pool[x + j] * pool[y + select(cut(), 0u, j <= k) + k - j];
            terms += select(vec2(0.0, term), vec2(term, 0.0), j <= k);
        }
        product[k / LANES] = terms.x;
        let tail = terms.y + pool[x + k] * other.y;
        own += vec3(tail, f32(k) * tail + pool[x + k] * other.z, f32(k) * pool[y + k]);
    }
    let all_lanes = sum_over_lanes(vec4(moved, own) * vec4(f32(lane == 0u), 1.0, 1.0, 1.0));
    return all_lanes + vec4(0.0, 0.0, 0.0, f32(cut()) * other.y + other.z);
}

// Adds the count y to x with the given chance, which is 1 or a half.
fn add(x: Series, y: Series, chance: f32) {
    let brought = multiply(x, y);
    for (var k = lane; k < cut(); k += LANES) {
        pool[x + k] = (1.0 - chance) * pool[x + k] + chance * product[k / LANES];
    }
    let sums = sums_of[x / SERIES_SIZE];
    sums_of[x / SERIES_SIZE] = sums + chance * (brought.xyz + vec3(0.0, 0.0, sums.y * brought.w));
}

// Each term, once it is known, adds its part to the later ones.
fn add_repeatedly(x: Series, y: Series, again: f32, done: f32) {
    let per_exit = 1.0 / (again * sums_of[y / SERIES_SIZE].x + done);
    for (var k = 0u; k < cut(); k++) {
        workgroupBarrier();
        let carried = again * (pool[x + k] * per_exit);
        for (var j = k + 1u + lane; j < cut(); j += LANES) {
            pool[x + j] += carried * pool[y + j - k];
        }
    }
    workgroupBarrier();
    let sums = sums_of[x / SERIES_SIZE];
    mix_in(x, per_exit, 0.0, y);
    let brought = multiply(x, y);
    mix_in(x, done, 0.0, y);
    let tail = sums.y + again * brought.y;
    let some = (done * sums.x + again * sums_of[y / SERIES_SIZE].x) * per_exit;
    sums_of[x / SERIES_SIZE] = vec3(some, tail, sums.z + again * (tail * brought.w / done + brought.z));
}

// Keeps a Poisson term, and returns its part in the mass and the three sums.
fn place_term(x: Series, k: u32, term: f32) -> vec4f {
    if k < cut() && k % LANES == lane {
        pool[x + k] = term;
    }
    return term * vec4(1.0, f32(k > 0u), f32(k >= cut()), f32(max(k, cut()) - cut()));
}

// Works outwards from the largest term and divides by the total, since e^-mean may be beyond f32.
fn set_poisson(x: Series, mean: f32) {
    set_none(x, 0.0);
    if mean > f32(MAX_POISSON_MEAN) {
        sums_of[x / SERIES_SIZE] = vec3(1.0, 1.0, mean - f32(cut()));
        return;
    }
    let mode = u32(mean);
    var below = vec4(0.0);
    var term = 1.0;
    for (var k = mode; k > 0u && term > SMALLEST_TERM; k--) {
        term *= f32(k) / mean;
        below += place_term(x, k - 1u, term);
    }
    var above = vec4(0.0);
    term = 1.0;
    for (var k = mode + 1u; term > SMALLEST_TERM; k++) {
        term *= mean / f32(k);
        above += place_term(x, k, term);
    }
    let totals = below + above + place_term(x, mode, 1.0);
    sums_of[x / SERIES_SIZE] = totals.yzw;
    mix_in(x, 1.0 / totals.x, 0.0, x);
}

// Makes the Poisson count x its sum with y; `mean` is the sum's.
fn add_poisson(x: Series, y: Series, mean: f32) {
    set_poisson(x, mean);
}
