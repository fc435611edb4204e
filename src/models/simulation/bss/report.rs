//! From the replications of one row to its figures, each with its interval.

use super::scenario::{Arrivals, Scenario, Stream};
use crate::models::bss::columns::FlowColumns;
use crate::models::simulation::estimates::{Estimate, Intervals};
use crate::models::simulation::run::Observations;
use crate::models::simulation::settling::Evidence;
use crate::models::simulation::tally::Tally;

const NULL: Estimate = [f64::NAN; 2];

pub(super) struct Report<'a> {
    scenario: &'a Scenario,
    streams: Vec<Observations>,
    channel: Observations,
    intervals: Intervals,
}

/// The largest figure, with its place.
fn worst(estimates: impl Iterator<Item = Estimate>) -> Option<(usize, Estimate)> {
    estimates.enumerate().filter(|(_, [value, _])| !value.is_nan()).max_by(|(_, a), (_, b)| a[0].total_cmp(&b[0]))
}

impl<'a> Report<'a> {
    /// The channel's observations follow the streams'.
    pub fn new(scenario: &'a Scenario, mut streams: Vec<Observations>) -> Self {
        let channel = streams.pop().unwrap_or_default();
        Self { scenario, streams, intervals: Intervals::new(channel.tallies.len()), channel }
    }

    fn of(&self, is_chosen: impl Fn(&Stream) -> bool) -> Vec<&Observations> {
        let streams = self.streams.iter().zip(&self.scenario.streams);
        streams.filter(|(_, stream)| is_chosen(stream)).map(|(observed, _)| observed).collect()
    }

    pub fn evidence(&self) -> Evidence {
        // There, a dropped packet counts as served.
        let with_drops = |tally: &Tally| Tally { served: tally.served + tally.dropped, ..*tally };
        let of_kind = |is_tcp| {
            let streams = self.of(|stream| matches!(self.scenario.arrivals[stream.flow], Arrivals::Tcp) == is_tcp);
            streams.iter().map(|observed| observed.tallies.iter().map(with_drops).collect()).collect()
        };
        Evidence { queued: of_kind(false), saturated: of_kind(true) }
    }

    fn total(&self, streams: &[&Observations], part: impl Fn(&Tally) -> f64) -> Estimate {
        let sum = |replication: usize| streams.iter().fold(0.0, |sum, stream| sum + part(&stream.tallies[replication]));
        self.intervals.mean((0..self.channel.tallies.len()).map(|replication| (sum(replication), 1.0)))
    }

    /// An exchange counts where it ends, so one that began before a very short window can outlast it.
    fn share_of_time(&self, streams: &[&Observations]) -> Estimate {
        let links = self.scenario.cell.links as f64;
        let [share, interval] = self.total(streams, |tally| tally.airtime_s / (links * tally.observed_s));
        [share.min(1.0), interval]
    }

    pub fn throughput_mbps(&self) -> Estimate {
        self.total(&self.of(|_| true), |tally| tally.throughput_mbps)
    }

    pub fn channel_utilisation(&self) -> Estimate {
        self.share_of_time(&[&self.channel])
    }

    pub fn airtime_share(&self, group: usize) -> Estimate {
        self.share_of_time(&self.of(|stream| stream.group == group))
    }

    pub fn flow(&self, flow: usize) -> FlowColumns<Estimate> {
        let (streams, intervals) = (self.of(|stream| stream.flow == flow), self.intervals);
        let of_worst = |figure: &dyn Fn(&Observations) -> Estimate| {
            worst(streams.iter().map(|stream| figure(stream))).map_or(NULL, |(_, estimate)| estimate)
        };
        let mean =
            |stream: &Observations, sums: fn(&Tally) -> (f64, f64)| intervals.mean(stream.tallies.iter().map(sums));
        // Packets from before a window can be lost within it.
        let losses = |tally: &Tally| ((tally.refused + tally.dropped).min(tally.offered), tally.offered);
        let slowest = worst(streams.iter().map(|stream| mean(stream, |tally| (tally.delay_s, tally.served))));
        FlowColumns {
            throughput_mbps: self.total(&streams, |tally| tally.throughput_mbps),
            loss_prob: of_worst(&|stream| intervals.chance(stream.tallies.iter().map(losses))),
            delay_s: slowest.map_or(NULL, |(_, delay)| delay),
            delay_p95_s: of_worst(&|stream| stream.delays.quantile(95)),
            delay_p99_s: of_worst(&|stream| stream.delays.quantile(99)),
            aggregate_mean: slowest
                .map_or(NULL, |(place, _)| mean(streams[place], |tally| (tally.carried, tally.attempts))),
        }
    }
}
