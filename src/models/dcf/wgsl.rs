//! What the cell models' shaders share: their WGSL, and the cell as they read it.

use std::ops::Range;

use super::cell::Cell;
use super::contention::MBIT_PER_BIT;
use super::fixed_point::scan_constants;
use crate::contract::{LOOP_BUDGET, Program, Record, constants, record};

/// Longer chains of stages go to the CPU.
pub(crate) const MAX_STAGES: u32 = 64;
/// In each stage of the backoff's sums, and about as many in each round of the solver's own loops.
pub(crate) const STAGE_OPERATIONS: usize = 30;
/// The solver's own loops, for each evaluation.
pub(crate) const SOLVER_ITERATIONS: usize = 100;
/// A GPU owes no digits below this. A long aggregate is lost far more rarely than f32 can say.
const MIN_ERROR_PROB: f64 = 1e-25;

record! {
    /// `cell` in `shaders/dcf`. Times are in seconds.
    pub(crate) struct CellInputs {
        stations: f64,
        bits_per_success: f64,
        /// e^k, and 1 − e^k.
        error_prob: f64,
        intact_prob: f64,
        slot: f64,
        success: f64,
        collision: f64,
        window: f64,
        doublings: u32,
        endless: bool,
        /// The retry limit, or the stage that repeats without end.
        last_stage: u32,
    }
}

impl CellInputs {
    #[inline]
    pub fn of(cell: &Cell) -> Self {
        let Cell { stations, window, timing, stages, .. } = *cell;
        Self {
            stations,
            bits_per_success: cell.bits_per_success(),
            error_prob: if cell.error_prob() < MIN_ERROR_PROB { 0.0 } else { cell.error_prob() },
            intact_prob: 1.0 - cell.error_prob(),
            slot: timing.slot,
            success: timing.success,
            collision: timing.collision,
            window,
            doublings: stages.doublings,
            endless: stages.retry_limit.is_none(),
            last_stage: stages.last(),
        }
    }
}

/// Cuts `rows` into stretches that have the same key.
#[inline]
pub(crate) fn alike<Key: PartialEq>(
    mut rows: Range<usize>,
    key_of: impl Fn(usize) -> Key,
) -> impl Iterator<Item = (Range<usize>, Key)> {
    std::iter::from_fn(move || {
        let (start, key) = (rows.start, key_of(rows.next()?));
        rows.start = rows.clone().find(|&row| key_of(row) != key).unwrap_or(rows.end);
        Some((start..rows.start, key))
    })
}

/// The cell, its contention and its backoff. The kernel sets `cell` from its row.
pub(crate) fn cell_source() -> String {
    let functions = concat!(
        include_str!("../../../shaders/dcf/cell.wgsl"),
        include_str!("../../../shaders/dcf/contention.wgsl"),
        include_str!("../../../shaders/dcf/backoff.wgsl"),
    );
    constants!(MBIT_PER_BIT) + functions
}

/// A kernel that finds the wanted branch of the map in `model`, as `shaders/dcf/fixed_point.wgsl` describes.
/// One evaluation takes at most `loop_iterations`, which must be within [`LOOP_BUDGET`], and `operations` besides
/// those of the backoff.
pub(crate) fn fixed_point_program<Row: Record>(model: &str, loop_iterations: usize, operations: usize) -> Program {
    nested_fixed_point_program::<Row>(&format!("alias Inner = u32;\n{model}"), 1, loop_iterations, operations)
}

/// The same for a map that settles in about so many `rounds`, each of which counts as an evaluation.
pub(crate) fn nested_fixed_point_program<Row: Record>(
    model: &str,
    rounds: usize,
    loop_iterations: usize,
    operations: usize,
) -> Program {
    const MAX_EVALUATIONS: usize = 64;
    let (for_step, evaluations) = (loop_iterations + SOLVER_ITERATIONS, rounds * MAX_EVALUATIONS);
    let steps = (LOOP_BUDGET / for_step).clamp(1, MAX_EVALUATIONS);
    let solver = concat!(
        include_str!("../../../shaders/dcf/fixed_point.wgsl"),
        include_str!("../../../shaders/dcf/branches.wgsl"),
    );
    let source = constants!(STEPS = steps) + &scan_constants() + &cell_source() + solver + model;
    Program {
        dispatches: evaluations.div_ceil(steps),
        operations: steps * (operations + STAGE_OPERATIONS * (SOLVER_ITERATIONS + MAX_STAGES as usize)),
        ..Program::new::<Row>(&source)
    }
}
