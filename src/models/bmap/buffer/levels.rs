//! The time that a finite queue spends at each length and phase, and the measures that follow from it.

use crate::models::bmap::delay::backlog::rates_by_place;
use crate::models::numerics::matrix::{Matrix, dot, scaled, sum};
use crate::simd::{Real, Simd};

/// Unnormalised probabilities are kept below this.
const RESCALE_AT: f64 = 1e100;

/// A BMAP as a finite buffer sees it.
pub(crate) struct Admission<S: Simd, M: Matrix<S>> {
    /// D₀ … D_B
    pub d: Vec<M>,
    /// Σ D_j over j ≥ k: the batches that fill a room of k.
    pub(super) filling: Vec<M>,
    /// The frames refused a second in each phase, for each room below B.
    refused: Vec<M::Vector>,
}

impl<S: Simd, M: Matrix<S>> Admission<S, M> {
    pub fn new(zero: &M, largest_batch: usize) -> Self {
        let d = vec![zero.clone(); largest_batch + 1];
        Self { filling: d.clone(), d, refused: vec![zero.vector(0.0); largest_batch] }
    }

    /// To be called when `d` has changed.
    #[inline(always)]
    pub fn update(&mut self) {
        let largest = self.d.len() - 1;
        let (mut filling, mut refused) = (self.d[largest].clone(), self.d[0].vector(0.0));
        for room in (0..largest).rev() {
            for (refused, &batches) in refused.as_mut().iter_mut().zip(filling.row_sums().as_ref()) {
                *refused += batches;
            }
            self.refused[room] = refused.clone();
            let next = self.d[room].scale_add(refused[0].constant(1.0), &filling);
            self.filling[room + 1] = std::mem::replace(&mut filling, next);
        }
        self.filling[0] = filling;
    }

    /// The rates of the arrivals that add `frames` to a queue with this much `room`.
    #[inline(always)]
    pub(super) fn adding(&self, frames: usize, room: usize) -> &M {
        if frames == room { &self.filling[frames] } else { &self.d[frames] }
    }

    /// The rate of events in each phase: −diag D₀.
    #[inline(always)]
    pub fn event_rates(&self) -> M::Vector {
        let mut rates = self.d[0].vector(0.0);
        for phase in 0..self.d[0].phases() {
            rates[phase] = -self.d[0].at(phase, phase);
        }
        rates
    }

    /// θ
    #[inline(always)]
    pub(super) fn fastest(&self) -> Real<S> {
        let rates = self.event_rates();
        let mut fastest = rates[0];
        for &rate in rates.as_ref() {
            fastest = fastest.max(rate);
        }
        fastest
    }
}

/// A vector for each length from 0 to K, up to a common factor.
pub(crate) struct Levels<S: Simd, M: Matrix<S>> {
    pub(super) vectors: Vec<M::Vector>,
    /// c
    pub(super) servers: usize,
    /// The levels below each of these have yet to be multiplied by its factor.
    rescalings: Vec<(usize, Real<S>)>,
}

/// Shares of time, and sums over them.
#[derive(Clone, Copy)]
pub(crate) struct Occupancy<S: Simd> {
    pub empty: Real<S>,
    /// 1 − `empty`, to its own precision.
    pub busy: Real<S>,
    pub full: Real<S>,
    /// The mean number of frames in service, and of the others.
    serving: Real<S>,
    waiting: Real<S>,
    /// Frames refused in a unit of time.
    refused: Real<S>,
}

impl<S: Simd> Occupancy<S> {
    /// Blocking, queue length, delay and wait. `rate` is λ in the unit of time of the BMAP.
    #[inline(always)]
    pub fn measures(&self, buffer: usize, rate: Real<S>, service_time: Real<S>) -> [Real<S>; 4] {
        // Frames leave at `serving`/`service_time`, which keeps its digits where 1 − blocking does not.
        let wait = self.waiting / self.serving * service_time;
        [(self.refused / rate).min(1.0), (self.waiting + self.serving).min(buffer as f64), wait + service_time, wait]
    }
}

impl<S: Simd, M: Matrix<S>> Levels<S, M> {
    pub(super) fn new(zero: &M, buffer: usize) -> Self {
        Self { vectors: vec![zero.vector(0.0); buffer + 1], servers: 1, rescalings: Vec::new() }
    }

    /// Keeps `level`, and the flows into the `reach` levels above it, from growing out of range.
    #[inline(always)]
    pub(super) fn rein_in(&mut self, level: usize, reach: usize) {
        let total = sum(&self.vectors[level]);
        let huge = total.gt(RESCALE_AT);
        if huge.any() {
            let factor = huge.select(1.0 / total, 1.0);
            for vector in self.vectors[level..].iter_mut().take(reach + 1) {
                *vector = scaled(vector.clone(), factor);
            }
            self.rescalings.push((level, factor));
        }
    }

    /// Brings every level to the scale of the last.
    #[inline(always)]
    pub(super) fn level_out(&mut self) {
        let mut factor = self.vectors[0][0].constant(1.0);
        while let Some((level, own)) = self.rescalings.pop() {
            factor *= own;
            for vector in &mut self.vectors[self.rescalings.last().map_or(0, |earlier| earlier.0)..level] {
                *vector = scaled(vector.clone(), factor);
            }
        }
    }

    #[inline(always)]
    pub fn occupancy(&self, admission: &Admission<S, M>) -> Occupancy<S> {
        let empty = sum(&self.vectors[0]);
        let zero = empty.constant(0.0);
        let (mut busy, mut serving, mut waiting, mut refused) = (zero, zero, zero, zero);
        // A mean is the sum of the chances of at least 1, at least 2, and so on.
        for vector in self.vectors[self.servers + 1..].iter().rev() {
            busy += sum(vector);
            waiting += busy;
        }
        for vector in self.vectors[1..=self.servers].iter().rev() {
            busy += sum(vector);
            serving += busy;
        }
        for (vector, rates) in self.vectors.iter().rev().zip(&admission.refused) {
            refused += dot(vector, rates);
        }
        let scale = 1.0 / (empty + busy);
        Occupancy {
            empty: (empty * scale).min(1.0),
            busy: (busy * scale).min(1.0),
            full: (sum(&self.vectors[self.vectors.len() - 1]) * scale).min(1.0),
            serving: (serving * scale).min(self.servers as f64),
            waiting: waiting * scale,
            refused: refused * scale,
        }
    }

    /// The chance that the buffer is full, with each phase weighted by its events: Najjari's (4.20).
    #[inline(always)]
    pub fn full_at_events(&self, admission: &Admission<S, M>) -> Real<S> {
        let rates = admission.event_rates();
        let (mut total, mut last) = (rates[0].constant(0.0), rates[0]);
        for vector in &self.vectors {
            last = dot(vector, &rates);
            total += last;
        }
        last / total
    }

    /// The mean time to the next departure at a length of 1 or more.
    #[inline(always)]
    pub(super) fn departure_time(&self, length: usize, service_time: Real<S>) -> Real<S> {
        if self.servers == 1 { service_time } else { service_time / length.min(self.servers) as f64 }
    }

    /// The rate of the frames that take each place in the queue, from the first.
    #[inline(always)]
    pub(super) fn admitted_by_place(&self, admission: &Admission<S, M>) -> Vec<Real<S>> {
        let places = rates_by_place(&admission.d);
        let mut frames = vec![self.vectors[0][0].constant(0.0); self.vectors.len() - 1];
        for (length, time) in self.vectors.iter().enumerate() {
            for (frames, rates) in frames[length..].iter_mut().zip(&places) {
                *frames += dot(time, rates);
            }
        }
        frames
    }

    /// One lane's chance of each length.
    pub fn distribution(&self, lane: usize) -> Vec<f64> {
        let in_lane = |vector: &M::Vector| vector.as_ref().iter().map(|value| value.lanes()[lane]).sum();
        let weights: Vec<f64> = self.vectors.iter().map(in_lane).collect();
        let total: f64 = weights.iter().sum();
        weights.iter().map(|weight| weight / total).collect()
    }
}
