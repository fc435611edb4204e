//! What a model is to the engine: a declaration, and a function from a batch of points to results.
//!
//! Every value travels as an f64: integers exactly, flags as 0 or 1, choices as their index, a limit of
//! `none` as infinity, and "not given" or null as NaN.

mod caution;
mod choice;
mod declaration;
mod fallback;
mod goal;
mod ids;
mod output;
mod own;
mod packer;
mod parameter;
mod pattern;
mod points;
mod record;
mod results;
mod shader;
mod stream;
mod trend;
mod unroll;

use std::ops::RangeInclusive;

pub(crate) use caution::Cautions;
pub(crate) use choice::{Choice, ChoiceId, choices};
pub(crate) use declaration::{Caution, Declaration};
pub(crate) use fallback::Fallback;
pub(crate) use goal::{Bound, Ending, Goal, Outcome, search_constants};
pub(crate) use ids::{CautionId, OutputId, ParameterId};
pub(crate) use output::Output;
pub(crate) use own::OwnModel;
pub use own::{Inputs, Model as PublicModel, ModelError, Outputs, Signature};
pub(crate) use packer::{Job, Packer, STRETCH_WORDS, Variant};
pub(crate) use parameter::{Kind, Parameter};
pub(crate) use pattern::{Described, Draw, Drawn, Pattern};
pub(crate) use points::{Column, Points};
pub(crate) use record::{Fields, Literal, Record, SAFE_IN_F32, Shared, Table, constants, record};
pub use results::Status;
pub(crate) use results::{Results, all_finite};
pub(crate) use shader::{LOOP_BUDGET, OPERATIONS_FOR_A_WORD, Program, Shader, Tolerance};
pub(crate) use stream::StreamKey;
pub(crate) use trend::{Rising, Trend};
pub(crate) use unroll::unroll;

use crate::error::Result;
use crate::input::Entry;
use crate::simd::InstructionSet;

/// A model's line in the list of models.
pub(crate) struct Definition {
    pub name: &'static str,
    pub summary: &'static str,
    /// The top-level keys of a sweep file that this model reads, such as `traffic` or `class`.
    pub sections: &'static [&'static str],
    /// Declares the parameters and outputs, and checks the sections.
    pub build: fn(&Setup, &mut Declaration) -> Result<Box<dyn Model>>,
}

/// What a sweep tells a model before any point is known.
#[derive(Default)]
pub(crate) struct Setup<'a> {
    /// The names of the `[[class]]` tables. The planner reads their other keys as `NAME_key` parameters.
    pub classes: Vec<String>,
    /// The model's other sections, with any `file` already read in.
    pub sections: Vec<(&'static str, &'a Entry)>,
    /// The names of the parameters that the sweep sets, in any way.
    pub given: Vec<String>,
    /// Those that it sets to one number, for checks that would fail at every point.
    pub constants: Vec<(String, f64)>,
    /// The model is only being listed, so it must build without its sections.
    pub listing: bool,
    /// Set when a simulator confirms a search: the parameters that must not move its random numbers.
    pub searched: Option<Vec<String>>,
    /// The sweep's own variables, which follow the model's parameters.
    pub variables: Vec<Parameter>,
    /// The model, if it is a user's own.
    pub own: Option<OwnModel>,
}

impl<'a> Setup<'a> {
    pub fn section(&self, name: &str) -> Option<&'a Entry> {
        self.sections.iter().find(|(key, _)| *key == name).map(|(_, entry)| *entry)
    }

    pub fn constant(&self, parameter: &str) -> Option<f64> {
        self.constants.iter().find(|(name, _)| name.eq_ignore_ascii_case(parameter)).map(|(_, value)| *value)
    }

    pub fn is_given(&self, parameter: &str) -> bool {
        self.given.iter().any(|name| name.eq_ignore_ascii_case(parameter))
    }
}

/// The most points in a batch: enough to fill lanes and share work, few enough to stay in cache.
pub(crate) const LARGEST_BATCH: usize = 8192;

/// The simulator of the system that a model describes, for `check` and `confirm`. It is given each parameter of the
/// model that it has too, and the model's sections.
#[derive(Clone, Copy)]
pub(crate) struct Simulator {
    pub model: &'static str,
    /// What the model assumes and has no parameter for, spelled as in a sweep file.
    pub assumes: &'static [(&'static str, &'static str)],
    /// Choices of the model that the simulator lacks, each with the one value that it simulates.
    pub only: &'static [(&'static str, &'static str)],
}

pub(crate) trait Model: Send + Sync {
    /// Fills every scalar output of every row, or gives the row a status. Each parameter is within its
    /// declared limits. The results must depend on nothing but `points` and the instruction set.
    fn solve(&self, instructions: InstructionSet, points: &Points, results: &mut Results);

    /// Marks the solved rows that lie where the model is known to be far off. It follows either back end.
    fn add_cautions(&self, _points: &Points, _results: &mut Results) {}

    /// Refuses a sweep whose every point would be invalid for one reason. `first` is its first point, in which
    /// [`Points::is_constant`] tells what the other points share.
    fn check_sweep(&self, _first: &Points) -> Result<(), String> {
        Ok(())
    }

    /// Raised whenever results are corrected, so that a resumed dataset does not mix old and new.
    fn revision(&self) -> u32 {
        1
    }

    /// Whether it solves its system without approximation, so that a search needs no simulation.
    fn is_exact(&self) -> bool {
        false
    }

    fn simulator(&self) -> Option<Simulator> {
        None
    }

    /// What is known of how the outputs follow a parameter.
    fn trend(&self, _over: ParameterId) -> Option<&dyn Trend> {
        None
    }

    /// The outputs that rise with a parameter until the system is overloaded, and may then fall again. A search for
    /// the most of it ends where one of them first breaks an upper bound.
    fn peaking_outputs(&self, _over: ParameterId) -> Vec<OutputId> {
        Vec::new()
    }

    /// The GPU kernels, if this case has any.
    fn shader(&self) -> Option<&dyn Shader> {
        None
    }

    /// Whether a row's last digits depend on the other rows of its batch, which must then always be solved whole.
    fn shares_work(&self) -> bool {
        true
    }

    /// The useful sizes of a batch, as powers of two. Slow models ask for small ones, to spread over cores.
    fn batch_points(&self) -> RangeInclusive<usize> {
        64..=LARGEST_BATCH
    }

    /// A document about one point, for `airsweep report`, if this model writes one.
    fn report(&self, _point: &Points) -> Option<Result<String>> {
        None
    }
}
