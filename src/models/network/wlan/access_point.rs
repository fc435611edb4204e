//! A channel with radios of 802.11n or later, which the kernel of `bss` solves.

use std::collections::BTreeMap;

use super::connection::Connection;
use super::cycle::{Layer, Payload};
use crate::models::bss::cell::{Group, TCP_HEADER_BYTES};
use crate::models::bss::exchange::subframe_bytes;
use crate::models::bss::kernel::figures::{FlowFigures, Report};
use crate::models::bss::kernel::inputs::{FlowInputs, GroupInputs};
use crate::models::bss::kernel::layout::{Arrivals, Features, Layout, Route};
use crate::models::bss::lanes::{NOT_SETTLED, Rows};
use crate::models::bss::structure::{default_cell_inputs, edca};
use crate::models::dcf::radio::{AccessCategory, Role, STANDARD_RETRY_LIMIT};
use crate::models::network::{Failure, Solved};
use crate::simd::InstructionSet;

/// A channel is full when some flow loses this much.
const MAX_LOSS_PROB: f64 = 0.01;
/// The capacity is looked for among so many halvings of the data rate, and then in rounds of so many trials.
const HALVINGS: i32 = 16;
const ROUNDS: usize = 4;
const TRIALS: usize = 16;
/// With more members than this, those of one radio whose loads are within a factor of two are taken as alike.
const MAX_DISTINCT: usize = 16;

/// Clients that are alike.
#[derive(Clone, Copy)]
pub struct Member {
    pub connection: Connection,
    pub stations: f64,
    /// What they send and receive together, in any unit that is in proportion to frames.
    pub traffic: [f64; 2],
}

/// Mean delays in seconds.
#[derive(Clone)]
pub struct Delays {
    /// Over all frames: at this load, and on an idle channel.
    pub mean: f64,
    pub unloaded: f64,
    /// For each member, up and down. NaN where it has no traffic.
    pub of_members: Vec<[f64; 2]>,
}

pub struct AccessPoint {
    instructions: InstructionSet,
    layout: Layout,
    /// The inputs of the cell and its groups.
    fixed: Vec<f64>,
    /// Those of each flow for one Mbit/s of payload on the channel, and the flow's share of the payload's frames.
    flows: Vec<(FlowInputs<f64>, f64)>,
    /// Each member's flows, up and down.
    of_members: Vec<[Option<usize>; 2]>,
}

impl AccessPoint {
    /// Without any traffic, each client has a downlink that takes all it can.
    pub fn new(instructions: InstructionSet, payload: Payload, members: &[Member]) -> Self {
        let total: f64 = members.iter().flat_map(|member| member.traffic).sum();
        let (groups, places) = merged(members, total > 0.0);
        let packet_bytes = payload.bits / 8.0 + if payload.layer == Layer::Tcp { TCP_HEADER_BYTES.into() } else { 0.0 };
        let (mut routes, mut flows, mut of_groups) = (Vec::new(), Vec::new(), Vec::new());
        for (group, member) in groups.iter().enumerate() {
            let route = |flow, is_down, arrivals| {
                let edca = edca(AccessCategory::BestEffort, if is_down { Role::AccessPoint } else { Role::Station });
                Route { flow, group, is_down, arrivals, edca }
            };
            // `frames` are those of one client for each frame of payload on the channel.
            let flow = |bytes: f64, frames: f64| FlowInputs {
                rate_mbps: frames * 8.0 * bytes / payload.bits,
                packet_bytes: bytes,
                subframe_bytes: subframe_bytes(bytes.ceil() as u32) as f64,
                burst_packets: 1.0,
            };
            let shares = if total > 0.0 { member.traffic.map(|own| own / total) } else { [0.0, member.stations] };
            let mut own_flows = [None; 2];
            for (is_down, share) in [false, true].into_iter().zip(shares).filter(|(_, share)| *share > 0.0) {
                let (place, frames) = (flows.len(), share / member.stations);
                own_flows[usize::from(is_down)] = Some(place);
                flows.push((flow(packet_bytes, frames), share));
                match payload.layer {
                    Layer::Mac => routes.push(route(place, is_down, Arrivals::Poisson)),
                    Layer::Tcp if total == 0.0 => {
                        routes.extend([route(place, true, Arrivals::Segments), route(place, false, Arrivals::Acks)]);
                    }
                    Layer::Tcp => {
                        routes.extend([
                            route(place, is_down, Arrivals::Poisson),
                            route(place + 1, !is_down, Arrivals::Poisson),
                        ]);
                        flows.push((flow(TCP_HEADER_BYTES.into(), 0.5 * frames), 0.0));
                    }
                }
            }
            of_groups.push(own_flows);
        }
        let retry_limit = Some(STANDARD_RETRY_LIMIT as u32);
        let features = Features { is_fair: true, has_ofdma: false, has_errors: false, links: 1, retry_limit };
        let of_clients = groups.iter().flat_map(|member| inputs_of(member, &payload, packet_bytes).list());
        Self {
            instructions,
            layout: Layout::new(features, groups.len(), flows.len(), routes),
            fixed: default_cell_inputs().list().into_iter().chain(of_clients).collect(),
            flows,
            of_members: places.iter().map(|place| place.map_or([None; 2], |group| of_groups[group])).collect(),
        }
    }

    /// The flows' figures under each of `loads`, in Mbit/s of payload.
    fn solve(&self, loads: &[f64]) -> Vec<Option<Vec<FlowFigures<f64>>>> {
        let at = |load: f64| {
            self.flows.iter().flat_map(move |(flow, _)| FlowInputs { rate_mbps: load * flow.rate_mbps, ..*flow }.list())
        };
        let inputs: Vec<f64> = loads.iter().flat_map(|&load| self.fixed.iter().copied().chain(at(load))).collect();
        let mut found = vec![None; loads.len()];
        let of_flows =
            |all: &[f64]| (0..self.flows.len()).map(|flow| FlowFigures::read(&all[Report::of_flow(flow)..])).collect();
        let store = &mut |place: usize, figures: Option<&[f64]>| found[place] = figures.map(of_flows);
        Rows { layout: &self.layout, report: Report::Flows, inputs: &inputs, store }.solve(self.instructions);
        found
    }

    /// What the downlinks carry when each is offered `top_rate_mbps`, or in TCP all that it can take.
    pub fn saturated_mbps(&self, top_rate_mbps: f64) -> Solved<f64> {
        let flows = self.solve(&[top_rate_mbps]).remove(0).ok_or_else(|| Failure::not_converged(NOT_SETTLED))?;
        Ok(flows.iter().map(|flow| flow.throughput_mbps).sum())
    }

    /// The least load, in the same mix, at which some flow loses [`MAX_LOSS_PROB`]. It is under `gross_rate_mbps`.
    pub fn capacity_mbps(&self, gross_rate_mbps: f64) -> Solved<f64> {
        // Each is a load and its worst loss.
        let (mut carried, mut overloaded) = (None, (gross_rate_mbps, 1.0));
        let mut loads: Vec<f64> = (1..=HALVINGS).map(|step| gross_rate_mbps * 2f64.powi(step - HALVINGS - 1)).collect();
        for _ in 0..=ROUNDS {
            for (&load, flows) in loads.iter().zip(self.solve(&loads)) {
                let Some(flows) = flows else { continue };
                let loss = flows.iter().map(|flow| flow.loss_prob).fold(0.0, f64::max);
                if loss >= MAX_LOSS_PROB {
                    overloaded = (load, loss);
                    break;
                }
                carried = Some((load, loss));
            }
            let (low, _) =
                carried.ok_or_else(|| Failure::invalid("so many stations contend that next to nothing is carried"))?;
            loads = (1..=TRIALS).map(|step| low + (overloaded.0 - low) * step as f64 / (TRIALS + 1) as f64).collect();
        }
        let ((low, low_loss), (high, high_loss)) = (carried.unwrap_or_default(), overloaded);
        Ok(low + (high - low) * (MAX_LOSS_PROB - low_loss) / (high_loss - low_loss))
    }

    pub fn delays(&self, load_mbps: f64) -> Solved<Delays> {
        let solved: Option<Vec<_>> = self.solve(&[0.0, load_mbps]).into_iter().collect();
        let solved = solved.ok_or_else(|| Failure::not_converged(NOT_SETTLED))?;
        let weights: f64 = self.flows.iter().map(|(_, share)| share).sum();
        let mean = |flows: &[FlowFigures<f64>]| {
            flows.iter().zip(&self.flows).map(|(flow, (_, share))| flow.delay_s * share).sum::<f64>() / weights
        };
        let of_member =
            |flows: &[Option<usize>; 2]| flows.map(|flow| flow.map_or(f64::NAN, |flow| solved[1][flow].delay_s));
        Ok(Delays {
            unloaded: mean(&solved[0]),
            mean: mean(&solved[1]),
            of_members: self.of_members.iter().map(of_member).collect(),
        })
    }
}

/// The groups, and each member's place among them. Where some have traffic, the idle have none.
fn merged(members: &[Member], has_traffic: bool) -> (Vec<Member>, Vec<Option<usize>>) {
    let (mut groups, mut known) = (Vec::<Member>::new(), BTreeMap::new());
    let place = |member: &Member| {
        if has_traffic && member.traffic == [0.0; 2] {
            return None;
        }
        let each = member.traffic.map(|traffic| traffic / member.stations);
        let loads = each.map(|load| if members.len() > MAX_DISTINCT { load.log2().floor() } else { load }.to_bits());
        let radio = match member.connection {
            Connection::FixedRate { rate_mbps } => [rate_mbps.to_bits(), 0, 0],
            Connection::ByMcs { link, max_aggregate } => {
                [link.data_rate_mbps().to_bits(), link.ppdu_ns(0), max_aggregate as u64]
            }
        };
        let place = *known.entry((radio, loads)).or_insert(groups.len());
        match groups.get_mut(place) {
            Some(group) => {
                group.stations += member.stations;
                group.traffic = [0, 1].map(|way| group.traffic[way] + member.traffic[way]);
            }
            None => groups.push(*member),
        }
        Some(place)
    };
    let places = members.iter().map(place).collect();
    (groups, places)
}

fn inputs_of(member: &Member, payload: &Payload, packet_bytes: f64) -> GroupInputs<f64> {
    let own = match member.connection {
        Connection::ByMcs { link, max_aggregate } => {
            let block_ack_window = link.mode().amendment.block_ack_window();
            let max_aggregate = block_ack_window.min(max_aggregate as u32);
            let group = Group {
                count: 0,
                link,
                is_in_range: true,
                frame_error_prob: 0.0,
                block_ack_window,
                max_aggregate,
                is_older: false,
            };
            group.inputs()
        }
        Connection::FixedRate { rate_mbps } => {
            // A symbol of one bit rounds nothing.
            let [data_us, reply_us, _] =
                payload.fixed_rate_times(rate_mbps, payload.bits + payload.upper_header_bits());
            let bytes = subframe_bytes(packet_bytes.ceil() as u32) as f64;
            GroupInputs {
                bits_per_symbol: 1.0,
                symbol: 1.0 / rate_mbps,
                preamble: (data_us - 8.0 * bytes / rate_mbps).max(0.0),
                reply: reply_us,
                unanswered: reply_us,
                max_bytes: bytes,
                max_aggregate: 1.0,
                block_ack_window: 1.0,
                ..GroupInputs::default()
            }
        }
    };
    GroupInputs { count: member.stations, ..own }
}
