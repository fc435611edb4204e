//! One replication of an access point and its clients.

use rand::RngExt;

use super::layout::{Cargo, Layout};
use super::scenario::{Arrivals, Scenario};
use super::traffic::Traffic;
use crate::models::bss::cell::TCP_HEADER_BYTES;
use crate::models::dcf::contention::MBIT_PER_BIT;
use crate::models::simulation::Random;
use crate::models::simulation::mac::{Event, Mac, SharedMedium};
use crate::models::simulation::measure::Running;
use crate::models::simulation::run::Start;
use crate::models::simulation::tally::{Histogram, Record, Tally, Window};

const MAX_LINKS: usize = 3;

struct Replication<'a>(SharedMedium<'a, Traffic<'a>, MAX_LINKS>);

impl<'a> Replication<'a> {
    fn new(scenario: &'a Scenario, start: Start, horizon: f64, random: Random) -> Self {
        let (Layout { queues, paths, .. }, cell) = (Layout::new(scenario), &scenario.cell);
        let mut mac = Mac::new(queues, random);
        let mut traffic = Traffic::new(scenario, paths, horizon, &mut mac);
        if let Start::Full = start {
            traffic.fill_buffers(&mut mac.queues);
        }
        for link in (0..cell.links).cycle().take(cell.links * cell.access_points) {
            let first = scenario.management.beacon_interval_s * mac.random.random::<f64>();
            mac.events.schedule(first, Event::Beacon, link);
        }
        Self(SharedMedium::new(mac, traffic, scenario.spacing, cell.links, scenario.management))
    }

    /// The stream and arrival of each packet that is yet to be delivered, but for TCP's ACKs.
    fn queued(&self) -> impl Iterator<Item = (usize, f64)> {
        let in_buffers = self.0.mac.queues.iter().flat_map(|queue| queue.undelivered());
        in_buffers.filter_map(|packet| {
            let path = &self.0.upper.paths[packet.tag.path as usize];
            (!matches!(path.cargo, Cargo::Acks(_))).then_some((path.stream, packet.arrival))
        })
    }
}

impl Running for Replication<'_> {
    fn run_until(&mut self, time: f64) -> Vec<Tally> {
        self.0.run_until(time);
        let sums =
            |Record { tally, .. }: &Record| Tally { early_frame_seconds: tally.delay_s, observed_s: time, ..*tally };
        let mut tallies: Vec<Tally> = self.0.upper.records.iter().map(sums).collect();
        self.queued().for_each(|(stream, arrival)| tallies[stream].early_frame_seconds += time - arrival);
        tallies.push(Tally { airtime_s: self.0.busy_s(time), observed_s: time, ..Tally::default() });
        tallies
    }

    fn take_delays(&mut self) -> Vec<Histogram> {
        let of_streams = self.0.upper.records.iter_mut().map(|record| std::mem::take(&mut record.delays));
        of_streams.chain([Histogram::default()]).collect()
    }
}

/// A record for each stream, and one more with the airtime of the whole channel.
pub(super) fn simulate(scenario: &Scenario, start: Start, window: &Window, random: Random) -> Vec<Record> {
    let mut records = Replication::new(scenario, start, window.to, random).measure(window);
    for (Record { tally, .. }, stream) in records.iter_mut().zip(&scenario.streams) {
        let headers = if let Arrivals::Tcp = scenario.arrivals[stream.flow] { TCP_HEADER_BYTES } else { 0 };
        let packet_bits = f64::from(8 * (scenario.cell.flows[stream.flow].packet_bytes - headers));
        tally.throughput_mbps = tally.served * packet_bits * MBIT_PER_BIT / tally.observed_s;
    }
    records
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::super::scenario::CATEGORIES;
    use super::*;
    use crate::models::bss::cell::{self, Bss, Direction, Flow, Group, Scheduler};
    use crate::models::dcf::airtime::{Amendment, Band, Mode};
    use crate::models::dcf::radio::Role;

    fn pick<T: Copy>(random: &mut Random, choices: &[T]) -> T {
        choices[random.random_range(0..choices.len())]
    }

    /// A small cell, often overloaded, with any mixture of features.
    fn random_scenario(random: &mut Random) -> Scenario {
        let group = |random: &mut Random| {
            let (mcs, window) = (random.random_range(0..14), pick(random, &[1, 8, 256]));
            let mode =
                Mode { amendment: Amendment::Be, mcs, band: Band::Ghz5, width_mhz: 20, streams: 1, guard_ns: 800 };
            Group {
                count: random.random_range(0..5),
                link: mode.link().unwrap(),
                is_in_range: true,
                frame_error_prob: pick(random, &[0.0, 0.1, 0.7]),
                block_ack_window: window,
                max_aggregate: window.min(pick(random, &[3, 256])),
                is_older: random.random_bool(0.3),
            }
        };
        let flow = |random: &mut Random| Flow {
            groups: pick(random, &[&[0][..], &[1], &[0, 1]]).iter().copied().collect(),
            direction: pick(random, &[Direction::Down, Direction::Up, Direction::Both]),
            access_category: pick(random, &CATEGORIES),
            traffic: pick(random, &[cell::Traffic::Poisson, cell::Traffic::Periodic, cell::Traffic::Tcp]),
            rate_mbps: pick(random, &[0.3, 10.0]),
            packet_bytes: pick(random, &[200, 1500]),
            burst_packets: pick(random, &[1, 9]),
        };
        let cell = Bss {
            access_points: pick(random, &[1, 2]),
            scheduler: pick(random, &[Scheduler::Airtime, Scheduler::Fifo]),
            ap_role: Role::AccessPoint,
            ap_buffer: pick(random, &[1, 20, 300]),
            client_buffer: pick(random, &[1, 50]),
            ofdma_users: pick(random, &[1, 4]),
            links: pick(random, &[1, 2, 3]),
            width_mhz: 20,
            sifs_ns: 16_000,
            retry_limit: pick(random, &[None, Some(0), Some(6)]),
            tcp_window_bytes: 1e5,
            groups: (0..2).map(|_| group(random)).collect(),
            flows: (0..3).map(|_| flow(random)).collect(),
        };
        let arrivals = cell.flows.iter().map(Arrivals::plain).collect();
        Scenario::new(cell, arrivals)
    }

    #[test]
    fn every_packet_is_delivered_lost_or_still_queued() {
        let (mut random, mut all) = (Random::seed_from_u64(1), Tally::default());
        for case in 0..300 {
            let (scenario, start) = (random_scenario(&mut random), pick(&mut random, &[Start::Empty, Start::Full]));
            let mut run = Replication::new(&scenario, start, 0.5, Random::seed_from_u64(case));
            for time in [0.01, 0.5] {
                let mut tallies = run.run_until(time);
                let busy = tallies.pop().unwrap().airtime_s;
                assert!(busy <= time * scenario.cell.links as f64, "case {case}");
                assert!(tallies.iter().map(|tally| tally.airtime_s).sum::<f64>() <= busy + 1e-3, "case {case}");
                for (place, tally) in tallies.iter().enumerate() {
                    let queued = run.queued().filter(|(stream, _)| *stream == place).count() as f64;
                    assert_eq!(tally.offered, tally.served + tally.refused + tally.dropped + queued, "case {case}");
                    all = all + *tally;
                }
            }
            // No delay is shorter than a preamble and a symbol.
            assert!(!run.take_delays().iter().any(|delays| delays.quantile(1e-9) < 60e-6), "case {case}");
            // No packet is left waiting while the channel has nothing else to do.
            let busy = run.0.busy_s(0.5);
            if run.queued().any(|(_, arrival)| arrival < 0.5) {
                run.run_until(0.52);
                assert!(run.0.busy_s(0.52) > busy, "case {case}");
            }
        }
        assert!([all.served, all.refused, all.dropped].iter().all(|&packets| packets > 1e4));
    }
}
