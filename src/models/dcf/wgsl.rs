//! What the cell models' shaders share: their WGSL, and the first inputs of every row.

use super::cell::Cell;
use crate::contract::Program;

pub(crate) const CELL: &str = concat!(
    include_str!("../../../shaders/dcf/cell.wgsl"),
    include_str!("../../../shaders/dcf/contention.wgsl"),
    include_str!("../../../shaders/dcf/backoff.wgsl"),
);

/// Longer chains of stages go to the CPU.
pub(crate) const MAX_STAGES: u32 = 64;
/// Lavapipe ends an invocation's loops after 65,535 iterations in all, and real drivers end long dispatches.
pub(crate) const LOOP_BUDGET: usize = 56_000;

/// The inputs that `load_cell` reads.
pub(crate) fn cell_inputs(cell: &Cell) -> [f64; 8] {
    let retry_limit = cell.stages.retry_limit.map_or(-1.0, f64::from);
    let Cell { stations, payload_bits, window, timing, .. } = *cell;
    [
        stations,
        payload_bits,
        timing.slot,
        timing.success,
        timing.collision,
        window,
        f64::from(cell.stages.doublings),
        retry_limit,
    ]
}

/// A kernel that finds the wanted branch of the map in `model`, as `shaders/dcf/fixed_point.wgsl` describes.
/// One evaluation takes at most `loop_iterations`, which must be within [`LOOP_BUDGET`].
pub(crate) fn fixed_point_program(model: &str, loop_iterations: usize) -> Program {
    const MAX_EVALUATIONS: usize = 64;
    /// The solver's own loops, for each evaluation.
    const SOLVER_ITERATIONS: usize = 100;
    let steps = (LOOP_BUDGET / (loop_iterations + SOLVER_ITERATIONS)).clamp(1, MAX_EVALUATIONS);
    let solver = include_str!("../../../shaders/dcf/fixed_point.wgsl");
    let branches = include_str!("../../../shaders/dcf/branches.wgsl");
    Program {
        source: format!("const STEPS = {steps}u;\n{CELL}{solver}{branches}{model}"),
        // `State` in fixed_point.wgsl, with room for 24 outputs.
        state_words: 92,
        dispatches: MAX_EVALUATIONS.div_ceil(steps),
        driver_unrolls: true,
    }
}
