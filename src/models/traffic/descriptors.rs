//! Figures that describe a process: its gaps, their correlation, and the dispersion of its counts.

use nalgebra::{DMatrix, DVector, RowDVector};

use super::process::{Bmap, with_unit_rows};
use crate::models::numerics::matrix::Matrix;
use crate::simd::scalar;

pub(crate) struct Descriptors {
    /// λ
    pub arrival_rate: f64,
    /// λ_g
    pub batch_rate: f64,
    pub batch_mean: f64,
    pub interarrival_scv: f64,
    /// π
    stationary: RowDVector<f64>,
    /// D
    generator: DMatrix<f64>,
    /// P: the phase from one arrival to the next.
    embedded: DMatrix<f64>,
    /// The mean time to the next arrival from each phase, over the mean gap.
    gaps: DVector<f64>,
    /// The dispersion over a very short time.
    idc_at_once: f64,
    /// The phase after a frame, less π; and each phase's frame rate, less λ.
    after_frame: RowDVector<f64>,
    surplus: DVector<f64>,
}

impl Descriptors {
    pub fn of(process: &Bmap) -> Self {
        let stationary = process.stationary();
        let (batches, frames) = (process.weighted(|_| 1.0), process.weighted(|k| k));
        let (batch_rate, frame_flow) = ((&stationary * &batches).sum(), &stationary * &frames);
        let arrival_rate = frame_flow.sum();
        let times = process.times_to_arrival();
        let gaps = times.column_sum() * batch_rate;
        Self {
            arrival_rate,
            batch_rate,
            batch_mean: arrival_rate / batch_rate,
            // φM = π/λ_g
            interarrival_scv: 2.0 * gaps.tr_dot(&stationary) - 1.0,
            generator: process.generator(),
            embedded: times * batches,
            gaps,
            idc_at_once: (&stationary * process.weighted(|k| k * k)).sum() / arrival_rate,
            after_frame: frame_flow / arrival_rate - &stationary,
            surplus: frames.column_sum().add_scalar(-arrival_rate),
            stationary,
        }
    }

    /// The correlation of two gaps that are `lag` batches apart.
    pub fn correlation(&self, lag: u64) -> f64 {
        let (mut phase, mut power, mut left) = (self.stationary.clone(), self.embedded.clone(), lag);
        while left > 0 {
            if left % 2 == 1 {
                phase *= &power;
            }
            left /= 2;
            if left > 0 {
                power = with_unit_rows(&power * &power);
            }
        }
        (self.gaps.tr_dot(&phase) - 1.0) / self.interarrival_scv
    }

    /// The variance over the mean of the frames in `seconds`.
    pub fn idc(&self, seconds: f64) -> f64 {
        const TERMS: usize = 20;
        // With E(t) = exp(Dt): `once` is ∫E(u)du·surplus/t and `twice` is ∫(t − u)E(u)du·surplus/t², by
        // Taylor's series over a short time and then by doubling it.
        let events = -self.generator.diagonal().min() * seconds;
        let doublings = (4.0 * events).log2().ceil().clamp(0.0, 1000.0) as i32;
        let step = &self.generator * (seconds * 0.5f64.powi(doublings));
        let mut term = DMatrix::identity(step.nrows(), step.nrows());
        let (mut moved, mut once, mut twice) = (term.zeroed(), &self.surplus * 0.0, &self.surplus * 0.0);
        for n in (1..=TERMS).map(|n| n as f64) {
            let applied = &term * &self.surplus / n;
            moved += &term;
            twice += &applied / (n + 1.0);
            once += applied;
            term = term * &step / n;
        }
        // Rounding along e would outlast the part that matters, which shrinks as the time grows.
        let centred = |vector: DVector<f64>| vector.add_scalar(-vector.tr_dot(&self.stationary));
        for _ in 0..doublings {
            twice = centred(&twice + &once + &moved * &twice) / 4.0;
            once = centred(&once + &moved * &once) / 2.0;
            moved = with_unit_rows(&moved * &moved);
        }
        self.idc_at_once + 2.0 * seconds * twice.tr_dot(&self.after_frame)
    }

    /// The same, in the long run.
    pub fn idc_limit(&self) -> f64 {
        // The surplus gathered until the likeliest phase is reached solves Poisson's equation.
        let home = self.stationary.transpose().imax();
        let exits = self.generator.column(home).remove_row(home).iter().copied().map(scalar).collect::<Vec<_>>();
        if exits.is_empty() {
            return self.idc_at_once;
        }
        let away = self.generator.clone().remove_row(home).remove_column(home);
        let gathered = away.sojourns(exits) * self.surplus.clone().remove_row(home);
        self.idc_at_once + 2.0 * gathered.tr_dot(&self.after_frame.clone().remove_column(home))
    }
}
