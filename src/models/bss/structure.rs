//! A [`Bss`] as the kernel takes it: a structure that rows can share, and each row's numbers.

use super::cell::{
    BEACON_NS, Bss, DEFAULT_AP_BUFFER, DEFAULT_CLIENT_BUFFER, DEFAULT_TCP_WINDOW_BYTES, Direction, Flow, Group,
    GroupSet, SLOT_NS, Scheduler, Traffic, txop_limit_ns,
};
use super::exchange::{Split, subframe_bytes};
use super::kernel::inputs::{CellInputs, FlowInputs, GroupInputs};
use super::kernel::layout::{Arrivals, Edca, Features, Layout, Route};
use crate::contract::{Choice, Variant};
use crate::models::dcf::airtime::{Band, OFDM_EXTRA_BITS};
use crate::models::dcf::radio::{AccessCategory, Role};

/// The flows that a [`Variant`] holds, in each of its last three words.
const FLOWS_IN_WORD: usize = 5;
pub(super) const MAX_VARIANT_FLOWS: usize = 3 * FLOWS_IN_WORD;
const TRAFFIC: [Traffic; 3] = [Traffic::Poisson, Traffic::Periodic, Traffic::Tcp];

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Structure {
    pub features: Features,
    pub ap_role: Role,
    pub flows: Vec<(Direction, AccessCategory, Traffic)>,
}

impl Structure {
    pub fn of(cell: &Bss) -> Self {
        Self { features: features_of(cell), ap_role: cell.ap_role, flows: cell.flows.iter().map(kind_of).collect() }
    }

    pub fn fits(&self, cell: &Bss) -> bool {
        (self.features, self.ap_role) == (features_of(cell), cell.ap_role)
            && self.flows.iter().copied().eq(cell.flows.iter().map(kind_of))
    }

    pub fn layout(&self, groups: usize, flow_groups: impl Iterator<Item = GroupSet>) -> Layout {
        let mut routes = Vec::new();
        for (flow, (&(direction, category, traffic), own)) in self.flows.iter().zip(flow_groups).enumerate() {
            let ways = [(true, direction.has_down()), (false, direction.has_up())];
            for (group, (is_down, _)) in
                own.iter().flat_map(|group| ways.into_iter().filter(|way| way.1).map(move |way| (group, way)))
            {
                let route = |is_down: bool, arrivals| {
                    let edca = edca(category, if is_down { self.ap_role } else { Role::Station });
                    Route { flow, group, is_down, arrivals, edca }
                };
                match traffic {
                    Traffic::Tcp => {
                        routes.extend([route(is_down, Arrivals::Segments), route(!is_down, Arrivals::Acks)])
                    }
                    Traffic::Periodic => routes.push(route(is_down, Arrivals::Periodic)),
                    Traffic::Poisson | Traffic::Named => routes.push(route(is_down, Arrivals::Poisson)),
                }
            }
        }
        Layout::new(self.features, groups, self.flows.len(), routes)
    }

    /// For no more than [`MAX_VARIANT_FLOWS`].
    pub fn variant(&self) -> Variant {
        let Features { is_fair, has_ofdma, has_errors, links, retry_limit } = self.features;
        let flags = [is_fair, has_ofdma, has_errors, self.ap_role == Role::AccessPoint];
        let flags = flags.into_iter().rev().fold(0, |bits, flag| bits << 1 | u32::from(flag));
        let mut variant = [flags | links << 4 | retry_limit.map_or(0, |limit| limit + 1) << 6, 0, 0, 0];
        for (place, &(direction, category, traffic)) in self.flows.iter().enumerate() {
            let traffic = TRAFFIC.iter().position(|&known| known == traffic).unwrap_or(0);
            let bits = direction.index() | category.index() << 2 | traffic << 4;
            variant[1 + place / FLOWS_IN_WORD] |= (bits as u32) << (6 * (place % FLOWS_IN_WORD));
        }
        variant
    }

    pub fn from_variant(variant: Variant, flows: usize) -> Self {
        let [is_fair, has_ofdma, has_errors, is_ap] = [0, 1, 2, 3].map(|bit| variant[0] >> bit & 1 == 1);
        let (links, retry_limit) = (variant[0] >> 4 & 3, (variant[0] >> 6).checked_sub(1));
        let flow = |place: usize| {
            let bits = (variant[1 + place / FLOWS_IN_WORD] >> (6 * (place % FLOWS_IN_WORD))) as usize;
            (Direction::ALL[bits & 3].0, AccessCategory::ALL[bits >> 2 & 3].0, TRAFFIC[bits >> 4 & 3])
        };
        Self {
            features: Features { is_fair, has_ofdma, has_errors, links, retry_limit },
            ap_role: if is_ap { Role::AccessPoint } else { Role::Station },
            flows: (0..flows).map(flow).collect(),
        }
    }
}

fn kind_of(flow: &Flow) -> (Direction, AccessCategory, Traffic) {
    (flow.direction, flow.access_category, flow.traffic)
}

fn features_of(cell: &Bss) -> Features {
    Features {
        is_fair: cell.scheduler == Scheduler::Airtime,
        has_ofdma: cell.ofdma_users > 1,
        has_errors: cell.groups.iter().any(|group| group.frame_error_prob > 0.0),
        links: cell.links as u32,
        retry_limit: cell.retry_limit,
    }
}

pub(crate) fn edca(category: AccessCategory, role: Role) -> Edca {
    let preset = category.preset(role);
    Edca {
        priority: category.index() as u32,
        window: preset.window as u32,
        doublings: preset.doublings as u32,
        aifs_slots: preset.aifsn as u32,
        txop_us: txop_limit_ns(category).map_or(0, |ns| (ns / 1000) as u32),
    }
}

fn in_us(ns: u64) -> f64 {
    ns as f64 / 1000.0
}

/// One access point at 5 GHz, with no OFDMA.
pub(crate) fn default_cell_inputs() -> CellInputs<f64> {
    let (slot, sifs) = (in_us(SLOT_NS), Band::Ghz5.sifs_us());
    CellInputs {
        access_points: 1.0,
        ap_buffer: DEFAULT_AP_BUFFER,
        client_buffer: DEFAULT_CLIENT_BUFFER,
        tcp_window_bytes: DEFAULT_TCP_WINDOW_BYTES,
        slot,
        sifs,
        aifs: sifs,
        beacon: in_us(BEACON_NS) + sifs + slot,
        units: 1.0,
        width: 1.0,
    }
}

impl Bss {
    /// Adds its numbers, in the kernel's order.
    pub(super) fn list_inputs(&self, values: &mut Vec<f64>) {
        let cell = CellInputs {
            access_points: self.access_points as f64,
            ap_buffer: self.ap_buffer as f64,
            client_buffer: self.client_buffer as f64,
            tcp_window_bytes: self.tcp_window_bytes.min(1e12),
            sifs: in_us(self.sifs_ns),
            aifs: in_us(self.sifs_ns),
            units: Split::among(self.width_mhz, self.ofdma_users).units as f64,
            width: (self.width_mhz / 20) as f64,
            ..default_cell_inputs()
        };
        values.extend(cell.list());
        for group in &self.groups {
            values.extend(group.inputs().list());
        }
        for flow in &self.flows {
            let own = FlowInputs {
                rate_mbps: if flow.traffic == Traffic::Tcp { 0.0 } else { flow.rate_mbps },
                packet_bytes: flow.packet_bytes.into(),
                subframe_bytes: subframe_bytes(flow.packet_bytes) as f64,
                burst_packets: flow.burst_packets.into(),
            };
            values.extend(own.list());
        }
    }
}

impl Group {
    pub fn inputs(&self) -> GroupInputs<f64> {
        let sifs = self.link.mode().band.sifs_us();
        let ((bits, symbol_ns), reply_ns) = (self.link.symbol(), self.reply_ns(1));
        let (bits_per_symbol, symbol) = (bits as f64, in_us(symbol_ns));
        // The first symbol is padded to 4 µs if it is shorter, and on average so is half of the last.
        let fixed = in_us(self.ppdu_ns(0)) - symbol.max(4.0) + if symbol < 4.0 { 1.8 } else { 0.0 };
        let (unit_preamble_ns, unit_byte_ns) = Split::whole_channel_times(self);
        GroupInputs {
            count: self.count as f64,
            frame_error_prob: self.frame_error_prob,
            bits_per_symbol,
            symbol,
            preamble: fixed + symbol * (OFDM_EXTRA_BITS as f64 / bits_per_symbol + 0.5),
            reply: sifs + in_us(reply_ns),
            block_ack: in_us(self.reply_ns(2) - reply_ns),
            unanswered: sifs + in_us(reply_ns),
            handshake: 0.0,
            max_bytes: self.bytes_within(u64::MAX) as f64,
            max_aggregate: self.max_aggregate.into(),
            block_ack_window: self.block_ack_window.into(),
            is_older: self.is_older.into(),
            unit_preamble: unit_preamble_ns / 1000.0,
            unit_byte_time: unit_byte_ns / 1000.0,
        }
    }
}
