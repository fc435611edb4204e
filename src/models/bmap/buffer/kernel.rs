//! Solving a group of finite queues on lanes, in the steady state.

use super::Buffer;
use super::exponential::Exponential;
use super::general::{DELAY_CUTS, FINEST_CUT, General};
use super::levels::{Admission, Levels};
use crate::contract::{Points, Results, Status};
use crate::models::bmap::delay::exponential::ErlangMixture;
use crate::models::bmap::delay::fixed::FixedDelay;
use crate::models::bmap::delay::gamma::GammaDelay;
use crate::models::numerics::distribution::{Distribution, NEARLY_FIXED};
use crate::models::numerics::matrix::Matrix;
use crate::models::numerics::storage::{WithMatrix, WithMatrixOn, with_phases, with_scalar_phases};
use crate::models::traffic::arrivals::Arrivals;
use crate::models::traffic::process::Size;
use crate::simd::{InstructionSet, Real, Scalar, Simd, compiled};

/// General service keeps several matrices for each level. Beyond this K·m², lanes would take too much memory.
const MAX_ENTRIES_ON_LANES: usize = 100_000;
/// What the series leave out until the results have shown what they need.
const FIRST_CUT: f64 = 1e-24;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Service {
    Fixed,
    Exponential,
    Gamma,
}

impl Service {
    pub fn with_scv(scv: f64) -> Self {
        match scv {
            ..=NEARLY_FIXED => Self::Fixed,
            1.0 => Self::Exponential,
            _ => Self::Gamma,
        }
    }
}

/// What the rows of one kernel have in common.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Shape {
    pub size: Size,
    pub buffer: usize,
    pub servers: usize,
    pub service: Service,
}

pub(super) struct Group<'a> {
    pub model: &'a Buffer,
    pub points: &'a Points,
    pub arrivals: &'a Arrivals<'a>,
    pub shape: Shape,
    pub rows: &'a [usize],
    pub results: &'a mut Results,
}

impl Group<'_> {
    pub fn solve(self, instructions: InstructionSet) {
        let Shape { size, buffer, service, .. } = self.shape;
        if service != Service::Exponential && buffer * size.phases.pow(2) > MAX_ENTRIES_ON_LANES {
            with_scalar_phases(size.phases, self)
        } else {
            with_phases(instructions, size.phases, self)
        }
    }

    /// Sets `admission` to the rows' traffic, with a mean service as the unit of time. Returns λ and that unit.
    #[inline(always)]
    fn load<S: Simd, M: Matrix<S>>(&self, simd: S, rows: &[usize], admission: &mut Admission<S, M>) -> [Real<S>; 2] {
        let rate = self.arrivals.gather(simd, rows, &mut admission.d);
        let service_time = Real::gather(simd, rows, |row| self.points.get(self.model.queue.service_time_s, row));
        for rates in &mut admission.d {
            *rates = rates.scaled(service_time);
        }
        admission.update();
        [rate, service_time]
    }

    /// Returns the mean delay, in services.
    #[inline(always)]
    fn store<S: Simd, M: Matrix<S>>(
        &mut self,
        rows: &[usize],
        levels: &Levels<S, M>,
        admission: &Admission<S, M>,
        [rate, service_time]: [Real<S>; 2],
    ) -> Real<S> {
        let (model, occupancy) = (self.model, levels.occupancy(admission));
        let measures = occupancy.measures(self.shape.buffer, rate * service_time, service_time);
        let shares = [(model.empty_prob, occupancy.empty), (model.full_prob, occupancy.full)];
        for (column, value) in model.measures.into_iter().zip(measures).chain(shares) {
            self.results.scatter(column, rows, Arrivals::without_faint_traces(rate, value));
        }
        if self.results.wants(model.distribution) {
            for (lane, &row) in rows.iter().enumerate() {
                self.results.set_list(model.distribution, row, levels.distribution(lane));
            }
        }
        measures[2] / service_time
    }

    fn store_delay(&mut self, row: usize, delay: &mut dyn Distribution) {
        let unit = self.points.get(self.model.queue.service_time_s, row);
        self.model.delay_columns.store(delay, unit, self.points, row, self.results);
    }

    fn solve_exponential<S: Simd, M: Matrix<S>>(mut self, simd: S) {
        let mut queue = Exponential::<S, M>::new(simd, self.shape.size, self.shape.buffer);
        queue.levels.servers = self.shape.servers;
        let wants_delays = self.model.delay_columns.are_wanted(self.results);
        compiled(
            simd,
            #[inline(always)]
            || {
                for rows in self.rows.chunks(Real::<S>::LANES) {
                    let scales = self.load(simd, rows, &mut queue.admission);
                    queue.solve(Real::splat(simd, 1.0));
                    self.store(rows, &queue.levels, &queue.admission, scales);
                    if wants_delays {
                        let frames = queue.levels.admitted_by_place(&queue.admission);
                        for (lane, &row) in rows.iter().enumerate() {
                            let frames: Vec<f64> = frames.iter().map(|rate| rate.lanes()[lane]).collect();
                            self.store_delay(row, &mut ErlangMixture::new(&frames, self.shape.servers));
                        }
                    }
                }
            },
        );
    }

    fn solve_general<S: Simd, M: Matrix<S>>(mut self, simd: S) {
        let mut admission = Admission::new(&M::zeros(simd, self.shape.size.phases), self.shape.size.largest_batch);
        let mut cut = FIRST_CUT;
        for rows in self.rows.chunks(Real::<S>::LANES) {
            let Err(reason) = self.try_general(simd, rows, &mut admission, &mut cut) else { continue };
            // A row that is beyond a limit must not take the others with it.
            for &row in rows {
                let mut cut = FIRST_CUT;
                let alone = if rows.len() == 1 {
                    Err(reason)
                } else {
                    self.try_general(simd, &[row], &mut admission, &mut cut)
                };
                alone.unwrap_or_else(|reason| self.results.fail(row, Status::NotConverged, reason));
            }
        }
    }

    /// `cut` is a guess at what the series may leave out, and becomes one for the next rows.
    #[inline(never)]
    fn try_general<S: Simd, M: Matrix<S>>(
        &mut self,
        simd: S,
        rows: &[usize],
        admission: &mut Admission<S, M>,
        cut: &mut f64,
    ) -> Result<(), &'static str> {
        let (queue, scv, mean) = compiled(
            simd,
            #[inline(always)]
            || {
                let scales = self.load(simd, rows, admission);
                let scv = Real::gather(simd, rows, |row| self.points.get(self.model.queue.service_scv, row));
                let queue = loop {
                    let queue = General::solve(admission, scv, self.shape.buffer, *cut)?;
                    let harmless = queue.harmless_cut(admission, scales[0] * scales[1]);
                    if std::mem::replace(cut, (0.01 * harmless).max(FINEST_CUT)) <= harmless {
                        break queue;
                    }
                };
                let mean = self.store(rows, &queue.levels, admission, scales);
                Ok::<_, &str>((queue, scv, mean))
            },
        )?;
        if self.model.delay_columns.are_wanted(self.results) {
            let is_fixed = self.shape.service == Service::Fixed;
            let cut = DELAY_CUTS[usize::from(!is_fixed)];
            for (lane, backlog) in queue.backlogs(&admission.d, scv, cut, rows.len())?.into_iter().enumerate() {
                let delay: &mut dyn Distribution = match is_fixed {
                    true => &mut FixedDelay::new(backlog, 0.0, cut),
                    false => &mut GammaDelay::inverted(backlog, scv.lanes()[lane], mean.lanes()[lane]),
                };
                self.store_delay(rows[lane], delay);
            }
        }
        Ok(())
    }
}

impl WithMatrix for Group<'_> {
    type Output = ();

    fn with_matrix<S: Simd, M: Matrix<S>>(self, simd: S) {
        match self.shape.service {
            Service::Exponential => self.solve_exponential::<S, M>(simd),
            Service::Fixed | Service::Gamma => self.solve_general::<S, M>(simd),
        }
    }
}

impl WithMatrixOn<Scalar> for Group<'_> {
    type Output = ();

    fn with_matrix_on<M: Matrix<Scalar>>(self) {
        self.solve_general::<Scalar, M>(Scalar::new());
    }
}
