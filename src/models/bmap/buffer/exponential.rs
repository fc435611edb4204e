//! BMAP/M/c/K by first passages from the top level down. The twin is `shaders/bmap/buffer.wgsl`.

use super::levels::{Admission, Levels};
use crate::models::numerics::matrix::{Matrix, scaled};
use crate::models::traffic::process::{Bmap, Size};
use crate::simd::{Real, Scalar, Simd, compiled};

/// A queue with more events than this in a service is as full as f64 can tell.
const MAX_EVENTS: f64 = 1e80;

/// Why a queue is too large to solve, if it is.
pub(crate) fn objection(size: Size, buffer: usize) -> Option<&'static str> {
    let (phases, buffer) = (size.phases as f64, buffer as f64);
    let products = buffer * buffer.min(size.largest_batch as f64);
    (buffer * phases.powi(2) > 2e7 || products * phases.powi(3) > 4e10).then_some(
        "the queue is too large: the limits are buffer * phases^2 <= 2e7 and buffer * batch * phases^3 <= 4e10",
    )
}

pub(crate) struct Exponential<S: Simd, M: Matrix<S>> {
    pub admission: Admission<S, M>,
    /// G_s: the phase in which level s − 1 is first reached from level s.
    passages: Vec<M>,
    pub levels: Levels<S, M>,
}

impl<M: Matrix<Scalar>> Exponential<Scalar, M> {
    pub fn fed_by(process: &Bmap, buffer: usize) -> Self {
        let mut queue = Self::new(Scalar::new(), process.size(), buffer);
        queue.admission.d = process.d.iter().map(|rates| M::splat(Scalar::new(), rates)).collect();
        queue.admission.update();
        queue
    }
}

impl<S: Simd, M: Matrix<S>> Exponential<S, M> {
    pub fn new(simd: S, size: Size, buffer: usize) -> Self {
        let zero = M::zeros(simd, size.phases);
        Self {
            admission: Admission::new(&zero, size.largest_batch),
            levels: Levels::new(&zero, buffer),
            passages: vec![zero; buffer + 1],
        }
    }

    /// The service time, cut short where a longer one would change nothing but overflow.
    #[inline(always)]
    pub fn within_range(&self, service_time: Real<S>) -> Real<S> {
        let longest = MAX_EVENTS / self.admission.fastest();
        service_time.lt(longest).select(service_time, longest)
    }

    /// Fills `levels`.
    #[inline(never)]
    pub fn solve(&mut self, service_time: Real<S>) {
        compiled(
            service_time.simd(),
            #[inline(always)]
            || {
                let service_time = self.within_range(service_time);
                let at_empty = self.descend(service_time);
                self.climb(at_empty.stationary(), service_time);
            },
        );
    }

    /// Finds each G_s. Returns the rates between the phases of the empty queue, with busy periods cut out.
    #[inline(always)]
    fn descend(&mut self, service_time: Real<S>) -> M {
        let (buffer, d) = (self.passages.len() - 1, &self.admission.d);
        let mut returns = self.admission.filling[0].clone();
        for level in (0..buffer).rev() {
            let above = returns.scaled(self.levels.departure_time(level + 1, service_time)).resolvent();
            // D₀ + D₁·G_(s+1) + D₂·G_(s+2)·G_(s+1) + …
            let reach = (buffer - level).min(d.len() - 1);
            let mut onwards = self.admission.filling[reach].clone();
            for (rates, passage) in d[1..reach].iter().zip(&self.passages[level + 2..][..reach - 1]).rev() {
                onwards = onwards.mul_add(passage, rates);
            }
            returns = onwards.mul_add(&above, &d[0]);
            self.passages[level + 1] = above;
        }
        returns
    }

    /// What flows past a level from below comes back down through it. Levels not yet reached hold their inflow.
    #[inline(always)]
    fn climb(&mut self, mut here: M::Vector, service_time: Real<S>) {
        let (buffer, largest_batch) = (self.passages.len() - 1, self.admission.d.len() - 1);
        let nothing = self.passages[0].vector(0.0);
        for inflow in self.levels.vectors.iter_mut().take(largest_batch + 1) {
            *inflow = nothing.clone();
        }
        self.levels.vectors[0] = here.clone();
        for level in 0..buffer {
            let (room, flow) = (buffer - level, scaled(here, service_time));
            let reach = room.min(largest_batch);
            let (inflows, passages) =
                (&mut self.levels.vectors[level..=level + reach], &self.passages[level..=level + reach]);
            let earlier = if reach == largest_batch { nothing.clone() } else { inflows[reach].clone() };
            let mut falling = self.admission.filling[reach].after_add(&flow, earlier);
            inflows[reach] = falling.clone();
            for frames in (1..reach).rev() {
                inflows[frames] = self.admission.d[frames].after_add(&flow, inflows[frames].clone());
                falling = passages[frames + 1].after_add(&falling, inflows[frames].clone());
            }
            inflows[1] = passages[1].after(&falling);
            if self.levels.servers > 1 {
                let stay = self.levels.departure_time(level + 1, service_time.constant(1.0));
                self.levels.vectors[level + 1] = scaled(self.levels.vectors[level + 1].clone(), stay);
            }
            self.levels.rein_in(level + 1, reach - 1);
            here = self.levels.vectors[level + 1].clone();
        }
        self.levels.level_out();
    }
}
