//! A model's GPU kernels, as plain data. `docs/internals/gpu.md` explains how they run.

use super::{Output, OutputId, Packer, ParameterId, Points, Record, Variant, constants};

/// The most loop iterations that an invocation may take in a dispatch. Lavapipe ends its loops after 65,535.
pub(crate) const LOOP_BUDGET: usize = 56_000;

/// A small GPU takes about as long over a word that is not in a register as over this many operations.
pub(crate) const OPERATIONS_FOR_A_WORD: usize = 16;

/// How far a kernel's output may be from the CPU's.
#[derive(Clone, Copy)]
pub(crate) struct Tolerance {
    pub relative: f64,
    /// What is allowed on top of that.
    pub absolute: f64,
}

impl Tolerance {
    /// An error as a share of what is allowed. NaN is a null, which only another null agrees with.
    pub fn share(self, found: f64, expected: f64) -> f64 {
        let share = (found - expected).abs() / self.around(expected);
        match found == expected || (found.is_nan() && expected.is_nan()) {
            true => 0.0,
            false if share.is_nan() => f64::INFINITY,
            false => share,
        }
    }

    pub fn around(self, value: f64) -> f64 {
        self.relative * value.abs() + self.absolute
    }
}

/// One kernel. `source` defines `struct State` and `fn advance() -> u32`, which `shaders/common/rows.wgsl` describes.
pub(crate) struct Program {
    pub source: String,
    /// Enough dispatches for any row that the kernel should finish.
    pub dispatches: usize,
    /// About the most arithmetic that an invocation does in one dispatch. It sizes the submissions.
    pub operations: usize,
    /// The invocations that work on each row. More than one make a workgroup, as `shaders/common/team.wgsl` describes.
    pub lanes: usize,
    /// Whether the driver may unroll loops. Without that, kernels with long ones compile many times faster.
    pub driver_unrolls: bool,
}

impl Program {
    /// A kernel whose `row` is a `Row`, with one invocation for each, that ends in one dispatch. Until it states
    /// its operations, it counts as the costliest that there could be.
    pub fn new<Row: Record>(kernel: &str) -> Self {
        let mut source = constants!(ROW_WORDS = Row::WORDS);
        Row::declare(&mut source);
        let (name, read) = (Row::type_name(), Row::read("place"));
        source += &format!("var<private> row: {name};\nfn load_row(place: u32) {{\n    row = {read};\n}}\n{kernel}");
        Self { source, dispatches: 1, operations: 1000 * LOOP_BUDGET, lanes: 1, driver_unrolls: true }
    }
}

pub(crate) trait Shader: Sync {
    /// Hands over each row that a kernel can take. The others go to the CPU.
    fn pack(&self, points: &Points, packer: &mut Packer);

    fn program(&self, variant: Variant) -> Program;

    /// About how many microseconds a core takes over a row. `auto` weighs it against the cost of starting a GPU.
    fn cpu_microseconds(&self, points: &Points, row: usize) -> f64;

    /// The parameters that reach the kernels only through [`Packer::describe`], so that a device can search over them.
    fn searchable(&self) -> Vec<ParameterId> {
        Vec::new()
    }

    /// The outputs that the kernels set, each as `out.NAME`. A sweep that wants any other runs on the CPU.
    fn outputs(&self) -> Vec<OutputId>;

    /// What the kernels vouch for. The engine gives up a device that is further off.
    fn tolerance(&self, output: &Output) -> Tolerance {
        let is_tail = ["blocking_prob", "loss_prob", "_std"].iter().any(|part| output.name.contains(part));
        Tolerance { relative: if is_tail { 2e-3 } else { 1e-4 }, absolute: 1e-25 }
    }

    /// The outputs that [`Model::add_cautions`](super::Model::add_cautions) reads. They are read back, wanted or not.
    fn outputs_for_cautions(&self) -> Vec<OutputId> {
        Vec::new()
    }

    /// Variants that between them use all of the model's WGSL, for the tests that compile it.
    #[cfg(test)]
    fn sample_variants(&self) -> Vec<Variant>;

    /// Any others that may need the most registers, for the test with a real GPU's compiler.
    #[cfg(test)]
    fn largest_variants(&self) -> Vec<Variant> {
        Vec::new()
    }
}
