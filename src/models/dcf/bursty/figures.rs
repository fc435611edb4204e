//! A bursty station's results at the fixed point, its energy among them.

use crate::contract::{ChoiceId, Declaration, Parameter, ParameterId, Points};
use crate::models::bmap::buffer::exponential::Exponential;
use crate::models::bmap::buffer::levels::Occupancy;
use crate::models::dcf::cell::{CellLanes, Cells};
use crate::models::dcf::columns::loss_prob;
use crate::models::dcf::contention::{Attempt, Contention, MBIT_PER_BIT};
use crate::models::dcf::parameters::CellParameters;
use crate::models::dcf::radio::Access;
use crate::models::numerics::matrix::Matrix;
use crate::models::traffic::arrivals::{Arrivals, FAINTEST_RATE};
use crate::simd::{Real, Simd, compiled};

pub(super) const FIGURES: usize = 17;

#[derive(Clone, Copy)]
pub(super) struct PowerParameters {
    /// Transmitting, receiving, overhearing and idle.
    watts: [ParameterId; 4],
    access: ChoiceId<Access>,
}

impl PowerParameters {
    pub fn declare(model: &mut Declaration, cell: &CellParameters) -> Self {
        let watts = [
            ("transmit_w", "power while sending", 1.65),
            ("receive_w", "power while receiving an ACK", 1.4),
            ("overhear_w", "power while others send", 1.4),
            ("idle_w", "power while the channel is idle", 1.15),
        ];
        let watts = watts.map(|(name, about, watts)| model.parameter(Parameter::real(name, "W", about).default(watts)));
        Self { watts, access: cell.access }
    }

    /// The joules of a success and of sending the data, and the watts of overhearing and of idling.
    /// NaN under RTS/CTS, which the energy model does not cover.
    pub fn costs(&self, points: &Points, cells: &Cells, row: usize) -> [f64; 4] {
        if points.choice(self.access, row) == Access::RtsCts {
            return [f64::NAN; 4];
        }
        let ([transmit, receive, overhear, idle], timing) =
            (self.watts.map(|id| points.get(id, row)), cells.of(row).timing);
        let success =
            transmit * timing.data + receive * timing.ack + idle * (timing.success - timing.data - timing.ack).max(0.0);
        [success, transmit * timing.data, overhear, idle]
    }
}

/// One station in each lane.
#[derive(Clone, Copy)]
pub(super) struct Sender<S: Simd> {
    pub cell: CellLanes<S>,
    pub rate: Real<S>,
    pub buffer: usize,
}

/// What a station's energy depends on, besides the contention.
#[derive(Clone, Copy)]
pub(super) struct Costs<S: Simd> {
    /// As [`PowerParameters::costs`] gives them.
    pub prices: [Real<S>; 4],
    /// The airtime of the data.
    pub data: Real<S>,
}

/// A station's queue, as it was last solved.
#[derive(Clone, Copy)]
pub(super) struct Backlog<S: Simd> {
    pub occupancy: Occupancy<S>,
    full_at_events: Real<S>,
    /// The mean time empty for each frame served.
    rest: Real<S>,
}

impl PowerParameters {
    #[inline(always)]
    pub fn gather<S: Simd>(&self, simd: S, points: &Points, cells: &Cells, rows: &[usize]) -> Costs<S> {
        let (first, mut prices) = (self.costs(points, cells, rows[0]), [Real::splat(simd, 0.0); 4]);
        let is_one_cell = cells.are_one(rows);
        for (which, lanes) in prices.iter_mut().enumerate() {
            *lanes = match is_one_cell {
                true => Real::splat(simd, first[which]),
                false => Real::gather(simd, rows, |row| self.costs(points, cells, row)[which]),
            };
        }
        Costs { prices, data: Real::gather(simd, rows, |row| cells.of(row).timing.data) }
    }
}

impl<S: Simd> Sender<S> {
    /// (1 − P₀)·A/B, and A/B. It leaves `queue` solved.
    #[inline(always)]
    pub fn map<M: Matrix<S>>(&self, queue: &mut Exponential<S, M>, contention: &Contention<S>) -> [Real<S>; 2] {
        let effort = self.cell.backoff.effort(&contention.attempt);
        queue.solve(effort.service_time(contention));
        let ceiling = effort.saturated_attempt_prob();
        [queue.levels.occupancy(&queue.admission).busy * ceiling, ceiling]
    }

    #[inline(always)]
    pub fn backlog<M: Matrix<S>>(&self, queue: &Exponential<S, M>, contention: &Contention<S>) -> Backlog<S> {
        let effort = self.cell.backoff.effort(&contention.attempt);
        let occupancy = queue.levels.occupancy(&queue.admission);
        let rest = queue.within_range(effort.service_time(contention)) * occupancy.empty / occupancy.busy;
        Backlog { occupancy, full_at_events: queue.levels.full_at_events(&queue.admission), rest }
    }

    /// Every real column, in the order in which the model declares them.
    #[inline(never)]
    pub fn figures(
        &self,
        attempt_prob: Real<S>,
        contention: &Contention<S>,
        backlog: &Backlog<S>,
        costs: &Costs<S>,
    ) -> [Real<S>; FIGURES] {
        compiled(
            attempt_prob.simd(),
            #[inline(always)]
            || {
                let Contention { attempt, mean_slot, busy_slot, .. } = *contention;
                let Attempt { collision_prob, clear_prob, lost_prob, success_prob, .. } = attempt;
                let effort = self.cell.backoff.effort(&attempt);
                let service_time = effort.service_time(contention);
                let [blocking_prob, queue_length, delay, wait] =
                    backlog.occupancy.measures(self.buffer, self.rate, service_time);
                // 1 − drop = A(1 − p_f), which keeps its digits when nearly every frame is dropped.
                let delivered = success_prob / effort.frames_per_attempt;
                let frames = backlog.occupancy.busy / service_time * delivered * self.cell.channel.stations;

                let [success, sending, overhear, idle] = costs.prices;
                let listening = (idle * clear_prob).mul_add(self.cell.channel.durations.slot, overhear * busy_slot);
                let attempts = 1.0 / success_prob;
                let collisions = collision_prob * attempts * idle.mul_add(contention.collision - costs.data, sending)
                    + lost_prob * attempts * idle.mul_add(contention.success - costs.data, sending);
                let backoff = effort.countdown * attempts * listening;
                // An idle station delivers no frame to charge its listening to.
                let empty =
                    self.rate.gt(FAINTEST_RATE).select(backlog.rest * listening / (mean_slot * delivered), f64::NAN);
                let mut figures = [
                    attempt_prob,
                    collision_prob,
                    effort.drop_prob,
                    frames * self.cell.bits_per_success * MBIT_PER_BIT,
                    service_time,
                    self.cell.backoff.service_deviation(contention),
                    blocking_prob,
                    loss_prob(blocking_prob, effort.drop_prob),
                    queue_length,
                    delay,
                    wait,
                    backlog.full_at_events,
                    success,
                    collisions,
                    backoff,
                    empty,
                    success + collisions + backoff + empty,
                ];
                for figure in &mut figures {
                    *figure = Arrivals::without_faint_traces(self.rate, *figure);
                }
                figures
            },
        )
    }
}
