// One step of Newton's method on Q = D[G]. The twin of src/models/bmap/queue/passage.rs.

// The relative distance over which the map's slope is measured.
const PROBE = 1.0 / 1024.0;
const MAX_DIRECTIONS = clamp(PHASES * (PHASES - 1u), 2u, 8u);

// D, off the diagonal.
var<private> generator: Matrix;

// The residual D[G] − Q about one Q. Changes are relative to `scale`.
struct Linearised {
    rates: Matrix,
    residual: Matrix,
    // The size of the terms that cancel in each entry of the residual.
    terms: Matrix,
    scale: Matrix,
    per_scale: Matrix,
}

// What a linear solve gives, and the part of the right-hand side's square that it leaves.
struct Change {
    relative: Matrix,
    unexplained: f32,
}

fn off_diagonal(matrix: Matrix) -> Matrix {
    var cut = matrix;
    for (var i = 0u; i < PHASES; i++) {
        cut[i] = with_entry(cut[i], i, 0.0);
    }
    return cut;
}

fn entrywise(left: Matrix, right: Matrix) -> Matrix {
    var product: Matrix;
    for (var i = 0u; i < PHASES; i++) {
        product[i] = pointwise(left[i], right[i]);
    }
    return product;
}

fn overlap(left: Matrix, right: Matrix) -> f32 {
    var sum = 0.0;
    for (var i = 0u; i < PHASES; i++) {
        sum += inner(left[i], right[i]);
    }
    return sum;
}

// The largest entry, and the largest in size.
fn extremes(matrix: Matrix) -> vec2f {
    var most = vec2f();
    for (var i = 0u; i < PHASES; i++) {
        for (var j = 0u; j < PHASES; j++) {
            most = max(most, vec2(entry(matrix[i], j), abs(entry(matrix[i], j))));
        }
    }
    return most;
}

// Q with its diagonal, which is `sign` times its rows' other entries.
fn with_diagonal(rates: Matrix, sign: f32) -> Matrix {
    var whole: Matrix;
    for (var i = 0u; i < PHASES; i++) {
        whole[i] = with_entry(rates[i], i, sign * total(rates[i]));
    }
    return whole;
}

// R₀ − I. The residual is taken as D + (R₀ − I)Q, so that where a phase overloads the queue, the rounding
// moves its whole row of Q alike. Only the slow rates of D could undo a change in that row's proportions.
fn ladder_less_one(rates: Matrix) -> Matrix {
    let service = serve(uniformised(rates));
    var tail = d(BATCH);
    var ahead = tail;
    for (var k = 1u; k < largest_batch(); k++) {
        tail = mul_add(tail, service.by_end, d(BATCH - k));
        ahead = scale_add(tail, 1.0, ahead);
    }
    return mul_add(ahead, service.during, diagonal(-1.0));
}

fn residual_of(rates: Matrix, ladder: Matrix) -> Matrix {
    return off_diagonal(mul_add(ladder, with_diagonal(rates, -1.0), generator));
}

fn linearise(rates: Matrix) -> Linearised {
    var ladder = ladder_less_one(rates);
    let residual = residual_of(rates, ladder);
    var scales = Matrix();
    var per_scale = Matrix();
    for (var i = 0u; i < PHASES; i++) {
        ladder[i] = with_entry(ladder[i], i, abs(entry(ladder[i], i)));
        for (var j = 0u; j < PHASES; j++) {
            let scale = entry(rates[i], j) + max(entry(residual[i], j), 0.0);
            let counts = scale > 1e-28;
            scales[i] = with_entry(scales[i], j, select(0.0, scale, counts));
            per_scale[i] = with_entry(per_scale[i], j, select(0.0, 1.0 / max(scale, 1e-28), counts));
        }
    }
    return Linearised(rates, residual, mul_add(ladder, with_diagonal(rates, 1.0), generator), scales, per_scale);
}

// Each direction, and then its image. They are read once in a round, and so leave the registers to the map.
var<private> tried_rows: array<Vector, 2u * MAX_DIRECTIONS * PHASES>;

fn tried(place: u32) -> Matrix {
    var matrix: Matrix;
    for (var i = 0u; i < PHASES; i++) {
        matrix[i] = tried_rows[place * PHASES + i];
    }
    return matrix;
}

// Solves (1 + shift − J)·change = residual by generalised conjugate residuals, with J from differences.
fn newton_step(about: Linearised, residual: Matrix, shift: f32) -> Change {
    var left = residual;
    var change = Matrix();
    let first_square = max(overlap(left, left), 1e-30);
    var square = overlap(left, left);
    for (var count = 0u; count < MAX_DIRECTIONS + hidden_zero() && square > 1e-6 * first_square; count++) {
        var direction = scale_add(left, inverseSqrt(square), Matrix());
        let probe = scale_add(entrywise(direction, about.scale), PROBE, about.rates);
        let fall = scale_add(residual_of(probe, ladder_less_one(probe)), -1.0, about.residual);
        var image = scale_add(entrywise(fall, about.per_scale), 1.0 / PROBE, scale_add(direction, shift, Matrix()));
        for (var earlier = 0u; earlier < count; earlier++) {
            let factor = -overlap(image, tried(2u * earlier + 1u));
            direction = scale_add(tried(2u * earlier), factor, direction);
            image = scale_add(tried(2u * earlier + 1u), factor, image);
        }
        let per_norm = inverseSqrt(max(overlap(image, image), 1e-12));
        direction = scale_add(direction, per_norm, Matrix());
        image = scale_add(image, per_norm, Matrix());
        for (var i = 0u; i < PHASES; i++) {
            tried_rows[2u * count * PHASES + i] = direction[i];
            tried_rows[(2u * count + 1u) * PHASES + i] = image[i];
        }
        let distance = overlap(image, left);
        change = scale_add(direction, distance, change);
        left = scale_add(image, -distance, left);
        square = overlap(left, left);
    }
    return Change(change, square / first_square);
}

// Q after a change, kept positive and below the rate of events.
fn moved(about: Linearised, change: Matrix) -> Matrix {
    var next = scale_add(entrywise(change, about.scale), 1.0, about.rates);
    for (var i = 0u; i < PHASES; i++) {
        for (var j = 0u; j < PHASES; j++) {
            let least = 0.01 * entry(about.rates[i], j);
            next[i] = with_entry(next[i], j, max(min(entry(next[i], j), -entry(d(0)[i], i)), least));
        }
    }
    return next;
}
