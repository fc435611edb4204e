//! A shape of traffic, and how each kind is scaled to a rate.

use std::sync::Arc;

use nalgebra::DMatrix;

use super::on_off::OnOff;
use super::process::Bmap;
use super::replay::Replay;

/// The batch sizes of `batch-modulated` traffic: k frames with a chance in proportion to ratio^(k − 1).
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Batches {
    pub largest: usize,
    pub ratio: f64,
}

impl Batches {
    fn shares(self) -> Vec<f64> {
        let weights: Vec<f64> = (0..self.largest).map(|power| self.ratio.powi(power as i32)).collect();
        let total: f64 = weights.iter().sum();
        weights.iter().map(|weight| weight / total).collect()
    }

    fn mean(self) -> f64 {
        let (mut total, mut frames) = (0.0, 0.0);
        for size in (1..=self.largest).rev() {
            (total, frames) = (total * self.ratio + 1.0, frames * self.ratio + size as f64);
        }
        frames / total
    }
}

/// Traffic over a range of rates, in which its matrices are `base + (rate − origin)·slope`.
/// No entry of either is negative but D₀'s diagonal, so nothing cancels.
#[derive(Clone, Debug)]
pub(crate) struct Piece {
    pub origin: f64,
    pub base: Bmap,
    pub slope: Bmap,
}

impl Piece {
    pub fn at(&self, rate: f64) -> Bmap {
        let excess = (rate - self.origin).max(0.0);
        Bmap { d: self.base.d.iter().zip(&self.slope.d).map(|(base, slope)| base + slope * excess).collect() }
    }

    /// Scaled by multiplying every matrix.
    fn proportional(process: &Bmap) -> Self {
        Self { origin: 0.0, base: process.sped_up(0.0), slope: process.sped_up(1.0 / process.rate()) }
    }

    /// Scaled by multiplying the arrival rates of a Markov-modulated Poisson process.
    fn modulated(process: &Bmap) -> Self {
        let none = &process.d[0] * 0.0;
        let slope = Bmap::new(vec![none.clone(), &process.d[1] / process.rate()]);
        Self { origin: 0.0, base: Bmap::new(vec![process.d[0].clone(), none]), slope }
    }
}

/// Najjari's video traffic (§3.9), with one frame in each batch.
#[derive(Clone, Debug)]
pub(super) struct BatchModulated {
    /// At the least c that keeps every rate from being negative.
    slowest: Bmap,
    slowest_rate: f64,
    /// The arrivals that one more batch a second adds.
    growth: DMatrix<f64>,
}

impl BatchModulated {
    pub fn new(generator: &DMatrix<f64>, silent: &DMatrix<f64>, weights: &[f64]) -> Self {
        let least = (0..weights.len()).map(|phase| -generator[(phase, phase)] / weights[phase]).fold(0.0, f64::max);
        let weights = DMatrix::from_diagonal(&weights.to_vec().into());
        let arrivals = (generator - silent + &weights * least).map(|rate| rate.max(0.0));
        let slowest = Bmap::new(vec![silent.clone(), arrivals]);
        let growth = &weights / (slowest.stationary() * &weights).sum();
        Self { slowest_rate: slowest.rate(), slowest, growth }
    }

    fn is_slowed(&self, rate: f64, batches: Batches) -> bool {
        rate < self.slowest_rate * batches.mean()
    }

    fn piece(&self, rate: f64, batches: Batches) -> Piece {
        let batched = |silent: DMatrix<f64>, arrivals: &DMatrix<f64>| {
            Bmap::new([silent].into_iter().chain(batches.shares().iter().map(|&share| arrivals * share)).collect())
        };
        let base = batched(self.slowest.d[0].clone(), &self.slowest.d[1]);
        if self.is_slowed(rate, batches) {
            return Piece::proportional(&base);
        }
        let slope = batched(&self.growth * 0.0, &(&self.growth / batches.mean()));
        Piece { origin: self.slowest_rate * batches.mean(), base, slope }
    }
}

/// Traffic of any kind but `superposition`.
#[derive(Clone, Debug)]
pub(super) enum Source {
    /// `bmap` and `phase-type`.
    Proportional(Bmap),
    Mmpp(Bmap),
    BatchModulated(BatchModulated),
    OnOff(OnOff),
}

impl Source {
    pub fn phases(&self) -> usize {
        match self {
            Self::Proportional(process) | Self::Mmpp(process) => process.phases(),
            Self::BatchModulated(source) => source.slowest.phases(),
            Self::OnOff(_) => 2,
        }
    }

    pub fn own_rate(&self) -> Option<f64> {
        match self {
            Self::Proportional(process) | Self::Mmpp(process) => Some(process.rate()),
            Self::BatchModulated(_) => None,
            Self::OnOff(talker) => Some(talker.mean_rate()),
        }
    }

    fn regime(&self, rate: f64, batches: Batches) -> f64 {
        match self {
            Self::Proportional(_) | Self::Mmpp(_) => 0.0,
            Self::BatchModulated(source) => f64::from(!source.is_slowed(rate, batches)),
            Self::OnOff(talker) => talker.talkers(rate),
        }
    }

    fn piece(&self, rate: f64, batches: Batches) -> Result<Piece, &'static str> {
        Ok(match self {
            Self::Proportional(process) => Piece::proportional(process),
            Self::Mmpp(process) => Piece::modulated(process),
            Self::BatchModulated(source) => source.piece(rate, batches),
            Self::OnOff(talker) => Piece::modulated(&talker.matched(talker.talkers(rate))?),
        })
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Shape {
    /// Independent sources, each with its share of the rate.
    pub(super) parts: Vec<(f64, Source)>,
    /// The rate of traffic that can be used as it was typed.
    pub own_rate: Option<f64>,
    /// A trace has no parts.
    pub replay: Option<Arc<Replay>>,
}

impl Shape {
    pub fn phases(&self) -> usize {
        self.parts.iter().fold(1, |phases, (_, source)| phases.saturating_mul(source.phases()))
    }

    /// Whether a higher rate only adds arrivals like those that there are, or only brings them closer.
    pub fn only_grows(&self) -> bool {
        match &self.parts[..] {
            [] => false,
            [(_, Source::Proportional(_))] => true,
            parts => self.phases() == 1 || parts.iter().all(|(_, source)| matches!(source, Source::Mmpp(_))),
        }
    }

    /// Two rates lie in the same [`Piece`] when this is the same for both.
    pub fn regime(&self, rate: f64, batches: Batches) -> f64 {
        self.parts.iter().map(|(share, source)| source.regime(share * rate, batches)).sum()
    }

    /// The piece that holds `rate`, or why there is none.
    pub fn piece(&self, rate: f64, batches: Batches) -> Result<Piece, &'static str> {
        if self.parts.is_empty() {
            return Err("a trace has no matrices; `airsweep fit` makes them");
        }
        let piece_of = |(share, source): &(f64, Source)| Ok((*share, source.piece(share * rate, batches)?));
        let pieces = self.parts.iter().map(piece_of).collect::<Result<Vec<_>, &'static str>>()?;
        let origin = pieces.iter().map(|(share, piece)| piece.origin / share).fold(0.0, f64::max);
        let merged = |part: &dyn Fn(f64, &Piece) -> Bmap| {
            let first = part(pieces[0].0, &pieces[0].1);
            pieces[1..].iter().fold(first, |all, (share, piece)| all.merged_with(&part(*share, piece)))
        };
        Ok(Piece {
            origin,
            base: merged(&|share, piece| piece.at(share * origin)),
            slope: merged(&|share, piece| piece.slope.sped_up(share)),
        })
    }

    /// The process with `rate` frames a second, or why there is none.
    pub fn at(&self, rate: f64, batches: Batches) -> Result<Bmap, &'static str> {
        let process = self.piece(rate, batches)?.at(rate);
        if process.fastest().is_finite() { Ok(process) } else { Err("the traffic's rates are beyond the range of f64") }
    }
}
