//! BMAP/G/1/K, from the chain of the queue lengths at which services start. A mean service is the unit of time.

use super::levels::{Admission, Levels};
use crate::models::bmap::counts::{Counted, RAREST_DESCENT, arrivals_in_service};
use crate::models::bmap::delay::backlog::{Backlog, Starts, within_limits};
use crate::models::bmap::service::{event_clock, within_work};
use crate::models::numerics::matrix::Matrix;
use crate::models::numerics::poisson::count_events;
use crate::simd::{Real, Simd, compiled};

/// The least that the series leave out: far below the smallest probability that is promised.
pub(super) const FINEST_CUT: f64 = 1e-90;
/// The same for the delay's tail, with fixed service and with gamma service.
pub(super) const DELAY_CUTS: [f64; 2] = [1e-45, 1e-16];

pub(super) struct General<S: Simd, M: Matrix<S>> {
    /// The time at each length and phase.
    pub levels: Levels<S, M>,
    starts: Levels<S, M>,
}

impl<S: Simd, M: Matrix<S>> General<S, M> {
    /// Services too long to have a chance of `cut` are left out.
    #[inline(never)]
    pub fn solve(admission: &Admission<S, M>, scv: Real<S>, buffer: usize, cut: f64) -> Result<Self, &'static str> {
        compiled(
            scv.simd(),
            #[inline(always)]
            || {
                let [mut by_end, during] = arrivals_in_service(&admission.d, scv, buffer, cut)?;
                within_work(admission.d[0].phases(), 3.0 * buffer as f64 * by_end.len() as f64)?;
                by_end[0] = by_end[0].clone().plus_diagonal(scv.constant(RAREST_DESCENT));
                let (by_end, during) = (Counted::new(by_end), Counted::new(during));
                let starts = service_starts(admission, &by_end, buffer);
                let mut levels = Levels::new(&admission.d[0], buffer);
                levels.vectors[0] = starts.vectors[0].clone();
                for (level, start) in starts.vectors.iter().enumerate().skip(1) {
                    let room = buffer - level;
                    for (frames, time) in levels.vectors[level..=level + during.reach(room)].iter_mut().enumerate() {
                        *time = during.adding(frames, room).after_add(start, time.clone());
                    }
                }
                Ok(Self { levels, starts })
            },
        )
    }

    /// The largest cut that changes no result. A service that was left out could have filled the buffer, which
    /// forgets that within about K² services. `load` is λ.
    #[inline(always)]
    pub fn harmless_cut(&self, admission: &Admission<S, M>, load: Real<S>) -> f64 {
        let (buffer, occupancy) = (self.levels.vectors.len() - 1, self.levels.occupancy(admission));
        let rarest = occupancy.full.min(occupancy.measures(buffer, load, load)[0]);
        let rarest = rarest.lanes().iter().fold(1.0, |least, &chance| f64::min(least, chance));
        (1e-12 * rarest / (buffer as f64).powi(2)).max(FINEST_CUT)
    }

    /// What admitted frames find, in each of the first `queues` lanes.
    #[inline(never)]
    pub fn backlogs(&self, d: &[M], scv: Real<S>, cut: f64, queues: usize) -> Result<Vec<Backlog>, &'static str> {
        compiled(
            scv.simd(),
            #[inline(always)]
            || {
                let (clock, vectors, mut chances) = (event_clock(d), &self.starts.vectors, Vec::new());
                count_events(clock, scv, 1, cut, &mut chances);
                // A service that starts with the buffer full admits nothing.
                let starts = &vectors[1..vectors.len() - 1];
                within_limits(d, queues, starts.len(), chances.len())?;
                Ok(Starts { d, idle: &vectors[0], starts, clock, chances: &chances }.backlogs(queues))
            },
        )
    }
}

/// The rate of services that start at each length from 1; and at length 0, the time spent idle.
#[inline(always)]
fn service_starts<S: Simd, M: Matrix<S>>(
    admission: &Admission<S, M>,
    by_end: &Counted<M>,
    buffer: usize,
) -> Levels<S, M> {
    let zero = admission.d[0].zeroed();
    // The visits to each level before the one below it, and the phase in which that one is reached.
    let (mut visits, mut passages) = (vec![zero.clone(); buffer + 1], vec![zero.clone(); buffer + 2]);
    for level in (1..=buffer).rev() {
        let room = buffer - level;
        let mut returns = zero.clone();
        for frames in (1..=by_end.reach(room)).rev() {
            returns = returns.mul_add(&passages[level + frames], by_end.adding(frames, room));
        }
        let down = by_end.adding(0, room);
        visits[level] = returns.sojourns(down.row_sums());
        passages[level] = visits[level].times(down);
    }
    let first_reach = buffer.min(admission.d.len() - 1);
    let mut returns = zero.clone();
    for frames in (0..=first_reach).rev() {
        returns = returns.mul_add(&passages[frames + 1], admission.adding(frames, buffer));
    }

    let mut starts = Levels::new(&zero, buffer);
    starts.vectors[0] = returns.stationary();
    for frames in 1..=first_reach {
        starts.vectors[frames] = admission.adding(frames, buffer).after(&starts.vectors[0]);
    }
    for (level, visits) in visits.iter().enumerate().skip(1) {
        let room = buffer - level;
        let reach = by_end.reach(room).max(first_reach).min(room);
        let mut falling = zero.vector(0.0);
        for above in (level..=level + reach).rev() {
            falling = passages[above + 1].after_add(&falling, starts.vectors[above].clone());
        }
        starts.vectors[level] = visits.after(&falling);
        starts.rein_in(level, reach);
        let here = starts.vectors[level].clone();
        for frames in 2..=by_end.reach(room) {
            let inflow = &mut starts.vectors[level + frames - 1];
            *inflow = by_end.adding(frames, room).after_add(&here, inflow.clone());
        }
    }
    starts.level_out();
    starts
}
