// One cell, from a row's first eight inputs. The twin of src/models/dcf/cell.rs.

struct Cell {
    stations: f32,
    payload_bits: f32,
    slot: f32,
    success: f32,
    collision: f32,
    window: f32,
    doublings: u32,
    endless: bool,
    // The retry limit, or the stage that repeats without end.
    last_stage: u32,
}

var<private> cell: Cell;

fn load_cell() {
    let endless = input(7u) < 0.0;
    let last_stage = u32(select(input(7u), input(6u), endless));
    cell = Cell(input(0u), input(1u), input(2u), input(3u), input(4u), input(5u), u32(input(6u)), endless, last_stage);
}

fn throughput_mbps(attempt_prob: f32, contention: Contention) -> f32 {
    let cell_slot = attempt_prob * attempt_time(contention) + (1.0 - attempt_prob) * contention.mean_slot;
    return attempt_prob * contention.clear_prob / cell_slot * cell.stations * cell.payload_bits * 1e-6;
}
