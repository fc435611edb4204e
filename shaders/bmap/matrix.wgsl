// Matrices over phases, and the eliminations that never subtract. The twin of src/models/traffic/matrix.rs.

alias Matrix = array<Vector, PHASES>;

// The rows of D₀ … D_B, and of as many matrices for the kernel's own use. It is flat, because compilers split an array
// of matrices into short ones, which they keep in registers however many there are.
var<private> by_batch: array<Vector, 2u * (BATCH + 1u) * PHASES>;

fn d(k: u32) -> Matrix {
    var matrix: Matrix;
    for (var i = 0u; i < PHASES; i++) {
        matrix[i] = by_batch[k * PHASES + i];
    }
    return matrix;
}

fn held(k: u32) -> Matrix {
    return d(BATCH + 1u + k);
}

fn hold(k: u32, matrix: Matrix) {
    for (var i = 0u; i < PHASES; i++) {
        by_batch[(BATCH + 1u + k) * PHASES + i] = matrix[i];
    }
}

// A loop up to a constant unrolls, and its arrays become registers. Where those are too few, the bound is hidden.
fn largest_batch() -> u32 {
    return BATCH + select(hidden_zero(), 0u, BATCHES_IN_REGISTERS);
}

fn load_traffic(traffic: Traffic) {
    for (var k = 0u; k <= largest_batch(); k++) {
        for (var i = 0u; i < PHASES; i++) {
            var rates = Vector();
            for (var j = 0u; j < PHASES; j++) {
                let index = (k * PHASES + i) * PHASES + j;
                let base = table_entry(traffic.base, index) * traffic.base_factor;
                rates = with_entry(rates, j, base + table_entry(traffic.slope, index) * traffic.slope_factor);
            }
            by_batch[k * PHASES + i] = rates;
        }
    }
}

fn ones() -> Vector {
    var vector = Vector();
    for (var i = 0u; i < PHASES; i++) {
        vector = with_entry(vector, i, 1.0);
    }
    return vector;
}

fn total(vector: Vector) -> f32 {
    return inner(vector, ones());
}

// The sum of a row's entries off the diagonal.
fn leaving(rates: Vector, phase: u32) -> f32 {
    return total(with_entry(rates, phase, 0.0));
}

fn diagonal(value: f32) -> Matrix {
    var matrix = Matrix();
    for (var i = 0u; i < PHASES; i++) {
        matrix[i] = with_entry(Vector(), i, value);
    }
    return matrix;
}

// matrix · factor + term
fn scale_add(matrix: Matrix, factor: f32, term: Matrix) -> Matrix {
    var sum = term;
    for (var i = 0u; i < PHASES; i++) {
        sum[i] += matrix[i] * factor;
    }
    return sum;
}

// vector · matrix
fn after(vector: Vector, matrix: Matrix) -> Vector {
    var product = matrix[0] * entry(vector, 0u);
    for (var i = 1u; i < PHASES; i++) {
        product += matrix[i] * entry(vector, i);
    }
    return product;
}

// matrix · vector
fn before(matrix: Matrix, vector: Vector) -> Vector {
    var product = Vector();
    for (var i = 0u; i < PHASES; i++) {
        product = with_entry(product, i, inner(matrix[i], vector));
    }
    return product;
}

// left · right + term
fn mul_add(left: Matrix, right: Matrix, term: Matrix) -> Matrix {
    var sum = term;
    for (var i = 0u; i < PHASES; i++) {
        sum[i] += after(left[i], right);
    }
    return sum;
}

fn stationary(given: Matrix) -> Vector {
    var rates = given;
    var pivots = Vector();
    var kept = ones();
    for (var last = PHASES - 1u; last > 0u; last--) {
        kept = with_entry(kept, last, 0.0);
        let onwards = pointwise(rates[last], kept);
        let pivot = max(total(onwards), 1e-36);
        pivots = with_entry(pivots, last, pivot);
        for (var i = 0u; i < last; i++) {
            rates[i] += onwards * (1.0 / pivot) * entry(rates[i], last);
        }
    }
    var weights = with_entry(Vector(), 0u, 1.0);
    for (var next = 1u; next < PHASES; next++) {
        let inflow = entry(after(weights, rates), next);
        let pivot = entry(pivots, next);
        weights = with_entry(weights * pivot, next, inflow) * (1.0 / (inflow + pivot));
    }
    return weights;
}

// The mean time in each phase before leaving at the rates `given_exits`.
fn sojourns(given: Matrix, given_exits: Vector) -> Matrix {
    var rates = given;
    var exits = given_exits;
    var times = diagonal(1.0);
    for (var phase = 0u; phase < PHASES; phase++) {
        let per_pivot = reciprocal(entry(exits, phase) + leaving(rates[phase], phase));
        let onwards = with_entry(rates[phase], phase, 0.0) * per_pivot;
        let spent = times[phase] * per_pivot;
        let exit = entry(exits, phase) * per_pivot;
        for (var i = 0u; i < PHASES; i++) {
            let through = entry(rates[i], phase);
            rates[i] = with_entry(rates[i], phase, 0.0) + onwards * through;
            times[i] += spent * through;
            exits = with_entry(exits, i, entry(exits, i) + exit * through);
        }
        rates[phase] = onwards;
        times[phase] = spent;
    }
    return times;
}
