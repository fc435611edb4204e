// The backoff stages and the service time's moments. The twin of src/models/dcf/backoff.rs.

struct Effort {
    countdown: f32,
    frames_per_attempt: f32,
    drop_prob: f32,
}

struct Remaining {
    scale: f32,
    mean: f32,
    variance: f32,
}

fn window_at(stage: u32) -> f32 {
    return cell.window * f32(1u << min(stage, cell.doublings));
}

fn saturated_attempt_prob(effort: Effort) -> f32 {
    return reciprocal(effort.countdown + 1.0);
}

fn service_time(effort: Effort, contention: Contention) -> f32 {
    return (effort.countdown * contention.mean_slot + attempt_time(contention)) * reciprocal(effort.frames_per_attempt);
}

fn beb_effort(contention: Contention) -> Effort {
    var reached = 1.0;
    var attempts = 0.0;
    var countdown = 0.0;
    for (var stage = 0u; stage < cell.last_stage + u32(!cell.endless); stage++) {
        attempts += reached;
        countdown += reached * (window_at(stage) - 1.0);
        reached *= contention.failure_prob;
    }
    if !cell.endless {
        let per_attempt = reciprocal(attempts);
        return Effort(0.5 * countdown * per_attempt, per_attempt, reached);
    }
    let in_last_stage = reached * (window_at(cell.doublings) - 1.0);
    return Effort(0.5 * (countdown * contention.success_prob + in_last_stage), contention.success_prob, 0.0);
}

fn didd_weight(stage: u32, contention: Contention) -> f32 {
    var weight = 1.0;
    for (var i = 0u; i < cell.doublings; i++) {
        weight *= select(contention.success_prob, contention.failure_prob, i < stage);
    }
    return weight;
}

fn didd_effort(contention: Contention) -> Effort {
    var total = 0.0;
    var countdown = 0.0;
    for (var stage = 0u; stage <= cell.doublings; stage++) {
        let weight = didd_weight(stage, contention);
        total += weight;
        countdown += weight * (window_at(stage) - 1.0);
    }
    return Effort(0.5 * countdown / total, contention.success_prob, 0.0);
}

// A failed attempt's mean time, less T_s.
fn failure_excess(contention: Contention) -> f32 {
    return failure_shares(contention).x * (cell.collision - cell.success);
}

// The countdown's mean and its variance, with that of a failed attempt's time.
fn stage_moments(stage: u32, contention: Contention) -> vec2<f32> {
    let mean = 0.5 * (window_at(stage) - 1.0) * contention.mean_slot;
    let spread = contention.lost_prob * failure_excess(contention) * (cell.collision - cell.success);
    return vec2(mean, mean * (window_at(stage) + 1.0) * contention.mean_slot / 6.0 + spread);
}

fn stage_before(stage: u32, next: Remaining, contention: Contention) -> Remaining {
    let wait = stage_moments(stage, contention);
    let setback = next.scale * failure_excess(contention) + next.mean;
    let from_failure = contention.success_prob * setback * setback + next.variance;
    return Remaining(
        next.scale,
        next.scale * (wait.x + attempt_time(contention)) + contention.failure_prob * next.mean,
        next.scale * next.scale * wait.y + contention.failure_prob * from_failure,
    );
}

fn last_stage(contention: Contention) -> Remaining {
    if !cell.endless {
        return stage_before(cell.last_stage, Remaining(1.0, 0.0, 0.0), contention);
    }
    let scale = contention.success_prob;
    let wait = stage_moments(cell.doublings, contention);
    let mean = wait.x + attempt_time(contention);
    let setback = scale * failure_excess(contention) + mean;
    return Remaining(scale, mean, scale * wait.y + contention.failure_prob * setback * setback);
}

fn beb_service_deviation(contention: Contention) -> f32 {
    var remaining = last_stage(contention);
    for (var stage = cell.last_stage; stage > 0u; stage--) {
        remaining = stage_before(stage - 1u, remaining, contention);
    }
    return sqrt(remaining.variance) / remaining.scale;
}

fn didd_service_deviation(contention: Contention) -> f32 {
    var remaining = last_stage(contention);
    var total = 0.0;
    var mean = 0.0;
    var spread = 0.0;
    for (var i = 0u; i <= cell.doublings; i++) {
        let success_stage = cell.doublings - i;
        if success_stage > 0u {
            remaining = stage_before(success_stage - 1u, remaining, contention);
        }
        let weight = didd_weight(success_stage, contention);
        let share = weight / max(total + weight, 1e-37);
        let offset = remaining.mean - mean;
        spread += weight * remaining.variance + total * share * offset * offset;
        mean += share * offset;
        total += weight;
    }
    return sqrt(spread / total) / remaining.scale;
}
