// M/M/1/K as departures leave it. The twin of `Exponential` in src/models/dcf/poisson/queue.rs.

fn solve_queue(contention: Contention, utilisation: f32) -> Departures {
    let growth = min(utilisation, 1.0);
    // A quotient need not be exact even where it is 1, and its error would be gathered at every level.
    let shrinkage = select(1.0, reciprocal(max(utilisation, 1.0)), utilisation > 1.0);
    var weight = 1.0;
    // Empty, busy and waiting.
    var sums = vec3(1.0, 0.0, 0.0);
    for (var frames = 1u; frames < buffer_size; frames++) {
        weight *= growth;
        sums = sums * shrinkage + weight * vec3(0.0, 1.0, f32(frames - 1u));
    }
    let scale = 1.0 / (sums.x + sums.y);
    return Departures(sums.x * scale, sums.y * scale, sums.z * scale, weight * utilisation * scale);
}
