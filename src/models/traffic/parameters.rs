//! The parameters that choose a station's or a queue's traffic.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::arrivals::Arrivals;
use super::library::Library;
use super::process::{LARGEST_FRAME_BATCH, Size};
use super::replay::Replay;
use super::shape::{Batches, Shape};
use crate::contract::{Declaration, LARGEST_BATCH, Parameter, ParameterId, Points, Setup};
use crate::error::Result;
use crate::models::numerics::storage::MAX_FIXED_PHASES;

/// Why a row with no rate fails, when its traffic has none of its own.
pub(crate) const NEEDS_RATE: &str = "this `traffic` has no rate of its own, so the sweep must give one";

#[derive(Clone)]
pub(crate) struct TrafficParameters {
    library: Arc<Library>,
    pub traffic: ParameterId,
    pub max_batch: ParameterId,
    pub batch_ratio: ParameterId,
}

impl TrafficParameters {
    /// Reads the sweep's `traffic` section. `extras` are further choices, which the model gives a meaning.
    pub fn declare(setup: &Setup, model: &mut Declaration, default: &str, extras: &[&str]) -> Result<Self> {
        let library = Library::read(setup.section("traffic"), extras, &mut model.warnings)?;
        let names: Vec<&str> = library.names.iter().map(String::as_str).chain(extras.iter().copied()).collect();
        let default = names.iter().position(|&name| name == default).unwrap_or(0);
        let traffic = Parameter::choice("traffic", names, "the shape of the arrivals: built in, or a [traffic.NAME]");
        let max_batch = Parameter::integer("max_batch", "frames", "largest batch of batch-modulated traffic");
        let batch_ratio = Parameter::real("batch_ratio", "", "a batch size's probability over that of one frame fewer");
        Ok(Self {
            traffic: model.parameter(traffic.default(default as f64)),
            max_batch: model.parameter(max_batch.at_least(1.0).at_most(LARGEST_FRAME_BATCH as f64).default(3.0)),
            batch_ratio: model.parameter(batch_ratio.at_most(1000.0).default(0.8)),
            library: Arc::new(library),
        })
    }

    /// Declares a class's own copies.
    pub fn for_class(&self, model: &mut Declaration, class: &str) -> Self {
        Self {
            library: self.library.clone(),
            traffic: model.class_parameter(class, self.traffic),
            max_batch: model.class_parameter(class, self.max_batch),
            batch_ratio: model.class_parameter(class, self.batch_ratio),
        }
    }

    /// Whether any shape can be used as it was typed.
    pub fn any_has_own_rate(&self) -> bool {
        self.library.shapes.iter().any(|shape| shape.own_rate.is_some())
    }

    /// The sizes of batch for a model whose kernels need lanes to be fast: small ones if any shape is too large.
    pub fn batch_points(&self) -> RangeInclusive<usize> {
        let is_large = |shape: &Shape| shape.phases() > MAX_FIXED_PHASES;
        if self.library.shapes.iter().any(is_large) { 1..=256 } else { 64..=LARGEST_BATCH }
    }

    /// Declares `rates` as alternatives, one of which is required unless some traffic has a rate of its own.
    pub fn declare_rates(&self, model: &mut Declaration, rates: &[ParameterId]) {
        if self.any_has_own_rate() { model.at_most_one_of(rates) } else { model.exactly_one_of(rates) }
    }

    /// `None` for one of the model's extra choices.
    pub fn shape(&self, points: &Points, row: usize) -> Option<&Shape> {
        self.library.shapes.get(points.whole(self.traffic, row))
    }

    /// As [`Shape::only_grows`]. Tests show that `video` behaves so too, which other traffic of its kind need not.
    pub fn only_grows(&self, points: &Points, row: usize) -> bool {
        let is_video = || self.library.names[points.whole(self.traffic, row)] == "video";
        self.shape(points, row).is_some_and(|shape| shape.only_grows() || is_video())
    }

    /// The rows whose frames arrive one by one, in a Poisson stream.
    pub fn poisson_rows(&self, points: &Points) -> Vec<bool> {
        let arrivals = Arrivals::new(self, points, vec![1.0; points.len()]);
        (0..points.len()).map(|row| arrivals.size(row) == Ok(Size { phases: 1, largest_batch: 1 })).collect()
    }

    /// The row's trace, if its traffic is one.
    pub fn replay(&self, points: &Points, row: usize) -> Option<&Arc<Replay>> {
        self.shape(points, row)?.replay.as_ref()
    }

    pub fn batches(&self, points: &Points, row: usize) -> Batches {
        Batches { largest: points.whole(self.max_batch, row), ratio: points.get(self.batch_ratio, row) }
    }

    /// `rate`, or where that is NaN the traffic's own. NaN if there is neither.
    pub fn rate_or_own(&self, points: &Points, row: usize, rate: f64) -> f64 {
        if rate.is_nan() { self.shape(points, row).and_then(|shape| shape.own_rate).unwrap_or(rate) } else { rate }
    }

    /// A row's traffic at `rate`, or as it was typed if that is NaN. An error says why the row is invalid.
    pub fn process(&self, points: &Points, row: usize, rate: f64) -> Result<super::Bmap, &'static str> {
        let rate = self.rate_or_own(points, row, rate);
        let shape = self.shape(points, row).filter(|_| !rate.is_nan()).ok_or(NEEDS_RATE)?;
        shape.at(rate, self.batches(points, row))
    }
}
