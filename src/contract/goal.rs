//! A search whose steps a device can take by itself, as plain data.

use super::{OutputId, ParameterId, constants};

pub(crate) struct Goal {
    pub over: ParameterId,
    pub is_whole: bool,
    /// The first values, in the order in which to try them.
    pub scan: Vec<f64>,
    /// A bit for each limit at whose first breach the scan ends. With any, it does not end at a feasible value.
    pub ceilings: u32,
    /// `None` where the value is its own objective, and so the scan ends at the first that is feasible.
    pub objective: Option<OutputId>,
    pub maximizes: bool,
    pub limits: Vec<Bound<OutputId>>,
}

impl Goal {
    /// Each row keeps all its trials on the device.
    pub const MAX_SCAN: usize = 256;
    /// The relative gain in the objective that is not worth another trial, in f32.
    pub const TOLERANCE: f64 = 1e-5;
    /// Slopes are extended a little further than they point, since the merit may be convex.
    pub const OPTIMISM: f64 = 1.2;
    /// Two infeasible trials that break different limits may have a feasible stretch between them, down to this width.
    pub const NARROWEST_WINDOW: f64 = 1e-3;
}

/// What the host's steps and the device's have in common, as WGSL.
pub(crate) fn search_constants() -> String {
    constants!(TOLERANCE = Goal::TOLERANCE, OPTIMISM = Goal::OPTIMISM, NARROWEST_WINDOW = Goal::NARROWEST_WINDOW)
}

/// A condition that compares a variable with a constant.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Bound<Variable> {
    pub variable: Variable,
    pub is_upper: bool,
    pub is_strict: bool,
    pub value: f64,
}

/// What a device made of one row's search.
#[derive(Clone, Copy, Default)]
pub(crate) struct Ending {
    pub outcome: Outcome,
    pub value: f64,
    /// The number of the limit that holds it back, and towards which side: 1 or −1.
    pub binding: Option<(usize, f64)>,
    pub evaluations: usize,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Outcome {
    /// No kernel of a search takes the row.
    #[default]
    Unsent,
    /// The device could not judge some of its trials.
    Doubtful,
    /// It has its value and its outputs.
    Solved,
    /// It has its value, at which the outputs are too steep for f32.
    Rough,
    Infeasible,
}
