//! `dcf-coupled`: a semi-Markov chain on the frames in the whole cell, so that busy stations bunch as real ones do.

mod busy;
mod cautions;
mod chains;
mod congestion;
mod curve;
pub(super) mod declaration;
mod kernel;
mod memory;
mod occupancy;
mod shader;
mod steady;
mod table;
mod trend;

use self::cautions::Cautions;
use self::declaration::{Columns, declare_offered};
use super::cell::Cell;
use super::offered::OfferedParameters;
use super::parameters::CellParameters;
use crate::contract::{
    Declaration, Definition, Model, Output, OutputId, ParameterId, Points, Results, Setup, Shader, Simulator, Trend,
};
use crate::error::Result;
use crate::simd::InstructionSet;

pub(crate) const DEFINITION: Definition = Definition {
    name: "dcf-coupled",
    summary: "a Wi-Fi cell with Poisson arrivals whose queues fill together; holds at the knee",
    // Only to refuse classes with a pointer.
    sections: &["class"],
    build,
};

/// The most frames that a cell may hold. Its table then takes 60 MB.
const MAX_CAPACITY: usize = 1 << 20;

struct Coupled {
    cell: CellParameters,
    offered: OfferedParameters,
    columns: Columns,
    congestion_time_s: OutputId,
    cautions: Cautions,
}

fn build(setup: &Setup, model: &mut Declaration) -> Result<Box<dyn Model>> {
    let cell = CellParameters::declare(model);
    // A buffer that is too long is refused together with the stations, by `Coupled::buffer`.
    let offered = declare_offered(setup, model, u32::MAX as usize)?;
    model.refuse(&["branch"], "this model has no fixed point, and so no branches; see its `congestion_time_s`");
    let columns = Columns::declare(model);
    let about = "mean time from an idle cell until its buffers are more than half full";
    let congestion_time_s = model.output(Output::real("congestion_time_s", "s", about).unbounded().on_request());
    Ok(Box::new(Coupled { cell, offered, columns, congestion_time_s, cautions: Cautions::declare(model) }))
}

/// What stands for T_s when a frame finds the cell idle: it waits DIFS, or under EDCA only for the next slot.
fn first_success(cell: &Cell) -> f64 {
    let timing = &cell.timing;
    if cell.is_edca { timing.success - timing.aifs + 0.5 * timing.slot } else { timing.success }
}

impl Coupled {
    /// K, unless the cell is too large.
    fn buffer(&self, points: &Points, row: usize) -> Result<usize, String> {
        if points.get(self.cell.stations, row) * points.get(self.offered.buffer, row) > MAX_CAPACITY as f64 {
            return Err(format!("`stations` times `buffer` must be at most {MAX_CAPACITY}"));
        }
        Ok(points.whole(self.offered.buffer, row))
    }
}

impl Model for Coupled {
    fn solve(&self, instructions: InstructionSet, points: &Points, results: &mut Results) {
        instructions.dispatch(kernel::Solve { model: self, points, results });
    }

    fn add_cautions(&self, points: &Points, results: &mut Results) {
        self.cautions.add(self, points, results);
    }

    fn revision(&self) -> u32 {
        2
    }

    fn check_sweep(&self, first: &Points) -> Result<(), String> {
        self.cell.check_sweep(first)
    }

    fn trend(&self, over: ParameterId) -> Option<&dyn Trend> {
        self.offered.loads().contains(&over).then_some(self)
    }

    fn shader(&self) -> Option<&dyn Shader> {
        Some(self)
    }

    fn simulator(&self) -> Option<Simulator> {
        Some(Simulator { model: "dcf-sim", assumes: &[("traffic", "poisson")], only: &[] })
    }
}
