//! What the host and `shaders/common` agree on, and the WGSL that is made from it.

use super::marker::{DOUBTFUL, MARKER_BITS, PENDING, ROUGH, SOLVED};
use super::search;
use crate::contract::{
    Declaration, Fields, Goal, Job, OutputId, Pattern, Program, Record, STRETCH_WORDS, Shader, Variant, constants,
    record,
};

/// The rows of a workgroup, where each has one invocation.
const SOLO_ROWS: usize = 64;
/// Stands for a null, since NaN is undefined in WGSL.
pub(super) const NO_VALUE: f64 = -((1u128 << 127) as f64);
const CANARY_FACTOR: u32 = 31;
const CANARY_ROUNDS: u32 = 3;

record! {
    /// The rows of a job that one dispatch works on.
    pub(super) struct Window {
        /// A bit for each output that is read back. It comes first, as a vector must be aligned.
        wanted: u128,
        first_row: u32,
        rows: u32,
        job_rows: u32,
        /// The place of the job's first record in `inputs`.
        records: u32,
        record_count: u32,
        /// The place of a search's goal.
        goal: u32,
        /// The compiler cannot know these, so it must run the canary's loop.
        canary_rounds: u32,
        canary_result: u32,
    }
}

impl Window {
    pub fn new(rows: std::ops::Range<usize>, job: &Job, records: usize, wanted: u128, goal: u32) -> Self {
        Self {
            first_row: rows.start as u32,
            rows: rows.len() as u32,
            job_rows: job.rows as u32,
            records: records as u32,
            record_count: job.records as u32,
            goal,
            wanted,
            canary_rounds: CANARY_ROUNDS,
            canary_result: (0..CANARY_ROUNDS).fold(0, |hash, _| hash * CANARY_FACTOR + 1),
        }
    }
}

/// A model's shader, and what a run reads back from it.
#[derive(Clone)]
pub(crate) struct Task<'a> {
    pub(super) shader: &'a dyn Shader,
    /// The name of each output that the kernels set.
    pub(super) names: Vec<String>,
    /// The relative error that each may have.
    pub(super) tolerances: Vec<f64>,
    /// A bit for each of those that is read back.
    pub(super) wanted: u128,
    pub(super) read_back: Vec<OutputId>,
    pub(super) patterns: &'a [Pattern],
    /// Each row is a search for this.
    pub(super) goal: Option<&'a Goal>,
}

impl<'a> Task<'a> {
    pub fn new(
        shader: &'a dyn Shader,
        declaration: &'a Declaration,
        wanted: &[OutputId],
        patterns: &'a [Pattern],
    ) -> Self {
        let outputs = shader.outputs();
        assert!(outputs.len() < u128::BITS as usize, "`Window::wanted` has a bit for each output");
        let for_cautions = shader.outputs_for_cautions();
        let is_read = |output: &OutputId| wanted.contains(output) || for_cautions.contains(output);
        Self {
            shader,
            names: outputs.iter().map(|output| field_name(&declaration.outputs[output.0].name, output.0)).collect(),
            tolerances: outputs
                .iter()
                .map(|output| shader.tolerance(&declaration.outputs[output.0]).relative)
                .collect(),
            wanted: outputs.iter().enumerate().map(|(bit, output)| u128::from(is_read(output)) << bit).sum(),
            read_back: outputs.into_iter().filter(is_read).collect(),
            patterns,
            goal: None,
        }
    }

    /// The columns that the device writes for each row: its marker, its outputs and a search's answer.
    pub(super) fn columns(&self) -> usize {
        1 + self.read_back.len() + self.goal.map_or(0, |_| search::ANSWER.len())
    }

    /// A variant's program with the frame around it. `None` for a search by workgroups, which the host steps.
    pub(super) fn framed(&self, variant: Variant) -> Option<Program> {
        let kernel = self.shader.program(variant);
        let dispatches = self.goal.map_or(kernel.dispatches, |goal| search::dispatches(goal, &kernel));
        let operations = kernel.operations + self.goal.map_or(0, search::operations);
        (self.goal.is_none() || kernel.lanes == 1).then(|| Program {
            source: self.complete_source(&kernel),
            dispatches,
            operations,
            ..kernel
        })
    }

    fn complete_source(&self, program: &Program) -> String {
        let (size, entry) = match (self.goal, program.lanes) {
            (Some(goal), _) => (SOLO_ROWS, search::source(goal)),
            (_, 1) => (SOLO_ROWS, include_str!("../../shaders/common/solo.wgsl").into()),
            (_, lanes) => (lanes, include_str!("../../shaders/common/team.wgsl").into()),
        };
        assert!(size.is_power_of_two(), "`sum_over_lanes` halves the lanes");
        let mut source =
            constants!(MARKER_BITS, PENDING, SOLVED, DOUBTFUL, ROUGH, NO_VALUE, CANARY_FACTOR, STRETCH_WORDS);
        source += &constants!(WORKGROUP_SIZE = size, LANES = program.lanes, OUTPUTS = self.names.len());
        Window::declare(&mut source);
        self.declare_outputs(&mut source);
        let common =
            concat!(include_str!("../../shaders/common/rows.wgsl"), include_str!("../../shaders/common/math.wgsl"));
        super::aliases::expand(&(source + common + &entry + &program.source))
    }

    /// `struct Outputs`, and the functions that go through its fields.
    fn declare_outputs(&self, source: &mut String) {
        let mut fields = Fields::default();
        self.names.iter().for_each(|name| fields.add::<f64>(name, source));
        fields.declare("Outputs", source);
        let each = |line: &dyn Fn(usize, &str) -> String| -> String {
            self.names.iter().enumerate().map(|(index, name)| line(index, name)).collect()
        };
        *source += &each(&|index, name| format!("fn wants_{name}() -> bool {{ return is_wanted({index}u); }}\n"));
        *source += &format!(
            "fn every_output(value: f32) -> Outputs {{ return Outputs({}); }}\n\
             fn tolerances() -> array<f32, OUTPUTS> {{ return array({}); }}\n\
             fn named(all: array<f32, OUTPUTS>) -> Outputs {{ return Outputs({}); }}\n\
             fn listed(own: Outputs) -> array<f32, OUTPUTS> {{ return array({}); }}\n\
             fn store_outputs(slot: u32) -> bool {{\n    var are_finite = true;\n{}    return are_finite;\n}}\n",
            each(&|_, _| "value, ".into()),
            each(&|index, _| format!("{:e}f, ", self.tolerances[index])),
            each(&|index, _| format!("all[{index}], ")),
            each(&|_, name| format!("own.{name}, ")),
            each(&|index, name| format!("    are_finite &= store_output(slot, {index}u, out.{name});\n")),
        );
    }
}

/// A column's name, unless a name from the sweep has made it one that WGSL or its translations may not take.
fn field_name(name: &str, output: usize) -> String {
    let is_plain = name.is_ascii() && name.starts_with(|first: char| first.is_ascii_lowercase());
    if is_plain { name.into() } else { format!("Output{output}") }
}

pub(super) fn rows_in_workgroup(lanes: usize) -> usize {
    if lanes == 1 { SOLO_ROWS } else { 1 }
}
