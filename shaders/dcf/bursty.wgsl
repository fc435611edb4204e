// The map of dcf-bursty with one class. The twin of src/models/dcf/bursty/kernel.rs.

fn load_model() {
    load_station(row);
}

fn root_share() -> f32 {
    return root_share_with(station.run.buffer_size);
}

fn evaluate(intensity: f32) -> Evaluation {
    let attempt_prob = decay(intensity).gone;
    let response = respond(attempt_prob, contend(intensity));
    for (var i = 0u; i < FIGURES; i++) {
        values[i] = response.figures[i];
    }
    return Evaluation(response.mapped - attempt_prob, response.ceiling, response.in_range, 1.0, true);
}
