//! `bmap-buffer`: BMAP/G/1/K, in the steady state or at a given time.

pub(crate) mod exponential;
mod general;
pub(crate) mod levels;
mod shader;
mod transient;

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use self::exponential::Exponential;
use self::levels::{Admission, Levels};
use super::parameters::QueueParameters;
use crate::contract::{
    Declaration, Definition, Model, Output, OutputId, Parameter, ParameterId, Points, Results, Setup, Shader,
    Simulator, Status,
};
use crate::error::Result;
use crate::models::traffic::arrivals::Arrivals;
use crate::models::traffic::matrix::Matrix;
use crate::models::traffic::process::Size;
use crate::models::traffic::storage::{WithMatrix, WithScalarMatrix, with_phases, with_scalar_phases};
use crate::simd::{InstructionSet, Real, Scalar, Simd, compiled};

pub(super) const DEFINITION: Definition = Definition {
    name: "bmap-buffer",
    summary: "one queue with bursty arrivals and a finite buffer (BMAP/G/1/K)",
    sections: &["traffic"],
    build,
};

struct Buffer {
    queue: QueueParameters,
    buffer: ParameterId,
    time_s: ParameterId,
    /// The sweep gives `time_s`, which neither the shader nor the simulator has.
    is_transient: bool,
    empty_prob: OutputId,
    full_prob: OutputId,
    /// Blocking, queue length, delay and wait.
    measures: [OutputId; 4],
    distribution: OutputId,
}

pub(crate) fn distribution_output() -> Output {
    Output::list("queue_distribution", "", "the chance of each queue length, from 0 to `buffer`")
}

fn build(setup: &Setup, model: &mut Declaration) -> Result<Box<dyn Model>> {
    let queue = QueueParameters::declare(setup, model)?;
    let buffer = model.parameter(QueueParameters::buffer());
    let about = "gives the state at this time after an empty start, in place of the steady state";
    let time_s = model.parameter(Parameter::real("time_s", "s", about).optional());
    let steady = |name, unit, about| Output::real(name, unit, about).only_without(time_s);
    Ok(Box::new(Buffer {
        queue,
        buffer,
        time_s,
        is_transient: setup.is_given("time_s"),
        empty_prob: model.output(Output::real("empty_prob", "", "the chance that the queue is empty")),
        full_prob: model.output(Output::real("full_prob", "", "the chance that the buffer is full")),
        measures: [
            steady("blocking_prob", "", "the share of frames refused"),
            Output::real("queue_length", "frames", "mean frames, the one in service included"),
            steady("delay_s", "s", "mean time from arrival to the end of service"),
            steady("wait_s", "s", "mean time from arrival to the start of service"),
        ]
        .map(|output| model.output(output)),
        distribution: model.output(distribution_output()),
    }))
}

impl Model for Buffer {
    fn solve(&self, instructions: InstructionSet, points: &Points, results: &mut Results) {
        let arrivals = &self.queue.arrivals(points);
        let mut groups: BTreeMap<(Size, usize, bool), Vec<usize>> = BTreeMap::new();
        for row in 0..points.len() {
            let buffer = points.whole(self.buffer, row);
            let is_exponential = points.get(self.queue.service_scv, row) == 1.0;
            let size = arrivals.size(row).and_then(|size| exponential::objection(size, buffer).map_or(Ok(size), Err));
            match size {
                Err(reason) => results.fail(row, Status::Invalid, reason),
                Ok(size) if points.get(self.time_s, row).is_nan() => {
                    groups.entry((size, buffer, is_exponential)).or_default().push(row);
                }
                Ok(_) if is_exponential => self.solve_transient(points, arrivals, row, results),
                Ok(_) => results.fail(row, Status::Invalid, "`time_s` needs exponential service: `service_scv` = 1"),
            }
        }
        for ((size, buffer, is_exponential), rows) in groups {
            let group = Group { model: self, points, arrivals, size, buffer, rows: &rows, results };
            if is_exponential {
                with_phases(instructions, size.phases, group)
            } else {
                with_scalar_phases(size.phases, group)
            }
        }
    }

    fn simulator(&self) -> Option<Simulator> {
        (!self.is_transient).then_some(Simulator { model: "queue-sim", assumes: &[], only: &[] })
    }

    fn is_exact(&self) -> bool {
        true
    }

    fn shader(&self) -> Option<&dyn Shader> {
        (!self.is_transient).then_some(self)
    }

    fn batch_points(&self) -> RangeInclusive<usize> {
        8..=1024
    }
}

impl Buffer {
    fn solve_transient(&self, points: &Points, arrivals: &Arrivals, row: usize, results: &mut Results) {
        let (process, buffer) = (arrivals.piece(row).at(arrivals.rates[row]), points.whole(self.buffer, row));
        let time = if arrivals.is_idle(row) { 0.0 } else { points.get(self.time_s, row) };
        match transient::solve(&process, points.get(self.queue.service_time_s, row), buffer, time) {
            Ok(chances) => {
                results.set(self.empty_prob, row, chances[0]);
                results.set(self.full_prob, row, chances[buffer]);
                let length: f64 = chances.iter().enumerate().map(|(length, chance)| length as f64 * chance).sum();
                results.set(self.measures[1], row, length.min(buffer as f64));
                results.set_list(self.distribution, row, chances);
            }
            Err(reason) => results.fail(row, Status::NotConverged, reason),
        }
    }
}

/// Steady-state rows that one kernel can take.
struct Group<'a> {
    model: &'a Buffer,
    points: &'a Points,
    arrivals: &'a Arrivals<'a>,
    size: Size,
    buffer: usize,
    rows: &'a [usize],
    results: &'a mut Results,
}

impl Group<'_> {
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

    #[inline(always)]
    fn store<S: Simd, M: Matrix<S>>(
        &mut self,
        rows: &[usize],
        levels: &Levels<S, M>,
        admission: &Admission<S, M>,
        [rate, service_time]: [Real<S>; 2],
    ) {
        let (model, occupancy) = (self.model, levels.occupancy(admission));
        let measures = occupancy.measures(self.buffer, rate * service_time, service_time);
        let shares = [(model.empty_prob, occupancy.empty), (model.full_prob, occupancy.full)];
        for (column, value) in model.measures.into_iter().zip(measures).chain(shares) {
            self.results.scatter(column, rows, Arrivals::without_faint_traces(rate, value));
        }
        if self.results.wants(model.distribution) {
            for (lane, &row) in rows.iter().enumerate() {
                self.results.set_list(model.distribution, row, levels.distribution(lane));
            }
        }
    }
}

/// Exponential service.
impl WithMatrix for Group<'_> {
    type Output = ();

    fn with_matrix<S: Simd, M: Matrix<S>>(mut self, simd: S) {
        let mut queue = Exponential::<S, M>::new(simd, self.size, self.buffer);
        compiled(
            simd,
            #[inline(always)]
            || {
                for rows in self.rows.chunks(Real::<S>::LANES) {
                    let scales = self.load(simd, rows, &mut queue.admission);
                    queue.solve(Real::splat(simd, 1.0));
                    self.store(rows, &queue.levels, &queue.admission, scales);
                }
            },
        );
    }
}

/// Any other service.
impl WithScalarMatrix for Group<'_> {
    type Output = ();

    fn with_scalar_matrix<M: Matrix<Scalar>>(mut self) {
        let simd = Scalar::new();
        let mut admission = Admission::new(&M::zeros(simd, self.size.phases), self.size.largest_batch);
        for &row in self.rows {
            let scales = self.load(simd, &[row], &mut admission);
            match general::solve(&admission, self.points.get(self.model.queue.service_scv, row), self.buffer) {
                Ok(levels) => self.store(&[row], &levels, &admission, scales),
                Err(reason) => self.results.fail(row, Status::NotConverged, reason),
            }
        }
    }
}
