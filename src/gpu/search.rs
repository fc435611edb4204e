//! What the host and `shaders/common/search.wgsl` agree on.

use super::marker::{MARKER_BITS, ROUGH, SOLVED};
use crate::contract::{
    Bound, Ending, Goal, OPERATIONS_FOR_A_WORD, Outcome, OutputId, Packer, Program, Record, Table, constants, record,
    search_constants,
};

const INFEASIBLE: u32 = 5;
/// The trials after the scan. A row that needs more is left to the host.
const MAX_STEPS: usize = 64;

record! {
    struct GoalInputs {
        scan: Table,
        scan_count: u32,
        is_whole: bool,
        ceilings: u32,
        has_objective: bool,
        /// Outputs go by their places in `Outputs`.
        objective: u32,
        /// 1 to maximise, and −1 to minimise.
        sense: f64,
        limits: Table,
        limit_count: u32,
    }
}

record! {
    struct LimitInputs {
        output: u32,
        /// 1 for an upper bound, and −1 for a lower one.
        sense: f64,
        /// The last value that keeps the limit.
        bound: f64,
    }
}

/// The columns that a search adds after the outputs.
pub(super) const ANSWER: [&str; 3] = ["value", "binding", "evaluations"];

/// Sends a goal, and returns its place. `None` if f32 cannot carry it.
pub(super) fn pack(goal: &Goal, outputs: &[OutputId], packer: &mut Packer) -> Option<u32> {
    let place_of = |output: OutputId| outputs.iter().position(|&own| own == output).map(|place| place as u32);
    let sense = |is_positive: bool| if is_positive { 1.0 } else { -1.0 };
    let mut words = vec![0; LimitInputs::WORDS * goal.limits.len()];
    for (limit, words) in goal.limits.iter().zip(words.chunks_mut(LimitInputs::WORDS)) {
        let bound = last_within(limit).into();
        LimitInputs { output: place_of(limit.variable)?, sense: sense(limit.is_upper), bound }
            .write(words)
            .then_some(())?;
    }
    let inputs = GoalInputs {
        scan: packer.table(&goal.scan)?,
        scan_count: goal.scan.len() as u32,
        is_whole: goal.is_whole,
        ceilings: goal.ceilings,
        has_objective: goal.objective.is_some(),
        objective: goal.objective.map_or(Some(0), place_of)?,
        sense: sense(goal.maximizes),
        limits: packer.words(&words)?,
        limit_count: goal.limits.len() as u32,
    };
    packer.share(&inputs).map(|shared| shared.place())
}

/// The f32 nearest to a bound that keeps it, so that an output which passes on the device passes in the file.
fn last_within(limit: &Bound<OutputId>) -> f32 {
    let rounded = limit.value as f32;
    let beyond = (f64::from(rounded) - limit.value) * if limit.is_upper { 1.0 } else { -1.0 };
    match beyond > 0.0 || (beyond == 0.0 && limit.is_strict) {
        true if limit.is_upper => rounded.next_down(),
        true => rounded.next_up(),
        false => rounded,
    }
}

fn max_trials(goal: &Goal) -> usize {
    goal.scan.len().next_power_of_two().max(32) + MAX_STEPS
}

/// The dispatches of a whole search. Few trials need all of their kernel's.
pub(super) fn dispatches(goal: &Goal, kernel: &Program) -> usize {
    max_trials(goal) * kernel.dispatches.div_ceil(2)
}

/// Of the choice of the next value, which reads about 30 words for each trial so far.
pub(super) fn operations(goal: &Goal) -> usize {
    max_trials(goal) * 30 * OPERATIONS_FOR_A_WORD
}

/// The entry point, and what it needs declared.
pub(super) fn source(goal: &Goal) -> String {
    let mut source = constants!(INFEASIBLE, MAX_TRIALS = max_trials(goal), LIMIT_WORDS = LimitInputs::WORDS);
    GoalInputs::declare(&mut source);
    LimitInputs::declare(&mut source);
    let members = ANSWER.map(|name| format!("{name}: f32, ")).concat();
    let store = |(index, name)| format!("    store_column(slot, columns + {index}u, answer.{name});\n");
    let stores: String = ANSWER.into_iter().enumerate().map(store).collect();
    source += &format!(
        "struct Answer {{ {members}}}\n\
         fn store_answer(slot: u32, answer: Answer) {{\n    let columns = column_of(OUTPUTS);\n{stores}}}\n"
    );
    source + &search_constants() + include_str!("../../shaders/common/search.wgsl")
}

pub(super) fn ending(marker: u32, [value, binding, evaluations]: [f32; ANSWER.len()]) -> Ending {
    let outcome = match marker % (1 << MARKER_BITS) {
        SOLVED => Outcome::Solved,
        ROUGH => Outcome::Rough,
        INFEASIBLE => Outcome::Infeasible,
        _ => Outcome::Doubtful,
    };
    let binding = (binding != 0.0).then(|| (binding.abs() as usize - 1, binding.signum().into()));
    Ending { outcome, value: value.into(), binding, evaluations: evaluations as usize }
}
