// Distributions of a count, cut at TERMS terms, with their tails. The twin of src/models/dcf/poisson/series.rs.

struct Series {
    terms: array<f32, TERMS>,
    some: f32,
    tail: f32,
    excess: f32,
}

fn no_arrivals(mass: f32) -> Series {
    var none: Series;
    none.terms[0] = mass;
    return none;
}

fn mix_in(x: ptr<function, Series>, keep: f32, weight: f32, y: ptr<function, Series>) {
    for (var k = 0u; k < TERMS; k++) {
        (*x).terms[k] = keep * (*x).terms[k] + weight * (*y).terms[k];
    }
    (*x).some = keep * (*x).some + weight * (*y).some;
    (*x).tail = keep * (*x).tail + weight * (*y).tail;
    (*x).excess = keep * (*x).excess + weight * (*y).excess;
}

// The tail and excess that adding y brings to the counts of x below the cut, and y's mean.
fn overflow_by(x: ptr<function, Series>, y: ptr<function, Series>) -> vec3<f32> {
    var at_least = (*y).tail;
    var beyond = (*y).excess;
    var overflow = vec2(0.0);
    for (var k = 0u; k < TERMS; k++) {
        overflow += (*x).terms[k] * vec2(at_least, beyond);
        beyond += at_least;
        at_least += (*y).terms[TERMS - 1u - k];
    }
    return vec3(overflow, beyond);
}

// Adds the count y to x with the given chance, which is 1 or a half.
fn add(x: ptr<function, Series>, y: ptr<function, Series>, chance: f32) {
    let overflow = overflow_by(x, y);
    (*x).excess += chance * ((*x).tail * overflow.z + overflow.y);
    (*x).tail += chance * overflow.x;
    (*x).some += chance * (*x).terms[0] * (*y).some;
    for (var i = 0u; i < TERMS; i++) {
        let k = TERMS - 1u - i;
        var sum = 0.0;
        for (var j = 0u; j <= k; j++) {
            sum += (*x).terms[j] * (*y).terms[k - j];
        }
        (*x).terms[k] = (1.0 - chance) * (*x).terms[k] + chance * sum;
    }
}

fn add_repeatedly(x: ptr<function, Series>, y: ptr<function, Series>, again: f32, done: f32) {
    let per_exit = 1.0 / (again * (*y).some + done);
    for (var k = 0u; k < TERMS; k++) {
        var carried = 0.0;
        for (var j = 0u; j < k; j++) {
            carried += (*x).terms[j] * (*y).terms[k - j];
        }
        (*x).terms[k] = (again * carried + (*x).terms[k]) * per_exit;
    }
    (*x).some = (done * (*x).some + again * (*y).some) * per_exit;
    let overflow = overflow_by(x, y);
    (*x).tail += again * overflow.x;
    (*x).excess += again * ((*x).tail * overflow.z / done + overflow.y);
    for (var k = 0u; k < TERMS; k++) {
        (*x).terms[k] *= done;
    }
}

fn set_poisson_terms(x: ptr<function, Series>, mean: f32, none: f32, some: f32) {
    (*x).some = some;
    (*x).terms[0] = none;
    for (var k = 1u; k < TERMS; k++) {
        (*x).terms[k] = (*x).terms[k - 1u] * mean / f32(k);
    }
}

fn poisson(mean: f32) -> Series {
    var x: Series;
    let start = decay(mean);
    set_poisson_terms(&x, mean, start.left, start.gone);
    var below = 0.0;
    var shortfall = 0.0;
    for (var k = 0u; k < TERMS; k++) {
        below += x.terms[k];
        shortfall += below;
    }
    if mean >= f32(TERMS) {
        x.tail = 1.0 - below;
        x.excess = mean - f32(TERMS) + shortfall;
        return x;
    }
    var term = x.terms[TERMS - 1u] * mean / f32(TERMS);
    x.tail = term;
    for (var steps = 1.0; steps < 60.0 && term * mean > 1e-8 * x.excess; steps += 1.0) {
        term *= mean / (f32(TERMS) + steps);
        x.tail += term;
        x.excess += term * steps;
    }
    return x;
}

// Makes the Poisson count x its sum with y; `mean` is the sum's.
fn add_poisson(x: ptr<function, Series>, other: Series, mean: f32) {
    var y = other;
    let overflow = overflow_by(x, &y);
    (*x).excess += (*x).tail * overflow.z + overflow.y;
    (*x).tail += overflow.x;
    let start = decay(mean);
    set_poisson_terms(x, mean, start.left, start.gone);
}
