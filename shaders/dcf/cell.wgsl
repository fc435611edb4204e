// One cell. The twin of src/models/dcf/cell.rs.

var<private> cell: CellInputs;

fn cell_slot(attempt_prob: f32, contention: Contention) -> f32 {
    return attempt_prob * attempt_time(contention) + (1.0 - attempt_prob) * contention.mean_slot;
}

fn throughput_mbps(attempt_prob: f32, contention: Contention) -> f32 {
    let delivered = attempt_prob * contention.success_prob / cell_slot(attempt_prob, contention);
    return delivered * cell.stations * cell.bits_per_success * MBIT_PER_BIT;
}
