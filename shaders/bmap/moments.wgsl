// The moments of workload, wait and queue length from G. The twin of src/models/bmap/queue/moments.rs.

// The first three coefficients of a power series.
alias Matrices = array<Matrix, 3>;
alias Vectors = array<Vector, 3>;

// π, and (1 − ρ)g.
var<private> phase_shares: Vector;
var<private> idle_shares: Vector;

// The inverse that `climb` applies, for an R with π(I − R) = (1 − ρ)g.
fn ladder_of(heights: Matrix) -> Matrix {
    var flows = Matrix();
    for (var i = 0u; i < PHASES; i++) {
        for (var j = 0u; j < PHASES; j++) {
            flows[j] = with_entry(flows[j], i, entry(phase_shares, i) * entry(heights[i], j));
        }
    }
    return sojourns(flows, idle_shares + ones() * 1e-30);
}

// vector·(I − R)⁻¹
fn climb(vector: Vector, ladder: Matrix) -> Vector {
    return pointwise(before(ladder, vector), phase_shares);
}

fn taylor_after(vector: Vectors, matrix: Matrices) -> Vectors {
    return Vectors(
        after(vector[0], matrix[0]),
        after(vector[0], matrix[1]) + after(vector[1], matrix[0]),
        after(vector[0], matrix[2]) + after(vector[1], matrix[1]) + after(vector[2], matrix[0]),
    );
}

// D̄(z) about z = 1.
fn frames_ahead(g: Matrix) -> Matrices {
    var tail = Matrix();
    var ahead = Matrices();
    for (var k = 0u; k < largest_batch(); k++) {
        tail = mul_add(tail, g, d(BATCH - k));
        ahead = Matrices(scale_add(tail, 1.0, ahead[0]), scale_add(ahead[0], 1.0, ahead[1]), scale_add(ahead[1], 1.0, ahead[2]));
    }
    return ahead;
}

// Ramaswami's factor Ā(z), and Φ(s).
struct Factors {
    rise: Matrices,
    phi: Matrices,
}

// I + D(z)/θ, about z = 1.
fn one_event() -> Matrices {
    var event = Matrices(uniformised(generator), Matrix(), Matrix());
    for (var k = 1u; k <= largest_batch(); k++) {
        event[1] = scale_add(d(k), per_clock * f32(k), event[1]);
        event[2] = scale_add(d(k), per_clock * f32(k * (k - 1u) / 2u), event[2]);
    }
    return event;
}

fn factors(ahead: Matrices, event: Matrices, one_step: Matrix) -> Factors {
    var weight = last_weight;
    var tail = Matrix();
    var rise = Matrices();
    var phi = Matrices();
    for (var n = last_term; n > 0u; n--) {
        tail = mul_add(tail, one_step, diagonal(weight * per_clock));
        weight *= weight_ratio_down(n);
        phi = Matrices(scale_add(tail, 1.0, phi[0]), scale_add(phi[0], per_clock, phi[1]), scale_add(phi[1], per_clock, phi[2]));
        let second = mul_add(event[0], rise[2], mul_add(ahead[2], tail, Matrix()));
        rise = Matrices(
            mul_add(event[0], rise[0], mul_add(ahead[0], tail, Matrix())),
            mul_add(event[1], rise[0], mul_add(event[0], rise[1], mul_add(ahead[1], tail, Matrix()))),
            mul_add(event[2], rise[0], mul_add(event[1], rise[1], second)),
        );
    }
    return Factors(rise, phi);
}

// π, y₁ and y₂.
fn lengths(ahead: Matrices, event: Matrices, rise: Matrices) -> Vectors {
    let ladder = ladder_of(rise[0]);
    let first = climb(after(idle_shares, ahead[0]), ladder);
    let second = climb(after(idle_shares, ahead[1]) + after(first, rise[1]), ladder);
    let third = climb(after(idle_shares, ahead[2]) + after(first, rise[2]) + after(second, rise[1]), ladder);
    var weight = last_weight;
    var time = 0.0;
    var waiting = Vectors();
    for (var n = last_term; n > 0u; n--) {
        time += weight * per_clock;
        weight *= weight_ratio_down(n);
        let moved = taylor_after(waiting, event);
        waiting = Vectors(moved[0] + first * time, moved[1] + second * time, moved[2] + third * time);
    }
    return Vectors(phase_shares, waiting[0] + waiting[1], waiting[1] + waiting[2]);
}

// π, w₁ and w₂.
fn workloads(work_ahead: Matrices, phi: Matrices) -> Vectors {
    let ladder = ladder_of(mul_add(work_ahead[0], phi[0], Matrix()));
    var workload = Vectors(phase_shares, Vector(), Vector());
    workload[1] = climb(taylor_after(taylor_after(workload, work_ahead), phi)[1], ladder);
    workload[2] = climb(taylor_after(taylor_after(workload, work_ahead), phi)[2], ladder);
    return workload;
}

// The first and second coefficients as an arriving frame finds them, times ρ.
fn seen_by_frames(at_any_time: Vectors, ahead: Matrices) -> vec2f {
    let seen = taylor_after(at_any_time, ahead);
    return vec2(total(seen[1]), total(seen[2]));
}

fn deviation_of_count(coefficients: vec2f) -> f32 {
    return sqrt(max(2.0 * coefficients.y + coefficients.x - coefficients.x * coefficients.x, 0.0));
}
