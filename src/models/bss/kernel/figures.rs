//! What a model reports of the last pass, as a list of numbers.

use super::delays::LineFigures;
use super::inputs::listed;
use super::layout::{Arrivals, Layout};
use super::number::{Lanes, Number};
use super::{Kernel, apart};

const SECONDS_PER_US: f64 = 1e-6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Report {
    /// [`ChannelFigures`], then [`FlowFigures`] for each flow, then each group's share of airtime.
    Flows,
    /// [`StationFigures`], of a layout with one line.
    Station,
}

listed! {
    pub(crate) struct ChannelFigures {
        throughput_mbps,
        channel_utilisation,
        /// The highest of any contender.
        collision_prob,
        /// The highest of any line that is not TCP's: what it offers over what it could send.
        queue_load,
    }
}

listed! {
    /// Of a flow without clients, all are 0.
    pub(crate) struct FlowFigures { throughput_mbps, loss_prob, delay_s, delay_p95_s, delay_p99_s, aggregate_mean }
}

listed! {
    /// A frame counts until its reply ends.
    pub(crate) struct StationFigures {
        throughput_mbps,
        blocking_prob,
        drop_prob,
        loss_prob,
        queue_length,
        delay_s,
        collision_prob,
        aggregate_mean,
        attempt_prob,
        delay_p95_s,
        delay_p99_s,
    }
}

impl Report {
    pub fn len(self, layout: &Layout) -> usize {
        match self {
            Self::Flows => Self::of_flow(layout.flows) + layout.groups,
            Self::Station => StationFigures::<f64>::LEN,
        }
    }

    /// Where a flow's figures start. The groups' follow the last flow's.
    #[inline(always)]
    pub fn of_flow(flow: usize) -> usize {
        ChannelFigures::<f64>::LEN + flow * FlowFigures::<f64>::LEN
    }
}

impl<L: Lanes> Kernel<'_, L> {
    /// `state` is what the last pass started from.
    #[inline(always)]
    pub fn report(&self, report: Report, state: &[Number<L>], figures: &mut [Number<L>]) {
        match report {
            Report::Flows => apart!(state[0], self.report_flows(state, figures)),
            Report::Station => apart!(state[0], figures.copy_from_slice(&self.station(state).list())),
        }
    }

    #[inline(always)]
    fn report_flows(&self, state: &[Number<L>], figures: &mut [Number<L>]) {
        let (layout, zero) = (self.layout, self.constant(0.0));
        figures.fill(zero);
        let mut channel = ChannelFigures::read(figures);
        channel.channel_utilisation = self.beacon_share();
        let mut lines = Vec::with_capacity(layout.lines.len());
        for (place, contender) in layout.contenders.iter().enumerate() {
            let shared = if layout.is_fifo_ap(place) { Some(self.shared_backlog(state, place)) } else { None };
            lines.clear();
            for line in contender.lines.clone() {
                let route = layout.lines[line].route;
                let exists = self.inputs().group(route.group).count.min(1.0);
                channel.collision_prob = channel.collision_prob.max(exists * self.demands[place].collision_prob);
                if route.arrivals == Arrivals::Acks {
                    continue;
                }
                let backlog = match shared {
                    Some(backlog) => backlog,
                    None => self.own_backlog(state, line),
                };
                if route.arrivals != Arrivals::Segments {
                    channel.queue_load = channel.queue_load.max(exists * backlog.load);
                }
                lines.push((line, self.line_figures(state, line, backlog, true)));
            }
            if contender.group.is_none() {
                self.share_the_buffer(place, &mut lines);
            }
            for &(line, own) in &lines {
                channel.throughput_mbps +=
                    self.add_line(line, own, &mut figures[Report::of_flow(layout.lines[line].route.flow)..]);
            }
            channel.channel_utilisation += self.add_airtime(place, &mut figures[Report::of_flow(layout.flows)..]);
        }
        // The contenders' estimates can add up to a little more than there is.
        let excess = channel.channel_utilisation.max(1.0);
        channel.channel_utilisation = channel.channel_utilisation.min(1.0);
        for share in &mut figures[Report::of_flow(layout.flows)..] {
            *share = *share / excess;
        }
        figures[..ChannelFigures::<f64>::LEN].copy_from_slice(&channel.list());
    }

    /// Adds a line to its flow's figures, and returns its clients' throughput.
    #[inline(always)]
    fn add_line(&self, line: usize, own: LineFigures<L>, figures: &mut [Number<L>]) -> Number<L> {
        let clients = self.inputs().group(self.layout.lines[line].route.group).count;
        let (flow, exists) = (FlowFigures::read(figures), clients.min(1.0));
        let (throughput_mbps, unit) =
            (clients * self.cell().access_points * own.throughput_mbps, exists * SECONDS_PER_US);
        let delay_s = unit * own.delay.mean();
        let delay_p95_s = flow.delay_p95_s.max(unit * own.delay.exceeded(0.05));
        let worst = FlowFigures {
            throughput_mbps: flow.throughput_mbps + throughput_mbps,
            loss_prob: flow.loss_prob.max(exists * own.blocking_prob.between(own.drop_prob, 1.0)),
            delay_s: flow.delay_s.max(delay_s),
            delay_p95_s,
            delay_p99_s: flow.delay_p99_s.max(unit * own.delay.exceeded(0.01)).max(delay_p95_s),
            // Of two that tie, the first counts, whatever the rounding.
            aggregate_mean: (1.001 * flow.delay_s).if_below(delay_s, own.aggregate_mean, flow.aggregate_mean),
        };
        figures[..FlowFigures::<f64>::LEN].copy_from_slice(&worst.list());
        throughput_mbps
    }

    /// Adds a contender's exchanges to the groups' shares, and returns the share of time that it holds the channel.
    #[inline(always)]
    fn add_airtime(&self, contender: usize, shares: &mut [Number<L>]) -> Number<L> {
        let (layout, demand) = (self.layout, self.demands[contender]);
        let per_link = self.cell().access_points * (1.0 / f64::from(layout.features.links));
        let mut held = self.constant(0.0);
        for queue in layout.contenders[contender].queues.clone() {
            let (exchange, group) = (self.exchanges[queue], layout.queues[queue].group);
            let rate = per_link * self.inputs().group(group).count * exchange.rate * exchange.share;
            let attempts = (1.0 - exchange.continues) * exchange.effort.attempts;
            let (collided, clear) = (attempts * demand.collision_prob, attempts * (1.0 - demand.collision_prob));
            let own = (exchange.continues + clear) * exchange.time.mean
                + collided * demand.collision_share * demand.collision.mean;
            shares[group] += rate * own;
            held += rate * (own + exchange.continues * self.cell().sifs + clear * demand.cf_end);
        }
        held
    }

    #[inline(always)]
    fn station(&self, state: &[Number<L>]) -> StationFigures<Number<L>> {
        let (own, demand) = (self.line_figures(state, 0, self.own_backlog(state, 0), false), self.demands[0]);
        let (stations, flow) = (self.inputs().group(0).count, self.inputs().flow(0));
        let delay = own.delay.mean() + own.until_reply;
        let accepted = flow.rate_mbps / (8.0 * flow.packet_bytes) * (1.0 - own.blocking_prob);
        // A slot is idle, or one busy period. In the rest of its time a station counts down.
        let clear = stations * demand.attempts * (1.0 - demand.collision_prob);
        let collided = stations * demand.attempts * demand.collision_prob * demand.collision_share;
        let busy = clear * (demand.hold.mean + demand.aifs) + collided * (demand.collision.mean + demand.aifs);
        let slots = (clear + collided + (1.0 - busy).max(0.0) / self.cell().slot).max(demand.attempts * demand.slots);
        StationFigures {
            throughput_mbps: stations * own.throughput_mbps,
            blocking_prob: own.blocking_prob,
            drop_prob: own.drop_prob,
            loss_prob: own.blocking_prob.between(own.drop_prob, 1.0),
            queue_length: (accepted * delay).min(self.cell().client_buffer),
            delay_s: delay * SECONDS_PER_US,
            delay_p95_s: (own.delay.exceeded(0.05) + own.until_reply) * SECONDS_PER_US,
            delay_p99_s: (own.delay.exceeded(0.01).max(own.delay.exceeded(0.05)) + own.until_reply) * SECONDS_PER_US,
            collision_prob: demand.collision_prob,
            aggregate_mean: own.aggregate_mean,
            attempt_prob: demand.resting.between(1.0 / demand.slots, demand.attempts / slots),
        }
    }
}
