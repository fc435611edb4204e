//! Solving a group of queues on lanes. Each lane works through a stretch of rows, so that it can start each
//! from the last few. The twin is `shaders/bmap/queue.wgsl`.

use nalgebra::DMatrix;

use super::moments::SolvedQueue;
use super::passage::{CUT, Passage, entrywise, fold_entries};
use super::{Unlimited, reduction};
use crate::contract::{Points, Results, Status};
use crate::models::bmap::service::{TOO_MANY_TERMS, is_too_long};
use crate::models::numerics::matrix::Matrix;
use crate::models::numerics::storage::WithMatrix;
use crate::models::traffic::arrivals::Arrivals;
use crate::models::traffic::process::Size;
use crate::simd::{Mask, Real, Simd, compiled};

/// The weights that carry a polynomial through the last rows, newest first, one row further.
const EXTRAPOLATION: [f64; 5] = [5.0, -10.0, 10.0, -5.0, 1.0];
/// The queue length and the wait are found apart. They obey Little's law only if G is right.
const LITTLE_TOLERANCE: f64 = 5e-9;

/// Why a row's series would be too long, if it would.
pub(super) fn objection(size: Size, events_in_service: f64, scv: f64) -> Option<&'static str> {
    // With one phase nothing changes within a service, so the series is as short as can be.
    let clock = if size.phases == 1 { 0.0 } else { events_in_service };
    is_too_long(clock, scv, CUT, 4e9 / (size.phases as f64).powi(3)).then_some(TOO_MANY_TERMS)
}

pub(super) struct Group<'a> {
    pub model: &'a Unlimited,
    pub points: &'a Points,
    pub arrivals: &'a Arrivals<'a>,
    pub size: Size,
    pub rows: &'a [usize],
    pub results: &'a mut Results,
    /// Rows whose delays' tables must be built one at a time.
    pub too_large_together: Vec<usize>,
}

impl WithMatrix for Group<'_> {
    type Output = ();

    fn with_matrix<S: Simd, M: Matrix<S>>(mut self, simd: S) {
        let zero = M::zeros(simd, self.size.phases);
        let (history, weights) = (vec![zero.clone(); EXTRAPOLATION.len()], [Vec::new(), Vec::new()]);
        let mut lanes = Lanes { passage: Passage::new(zero, self.size.largest_batch), history, newest: 0, weights };
        let stretch = self.rows.len().div_ceil(Real::<S>::LANES);
        let (mut rows, mut doubtful) = (Vec::new(), Vec::new());
        for offset in 0..stretch {
            rows.clear();
            rows.extend(self.rows[offset..].iter().step_by(stretch));
            lanes.solve(&mut self, &rows, None, &mut doubtful);
        }
        for row in std::mem::take(&mut self.too_large_together) {
            if !doubtful.contains(&row) {
                lanes.solve(&mut self, &[row], None, &mut doubtful);
            }
        }
        for row in doubtful {
            let mut failed = Vec::new();
            match self.reduce(row) {
                Ok(rates) => lanes.solve(&mut self, &[row], Some(&rates), &mut failed),
                Err(reason) => self.results.fail(row, Status::NotConverged, reason),
            }
            if !failed.is_empty() {
                self.results.fail(row, Status::NotConverged, "the matrix G did not settle to full accuracy");
            }
        }
    }
}

impl Group<'_> {
    /// For the lanes in which `sound` is 1.
    fn store_delays<S: Simd, M: Matrix<S>>(
        &mut self,
        queue: &SolvedQueue<S, M>,
        rows: &[usize],
        sound: Real<S>,
        mean_wait: Real<S>,
    ) {
        let delays = match queue.delays(rows.len(), mean_wait) {
            Ok(delays) => delays,
            Err(reason) if rows.len() == 1 => return self.results.fail(rows[0], Status::NotConverged, reason),
            Err(_) => return self.too_large_together.extend(rows),
        };
        for ((mut delay, &row), _) in delays.into_iter().zip(rows).zip(sound.lanes()).filter(|(_, is)| **is == 1.0) {
            let unit = self.points.get(self.model.queue.service_time_s, row);
            self.model.delay_columns.store(&mut delay, unit, self.points, row, self.results);
        }
    }

    /// Q by the slow method.
    fn reduce(&self, row: usize) -> Result<DMatrix<f64>, &'static str> {
        let get = |parameter| self.points.get(parameter, row);
        let process = self.arrivals.piece(row).at(self.arrivals.rates[row]);
        reduction::solve(&process.sped_up(get(self.model.queue.service_time_s)), get(self.model.queue.service_scv))
    }
}

struct Lanes<S: Simd, M> {
    passage: Passage<S, M>,
    /// Q at the last rows, in a ring that runs from the newest back.
    history: Vec<M>,
    newest: usize,
    weights: [Vec<Real<S>>; 2],
}

impl<S: Simd, M: Matrix<S>> Lanes<S, M> {
    /// Where the last rows run smoothly, their continuation; elsewhere `cold`.
    #[inline(always)]
    fn guess(&self, cold: M) -> M {
        let (last, simd) = (&self.history[self.newest], self.passage.scv.simd());
        let mut guess = cold.zeroed();
        for (age, weight) in EXTRAPOLATION.into_iter().enumerate() {
            let earlier = &self.history[(self.newest + age) % EXTRAPOLATION.len()];
            guess = earlier.scale_add(Real::splat(simd, weight), &guess);
        }
        let is_known = fold_entries!(any = Mask::splat(simd, false), last => any | last.gt(0.0));
        let smooth = fold_entries!(all = is_known, guess, last => all & (guess - last).abs().le(0.5 * last));
        let most = fold_entries!(most = Real::splat(simd, 0.0), guess => most.max(guess));
        let mut fastest = Real::splat(simd, 0.0);
        for phase in 0..cold.phases() {
            fastest = fastest.max(-self.passage.d[0].at(phase, phase));
        }
        entrywise!(cold.zeroed(), guess, cold => (smooth & most.le(fastest)).select(guess, cold))
    }

    /// Writes the rows' results, and adds those that cannot be vouched for to `doubtful`. `known` is a lone row's Q.
    #[inline(never)]
    fn solve(&mut self, group: &mut Group, rows: &[usize], known: Option<&DMatrix<f64>>, doubtful: &mut Vec<usize>) {
        let simd = self.passage.scv.simd();
        compiled(
            simd,
            #[inline(always)]
            || {
                let (model, points) = (group.model, group.points);
                let rate = group.arrivals.gather(simd, rows, &mut self.passage.d);
                let service_time = Real::gather(simd, rows, |row| points.get(model.queue.service_time_s, row));
                let utilisation = Real::gather(simd, rows, |row| model.utilisation(points, group.arrivals, row));
                let scv = Real::gather(simd, rows, |row| points.get(model.queue.service_scv, row));
                self.passage.scv = scv;
                let mut generator = self.passage.g.zeroed();
                for rates in &mut self.passage.d {
                    *rates = rates.scaled(service_time);
                    generator = rates.scale_add(scv.constant(1.0), &generator);
                }
                let stationary = generator.stationary();
                let start = match known {
                    Some(known) => M::splat(simd, known),
                    None => self.guess(self.passage.cold_start(&stationary)),
                };
                let (rates, solved) = self.passage.solve(start, &generator, known.is_some());

                let (d, g) = (&self.passage.d, &self.passage.g);
                let queue = SolvedQueue {
                    d,
                    generator: &generator,
                    stationary: &stationary,
                    g,
                    rates: &rates,
                    scv,
                    utilisation,
                };
                let moments = queue.moments(&mut self.weights);
                let [wait, wait_deviation] = moments.wait;
                let length = utilisation * (wait + 1.0);
                let values = [
                    length,
                    moments.length[1],
                    moments.length_at_departure[0],
                    moments.length_at_departure[1],
                    wait,
                    wait_deviation,
                    moments.workload,
                    wait + 1.0,
                ];
                for (index, (column, value)) in model.columns.into_iter().zip(values).enumerate() {
                    let value = Arrivals::without_faint_traces(rate, value);
                    group.results.scatter(column, rows, if index < 4 { value } else { value * service_time });
                }
                let sound = solved & (moments.length[0] - length).abs().le(LITTLE_TOLERANCE * length);
                let sound = sound.select(1.0, 0.0);
                if model.delay_columns.are_wanted(group.results) {
                    group.store_delays(&queue, rows, sound, wait);
                }
                doubtful.extend(rows.iter().zip(sound.lanes()).filter(|(_, sound)| **sound == 0.0).map(|(row, _)| row));
                self.newest = (self.newest + EXTRAPOLATION.len() - 1) % EXTRAPOLATION.len();
                self.history[self.newest] = rates;
            },
        );
    }
}
