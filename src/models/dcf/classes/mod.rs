//! Cells with several classes of station. `docs/models/classes.md` has the equations.

mod channel;
mod mixed;
mod parameters;
mod shares;
mod totals;

pub(crate) use channel::View;
pub(crate) use mixed::Mixed;
pub(crate) use parameters::{Class, Classes};
pub(crate) use totals::Total;

use super::cell::{CellLanes, Cells};
use super::contention::Contention;
use crate::contract::{ParameterId, Points};
use crate::simd::{Real, Scalar};

/// One class at one point.
pub(crate) struct Member<'a> {
    pub class: &'a Class,
    pub cells: &'a Cells,
    pub points: &'a Points,
    pub row: usize,
    /// λ at one station. NaN if there is none.
    pub rate: f64,
}

impl Member<'_> {
    pub fn lanes(&self) -> CellLanes<Scalar> {
        self.cells.gather(Scalar::new(), &[self.row])
    }

    pub fn buffer(&self) -> usize {
        self.class.offered.map_or(1, |offered| self.points.whole(offered.buffer, self.row))
    }
}

/// A class's results.
pub(crate) struct Report {
    /// One for each column that the model gave to [`Mixed::new`].
    pub values: Vec<Real<Scalar>>,
    /// The frames a second whose service ends at one station, by success or drop.
    pub served: Real<Scalar>,
    pub distribution: Option<Vec<f64>>,
}

/// How one station of a class answers the channel.
pub(crate) trait Station {
    /// The τ that follows from this contention, and A/B, which it never exceeds.
    fn map(&mut self, contention: &Contention<Scalar>) -> [Real<Scalar>; 2];

    fn report(&mut self, view: &View) -> Report;
}

/// What a cell model supplies to take classes.
pub(crate) trait Population: Send + Sync {
    /// A class's cells, in runs along `load`.
    fn cells(&self, class: &Class, points: &Points) -> Cells {
        let load: Vec<ParameterId> = class.offered.iter().map(|offered| offered.load).collect();
        Cells::read(&class.cell, points, &load)
    }

    /// An error says why the row is invalid.
    fn station(&self, member: &Member) -> Result<Box<dyn Station>, &'static str>;
}
