//! A bursty station in a cell with classes.

use super::figures::{Costs, PowerParameters, Sender};
use crate::contract::Shader;
use crate::models::bmap::buffer::exponential::{Exponential, objection};
use crate::models::dcf::classes::{Member, Method, Mixed, OperatingPoint, Population, Report, Station};
use crate::models::dcf::contention::Contention;
use crate::models::numerics::matrix::Matrix;
use crate::models::numerics::storage::{WithMatrixOn, with_fixed_phases, with_scalar_phases};
use crate::models::traffic::arrivals::Arrivals;
use crate::models::traffic::process::Size;
use crate::simd::{Real, Scalar, Simd, compiled};

/// A station but for its queue, whose type depends on the phases.
struct Parts<'a, S: Simd> {
    powers: &'a PowerParameters,
    member: &'a Member<'a>,
    size: Size,
    sender: Sender<S>,
    costs: Costs<S>,
}

struct Buffered<'a, S: Simd, M: Matrix<S>> {
    parts: Parts<'a, S>,
    queue: Exponential<S, M>,
}

fn arrivals<'a>(member: &'a Member) -> &'a Arrivals<'a> {
    member.arrivals.as_ref().expect("this model declares a traffic for each class")
}

impl<'a, S: Simd> Parts<'a, S> {
    fn new(simd: S, powers: &'a PowerParameters, member: &'a Member, row: usize) -> Self {
        let (cell, rate) = (member.cells.gather(simd, &[row]), Real::splat(simd, 0.0));
        let (sender, costs) =
            (Sender { cell, rate, buffer: member.buffer(row) }, Costs { prices: [rate; 4], data: rate });
        Self { powers, member, size: arrivals(member).size(row).expect("the row has a method"), sender, costs }
    }
}

impl Population for PowerParameters {
    fn method(&self, member: &Member, row: usize) -> Result<Method, &'static str> {
        let size = arrivals(member).size(row)?;
        objection(size, member.buffer(row)).map_or(Ok(Method::Matrices(size)), Err)
    }

    fn station<'a, S: Simd>(&'a self, simd: S, member: &'a Member, row: usize) -> Box<dyn Station<S> + 'a> {
        let parts = Parts::new(simd, self, member, row);
        with_fixed_phases(parts.size.phases, parts)
    }

    fn scalar_station<'a>(&'a self, member: &'a Member, row: usize) -> Box<dyn Station<Scalar> + 'a> {
        let parts = Parts::new(Scalar::new(), self, member, row);
        with_scalar_phases(parts.size.phases, parts)
    }

    fn shader(model: &Mixed<Self>) -> Option<&dyn Shader> {
        model.with_few_classes()
    }
}

impl<'a, S: Simd> WithMatrixOn<S> for Parts<'a, S> {
    type Output = Box<dyn Station<S> + 'a>;

    fn with_matrix_on<M: Matrix<S> + 'static>(self) -> Self::Output {
        let queue = Exponential::<S, M>::new(self.sender.rate.simd(), self.size, self.sender.buffer);
        Box::new(Buffered { parts: self, queue })
    }
}

impl<S: Simd, M: Matrix<S>> Station<S> for Buffered<'_, S, M> {
    fn load(&mut self, rows: &[usize]) {
        let Parts { powers, member, sender, costs, .. } = &mut self.parts;
        let simd = sender.rate.simd();
        compiled(
            simd,
            #[inline(always)]
            || {
                sender.cell = member.cells.gather(simd, rows);
                sender.rate = arrivals(member).gather(simd, rows, &mut self.queue.admission.d);
                self.queue.admission.update();
                *costs = powers.gather(simd, member.points, &member.cells, rows);
            },
        );
    }

    fn map(&mut self, contention: &Contention<S>) -> [Real<S>; 2] {
        compiled(
            contention.success.simd(),
            #[inline(always)]
            || self.parts.sender.map(&mut self.queue, contention),
        )
    }

    fn report(&mut self, &OperatingPoint { attempt_prob, ref contention }: &OperatingPoint<S>) -> Report<S> {
        let Parts { sender, costs, .. } = &self.parts;
        compiled(
            attempt_prob.simd(),
            #[inline(always)]
            || {
                let (backlog, effort) =
                    (sender.backlog(&self.queue, contention), sender.cell.backoff.effort(&contention.attempt));
                Report {
                    values: sender.figures(attempt_prob, contention, &backlog, costs).to_vec(),
                    served: backlog.occupancy.busy / effort.service_time(contention),
                }
            },
        )
    }

    fn distribution(&self, lane: usize) -> Vec<f64> {
        self.queue.levels.distribution(lane)
    }
}
