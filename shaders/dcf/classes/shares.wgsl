// The classes' fixed point as an equation in the mean intensity, with a class in each entry of a vector. Each call of
// `evaluate` is one round of Broyden's method. The twin of src/models/dcf/classes/shares.rs.

// The rounding in a share: typical, and the most that is accepted.
const SHARE_NOISE = vec2(4e-7, 3e-6);
// Away from a root, the shares need be no better than this part of the relative gap.
const SLACK = 4e-3;
// A smaller residual is too rough to learn from.
const LEAST_LESSON = 1e-4;
const IDENTITY = mat4x4f(1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1);

struct Inner {
    // Each class's intensity over the mean.
    shares: vec4f,
    // Broyden's estimate of the step for a given residual.
    inverse: mat4x4f,
    // The last step, if there is something to learn from it, and the residual before it.
    step: vec4f,
    before: vec4f,
    // At the present mean: the rounds, and the smallest and the last of their residuals.
    rounds: u32,
    best: f32,
    last: f32,
    damping: f32,
}

fn load_model() {}

fn root_share() -> f32 {
    return root_share_with(row.run.longest_buffer);
}

// Nearly the logarithm of their ratio, which WGSL has only to absolute accuracy.
fn apart(one: vec4f, other: vec4f) -> vec4f {
    return 2.0 * (one - other) / max(one + other, vec4(1e-30));
}

fn largest(values: vec4f) -> f32 {
    return max(max(values.x, values.y), max(values.z, values.w));
}

fn learn(residual: vec4f) {
    let step = state.inner.step;
    let predicted = state.inner.inverse * (state.inner.before - residual);
    let overlap = dot(step, predicted);
    if overlap * overlap > 1e-6 * dot(step, step) * dot(predicted, predicted) {
        let miss = (step - predicted) / overlap;
        let along = step * state.inner.inverse;
        state.inner.inverse += mat4x4f(miss * along.x, miss * along.y, miss * along.z, miss * along.w);
    }
    state.inner.step = vec4f();
}

// Whether the shares are near enough to those that were `mapped`. If not it moves them, keeping their mean over `parts` at 1.
fn settles(mapped: vec4f, parts: vec4f, relative_gap: f32) -> bool {
    let shares = state.inner.shares;
    let residual = apart(mapped, shares);
    let size = largest(abs(residual));
    learn(residual);
    if state.inner.rounds == 0u {
        state.inner.best = 2.0;
        state.inner.last = 2.0;
        state.inner.damping = 1.0;
    }
    let has_stalled = size <= SHARE_NOISE.y && size > 0.5 * state.inner.last;
    state.inner.last = size;
    if has_stalled || size <= max(SLACK * min(relative_gap, 1.0), SHARE_NOISE.x) {
        state.inner.rounds = 0u;
        return true;
    }
    let has_strayed = size > 2.0 * state.inner.best;
    if has_strayed {
        state.inner.damping *= 0.7;
        state.inner.inverse = IDENTITY * state.inner.damping;
    }
    state.inner.best = select(min(state.inner.best, size), size, has_strayed);
    state.inner.rounds++;
    // The first guess at a share can be wrong by many orders of magnitude.
    if state.inner.rounds <= 2u && size > 1.0 {
        state.inner.shares = mapped;
        return false;
    }
    let step = clamp(state.inner.inverse * residual, vec4(-1.0), vec4(1.0));
    let moved = shares + shares * step / (1.0 - 0.5 * step);
    state.inner.shares = moved * reciprocal(dot(moved, parts));
    state.inner.step = apart(state.inner.shares, shares) * f32(size > LEAST_LESSON);
    state.inner.before = residual;
    return false;
}

fn evaluate(intensity: f32) -> Evaluation {
    let intensities = state.inner.shares * intensity;
    var parts = vec4f();
    var mapped = vec4f();
    var ceiling = 0.0;
    var in_range = true;
    // The hidden bound keeps the station's code to one copy.
    for (var kind = 0u; kind < CLASSES + hidden_zero(); kind++) {
        load_station(station_of(kind));
        let attempt_prob = decay(intensities[kind]).gone;
        let contention = contend_with_classes(kind, intensities);
        let response = respond(attempt_prob, contention);
        keep_class(kind, attempt_prob, contention, response);
        let part = cell.stations * reciprocal(row.run.cell.stations);
        let is_own = vec4(kind) == vec4(0u, 1u, 2u, 3u);
        parts = select(parts, vec4(part), is_own);
        mapped = select(mapped, vec4(intensity_of(max(response.mapped, 1e-25))), is_own);
        ceiling += part * intensity_of(response.ceiling);
        in_range &= response.in_range;
    }
    add_up_classes();
    cell = row.run.cell;

    let mean = dot(parts, mapped);
    let attempt_prob = decay(intensity).gone;
    let gap = decay(mean).gone - attempt_prob;
    var is_settled = true;
    // The scan starts at the origin, where the shares do not matter.
    if state.samples == 0u {
        state.inner.shares = mapped / mean;
        state.inner.inverse = IDENTITY;
    } else {
        is_settled = settles(mapped * reciprocal(mean), parts, abs(gap) / max(attempt_prob, 1e-30));
    }
    // The sums over classes add their rounding, and the shares what is left of their residual.
    return Evaluation(gap, decay(ceiling).gone, in_range, 1.5 + state.inner.last / NOISE, is_settled);
}
