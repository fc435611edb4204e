//! An access point and its clients in the MAC's terms: rates, access categories and streams of packets.

use crate::contract::Points;
use crate::models::bss::cell::{
    BEACON_INTERVAL_NS, BEACON_NS, Bss, CF_END_NS, Flow, Group, SLOT_NS, Traffic, txop_limit_ns,
};
use crate::models::bss::exchange::{Split, subframe_bytes};
use crate::models::bss::parameters::BssParameters;
use crate::models::dcf::airtime::CONTROL_PREAMBLE_US;
use crate::models::dcf::radio::{AccessCategory, Role};
use crate::models::dcf::timing::SECONDS_PER_US;
use crate::models::simulation::mac::{AccessParameters, Management, Ppdu, Rate, Spacing};
use crate::models::simulation::run::{Demands, Start};
use crate::models::simulation::settling::Workload;
use crate::models::simulation::source::Sampler;

/// The highest first.
pub(super) const CATEGORIES: [AccessCategory; 4] =
    [AccessCategory::Voice, AccessCategory::Video, AccessCategory::BestEffort, AccessCategory::Background];
/// No exchange is shorter, with its AIFS.
const SHORTEST_EXCHANGE_S: f64 = 1e-4;
/// A run meets so many bursts of its slowest periodic flow, and lasts so long for the sake of beacons and of TCP.
const LEAST_PERIODS: f64 = 10.0;
const LEAST_S: f64 = 0.25;

fn seconds(ns: u64) -> f64 {
    ns as i64 as f64 * 1e-9
}

/// How a flow's packets come, at each client and in each direction.
pub(super) enum Arrivals {
    Poisson { mean_gap: f64 },
    Periodic { period: f64 },
    Named(Sampler),
    Tcp,
}

impl Arrivals {
    pub fn plain(flow: &Flow) -> Self {
        let gap = f64::from(flow.burst_packets) / flow.packet_rate();
        match flow.traffic {
            Traffic::Tcp => Self::Tcp,
            Traffic::Periodic => Self::Periodic { period: gap },
            Traffic::Poisson | Traffic::Named => Self::Poisson { mean_gap: gap },
        }
    }
}

/// One flow of one group of clients, in one direction. Each has its own figures.
#[derive(Clone, Copy)]
pub(super) struct Stream {
    pub flow: usize,
    pub group: usize,
    pub is_down: bool,
    /// A place in [`CATEGORIES`].
    pub category: usize,
}

pub(super) struct Scenario {
    pub cell: Bss,
    pub spacing: Spacing,
    pub management: Management,
    /// For each category.
    pub ap_access: [AccessParameters; 4],
    pub client_access: [AccessParameters; 4],
    /// For each group.
    pub downlinks: Vec<Rate>,
    pub uplinks: Vec<Rate>,
    /// For each flow.
    pub arrivals: Vec<Arrivals>,
    pub streams: Vec<Stream>,
}

fn access(cell: &Bss, category: AccessCategory, role: Role) -> AccessParameters {
    let (preset, sifs, slot) = (category.preset(role), seconds(cell.sifs_ns), seconds(SLOT_NS));
    AccessParameters {
        window: preset.window as u64,
        doublings: preset.doublings as u32,
        retry_limit: cell.retry_limit,
        aifs: sifs + preset.aifsn * slot,
        is_edca: true,
        txop_limit: txop_limit_ns(category).map_or(f64::INFINITY, seconds),
        handshake: None,
        propagation: 0.0,
        reply_timeout: sifs + slot + CONTROL_PREAMBLE_US * SECONDS_PER_US,
        collision_takes_eifs: false,
    }
}

fn whole_channel(cell: &Bss, group: Group) -> Rate {
    Rate {
        ppdu: Ppdu::ByBytes(Box::new(move |bytes| seconds(group.ppdu_ns(bytes.into())))),
        replies: (1..=group.max_aggregate).map(|packets| seconds(group.reply_ns(packets))).collect(),
        max_bytes: group.bytes_within(u64::MAX) as u32,
        block_ack_window: group.block_ack_window as usize,
        frame_error_prob: group.frame_error_prob,
        links: if group.is_older { 1 } else { cell.links },
        resource_units: Vec::new(),
    }
}

fn downlink(cell: &Bss, group: Group) -> Rate {
    let on_unit = |split: Split| Rate {
        ppdu: Ppdu::ByBytes(Box::new(move |bytes| seconds(split.share_ns(&group, bytes.into())))),
        replies: vec![seconds(split.reply_ns(&group)); group.max_aggregate as usize],
        max_bytes: split.bytes_within(&group, u64::MAX) as u32,
        ..whole_channel(cell, group)
    };
    let has_ofdma = cell.ofdma_users > 1 && !group.is_older;
    let splits = Split::all(cell.width_mhz).filter(|split| has_ofdma && split.units <= cell.ofdma_users);
    Rate { resource_units: splits.map(|split| (split.units, on_unit(split))).collect(), ..whole_channel(cell, group) }
}

impl Scenario {
    /// An error says why the row is invalid.
    pub fn read(ids: &BssParameters, points: &Points, row: usize) -> Result<Self, String> {
        let cell = ids.read(points, row)?;
        let mut arrivals = Vec::new();
        for (flow, ids) in cell.flows.iter().zip(&ids.flows) {
            arrivals.push(match (flow.traffic, &ids.named) {
                (Traffic::Named, Some(named)) if flow.rate_mbps != 0.0 => {
                    Arrivals::Named(Sampler::for_row(named, points, row, flow.packet_rate())?)
                }
                _ => Arrivals::plain(flow),
            });
        }
        Ok(Self::new(cell, arrivals))
    }

    pub fn new(cell: Bss, arrivals: Vec<Arrivals>) -> Self {
        let mut streams = Vec::new();
        for (place, flow) in cell.flows.iter().enumerate() {
            let category = CATEGORIES.iter().position(|&category| category == flow.access_category).unwrap_or_default();
            for group in flow.groups.iter().filter(|&group| cell.groups[group].count > 0) {
                let directions = [flow.direction.has_down().then_some(true), flow.direction.has_up().then_some(false)];
                let stream = |is_down| Stream { flow: place, group, is_down, category };
                streams.extend(directions.into_iter().flatten().map(stream));
            }
        }
        Self {
            spacing: Spacing::new(seconds(SLOT_NS), seconds(cell.sifs_ns), f64::INFINITY),
            management: Management {
                cf_end_s: seconds(CF_END_NS),
                beacon_s: seconds(BEACON_NS),
                beacon_interval_s: seconds(BEACON_INTERVAL_NS),
            },
            ap_access: CATEGORIES.map(|category| access(&cell, category, cell.ap_role)),
            client_access: CATEGORIES.map(|category| access(&cell, category, Role::Station)),
            downlinks: cell.groups.iter().map(|&group| downlink(&cell, group)).collect(),
            uplinks: cell.groups.iter().map(|&group| whole_channel(&cell, group)).collect(),
            arrivals,
            streams,
            cell,
        }
    }

    /// A packet's share of the longest exchange that its client's aggregates allow.
    fn packet_s(&self, stream: &Stream) -> f64 {
        let (rate, bytes) =
            (&self.uplinks[stream.group], subframe_bytes(self.cell.flows[stream.flow].packet_bytes) as u32);
        let packets = (rate.max_bytes / bytes).clamp(1, rate.max_frames());
        (rate.ppdu_s(packets, packets * bytes) + SHORTEST_EXCHANGE_S) / f64::from(packets)
    }

    /// The packets a second of all of a stream's clients, and the draws that those take. TCP's are at most so many.
    fn rates(&self, stream: &Stream) -> [f64; 2] {
        let (flow, group) = (&self.cell.flows[stream.flow], &self.cell.groups[stream.group]);
        let clients = (group.count * self.cell.access_points) as f64;
        match &self.arrivals[stream.flow] {
            Arrivals::Poisson { .. } | Arrivals::Periodic { .. } => [clients * flow.packet_rate(); 2],
            Arrivals::Named(sampler) => [sampler.arrival_rate, sampler.event_rate].map(|rate| clients * rate),
            Arrivals::Tcp => [self.cell.links as f64 / self.packet_s(stream); 2],
        }
    }

    pub fn workload<'a>(&self, demands: &'a dyn Fn(f64) -> Demands) -> Workload<'a> {
        let (mut offered, mut airtime, mut of_tcp, mut least_s) = (0.0, 0.0, 0.0_f64, LEAST_S);
        for stream in &self.streams {
            let [packets, _] = self.rates(stream);
            match &self.arrivals[stream.flow] {
                Arrivals::Tcp => {
                    of_tcp = of_tcp.max(packets);
                    continue;
                }
                Arrivals::Periodic { period } if packets > 0.0 => least_s = least_s.max(LEAST_PERIODS * period),
                Arrivals::Named(sampler) => least_s = least_s.max(sampler.mixing_s()),
                _ => {}
            }
            (offered, airtime) = (offered + packets, airtime + packets * self.packet_s(stream));
        }
        let service_rate = (self.cell.links as f64 * offered / airtime).max(of_tcp).max(1.0);
        Workload { arrival_rate: offered + of_tcp, service_rate, least_s, demands }
    }

    /// What a replication of `seconds` takes, erring high.
    pub fn demands(&self, seconds: f64, start: Start) -> Demands {
        let (cell, mut offered, mut draws, mut of_tcp, mut paths) = (&self.cell, 0.0, 0.0, 0.0_f64, 0.0);
        let mut rooms = std::collections::HashMap::new();
        for stream in &self.streams {
            let ([packets, events], count) = (self.rates(stream), cell.groups[stream.group].count);
            let (sender, room) =
                if stream.is_down { (None, cell.ap_buffer) } else { (Some(stream.group), count * cell.client_buffer) };
            rooms.insert((sender, stream.category), (room * cell.access_points) as f64);
            paths += (count * cell.access_points) as f64;
            if let Arrivals::Tcp = self.arrivals[stream.flow] {
                // Connections share the channel, and each may come to hold its window.
                let window = cell.tcp_window(&cell.flows[stream.flow], stream.group, stream.is_down);
                (of_tcp, offered) =
                    (of_tcp.max(packets), offered + f64::from(window) * (count * cell.access_points) as f64);
            } else {
                (draws, offered) = (draws + packets.max(events), offered + packets * seconds);
            }
        }
        let room: f64 = rooms.values().sum();
        let at_first = room * start.frames(1) as f64;
        let beacons = (cell.access_points * cell.links) as f64 / self.management.beacon_interval_s;
        let exchanges = (draws + of_tcp).min(cell.links as f64 / SHORTEST_EXCHANGE_S);
        Demands {
            events: at_first + paths + (draws + 1.5 * of_tcp + exchanges + beacons) * seconds,
            frames_held: room.min(at_first + offered),
            shortest_step: self.spacing.slot,
        }
    }
}
