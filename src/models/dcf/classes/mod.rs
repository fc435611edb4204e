//! Cells with several classes of station. `docs/models/classes.md` has the equations.

mod batch;
mod deferral;
mod kernel;
mod medium;
mod mixed;
mod parameters;
mod shares;
mod totals;

pub(crate) use batch::Shape;
pub(crate) use mixed::Mixed;
pub(crate) use parameters::{Class, Classes};
pub(crate) use totals::Total;

use super::cell::Cells;
use super::contention::Contention;
use crate::contract::{ParameterId, Points, Shader};
use crate::models::traffic::arrivals::Arrivals;
use crate::models::traffic::process::Size;
use crate::simd::{Real, Scalar, Simd};

/// One class, at every point of a batch.
pub(crate) struct Member<'a> {
    pub class: &'a Class,
    pub points: &'a Points,
    pub cells: Cells,
    /// λ at one station, and no less than the faintest. NaN if there is none.
    pub rates: Vec<f64>,
    /// If the model takes a `traffic`.
    pub arrivals: Option<Arrivals<'a>>,
}

impl Member<'_> {
    pub fn buffer(&self, row: usize) -> usize {
        self.class.offered.map_or(1, |offered| self.points.whole(offered.buffer, row))
    }
}

/// What steers the loops of a class's station, besides its buffer and its stages. Rows that share a vector share it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Method {
    Saturated { didd: bool },
    Exponential,
    Series { window_digits: u32 },
    Matrices(Size),
}

/// How often a station sends, and what it meets on the channel.
#[derive(Clone, Copy)]
pub(crate) struct OperatingPoint<S: Simd> {
    /// τ
    pub attempt_prob: Real<S>,
    pub contention: Contention<S>,
}

/// A class's results.
pub(crate) struct Report<S: Simd> {
    /// One for each column that the model gave to [`Mixed::new`].
    pub values: Vec<Real<S>>,
    /// The frames a second whose service ends at one station, by success or drop.
    pub served: Real<S>,
}

/// How one station of a class answers the channel, with a row in each lane. Implementations wrap their work in
/// [`crate::simd::compiled`].
pub(crate) trait Station<S: Simd> {
    /// Takes up to a vector of rows.
    fn load(&mut self, rows: &[usize]);

    /// The τ that follows from this contention, and A/B, which it never exceeds.
    fn map(&mut self, contention: &Contention<S>) -> [Real<S>; 2];

    /// `point` has the contention that was last mapped.
    fn report(&mut self, point: &OperatingPoint<S>) -> Report<S>;

    /// The chance of each queue length there, if the model has that list.
    fn distribution(&self, _lane: usize) -> Vec<f64> {
        Vec::new()
    }
}

/// What a cell model supplies to take classes.
pub(crate) trait Population: Sized + Send + Sync + 'static {
    /// A class's cells, in runs along `load`.
    fn cells(&self, class: &Class, points: &Points) -> Cells {
        let load: Vec<ParameterId> = class.offered.iter().map(|offered| offered.load).collect();
        Cells::read(&class.cell, points, &load)
    }

    /// An error says why the row is invalid.
    fn method(&self, member: &Member, row: usize) -> Result<Method, &'static str>;

    /// A station for the rows that are like `row`, whose traffic has few enough phases for lanes.
    fn station<'a, S: Simd>(&'a self, simd: S, member: &'a Member, row: usize) -> Box<dyn Station<S> + 'a>;

    /// The same for any traffic, one row at a time.
    fn scalar_station<'a>(&'a self, member: &'a Member, row: usize) -> Box<dyn Station<Scalar> + 'a> {
        self.station(Scalar::new(), member, row)
    }

    fn shader(_model: &Mixed<Self>) -> Option<&dyn Shader> {
        None
    }
}
