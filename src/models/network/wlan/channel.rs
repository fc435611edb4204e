//! The service rate of one radio channel (Luntovskyy et al., section 5).

use super::connection::Connection;
use super::cycle::{Contentions, Cycle, Framing, Layer, Payload};
use crate::contract::{Caution, ChoiceId, Declaration, Parameter, ParameterId, Points};
use crate::models::dcf::radio::Phy;
use crate::models::network::{BITS_PER_MBIT, Failure, Solved};

const AGGREGATION: Caution = Caution {
    name: "aggregation",
    advice: "the capacity holds, but an M/M/1 queue knows nothing of aggregates, so its delay is far too short; use \
             `dcf-aggregate` or `dcf-sim`",
};
const KNEE: Caution = Caution {
    name: "knee",
    advice: "with backoff and collisions a channel is nearly full or overloaded, so the delay is far too short; use \
             `dcf-coupled` or `dcf-sim`",
};
const CONTENTION: Caution = Caution {
    name: "contention",
    advice: "a channel's capacity leaves out much backoff and many collisions, and is far too high; use `dcf-saturated`",
};
pub const CAUTIONS: [Caution; 3] = [KNEE, AGGREGATION, CONTENTION];

/// The share of what the cell models let a channel carry, from which its queue is far longer than that of M/M/1.
const KNEE_LOAD: f64 = 0.75;
/// The most that a capacity may be, over that of the cell models.
const MAX_CAPACITY_RATIO: f64 = 1.4;

#[derive(Clone, Copy)]
pub struct ChannelParameters {
    pub payload_bits: ParameterId,
    layer: ChoiceId<Layer>,
    modulation: ChoiceId<Framing>,
    calibration: [ParameterId; 4],
}

impl ChannelParameters {
    pub fn declare(model: &mut Declaration) -> Self {
        let payload = Parameter::integer("payload_bits", "bit", "payload of a frame").at_least(1.0).default(11680.0);
        let layer = Parameter::choice_of::<Layer>("layer", "the layer whose payload a radio channel counts");
        let about = "the framing at a fixed rate; auto is dsss at 1, 2, 5.5 and 11 Mbit/s, and else ofdm";
        let loss = |name, about| Parameter::real(name, "", about).at_most(1.0).default(0.0);
        let offset = Parameter::real("calibration_offset_mbps", "Mbit/s", "K_a: added to a channel's capacity");
        Self {
            payload_bits: model.parameter(payload.converted_from("payload_bytes", |bytes| 8.0 * bytes)),
            layer: model.choice(layer),
            modulation: model.choice(Parameter::choice_of::<Framing>("modulation", about)),
            calibration: [
                loss("tcp_loss", "V_tcp: the share of a channel lost where TCP and the MAC interact").known_as("v_tcp"),
                loss("calibration_loss", "K_m: a further share lost").at_least(-1.0).known_as("k_m"),
                loss("calibration_station_loss", "K_g: a share lost for each station").at_least(-1.0).known_as("k_g"),
                offset.at_least(f64::MIN).default(0.0).known_as("k_a"),
            ]
            .map(|parameter| model.parameter(parameter)),
        }
    }

    /// A channel with no clients yet.
    pub fn read(&self, points: &Points, row: usize) -> Channel {
        let (layer, framing) = (points.choice(self.layer, row), points.choice(self.modulation, row));
        Channel {
            payload: Payload { bits: points.get(self.payload_bits, row), layer, framing },
            calibration: self.calibration.map(|id| points.get(id, row)),
            active: Clients::default(),
            idle: Clients::default(),
        }
    }
}

#[derive(Clone, Copy, Default)]
struct Clients {
    stations: f64,
    weight: f64,
    mean: Cycle,
    have_mcs: bool,
    have_dsss: bool,
    aggregate: bool,
}

#[derive(Clone, Copy)]
pub struct Channel {
    payload: Payload,
    calibration: [f64; 4],
    /// Weighed by their frames.
    active: Clients,
    /// Weighed equally. They count only while no client is active.
    idle: Clients,
}

pub struct Capacity {
    /// DR*
    pub gross_rate_mbps: f64,
    /// V_p
    pub protocol_overhead: f64,
    pub data_frame_us: f64,
    pub cycle_us: f64,
    /// N. Null on an idle channel, and where the cell models give the contention.
    pub saturation_stations: f64,
    /// V_c
    pub contention_loss: f64,
    pub capacity_mbps: f64,
    /// μ
    pub service_rate: f64,
    /// One of [`CAUTIONS`].
    pub caution: Option<Caution>,
}

impl Channel {
    /// Adds `stations` that together offer `traffic`, in any unit that is in proportion to frames.
    pub fn admit(&mut self, stations: f64, traffic: f64, connection: &Connection) -> Solved<()> {
        if stations == 0.0 {
            return Ok(());
        }
        let (cycle, frames) = self.payload.cycle(connection).map_err(|rule| Failure::invalid(rule.to_string()))?;
        let (clients, weight) = if traffic > 0.0 { (&mut self.active, traffic) } else { (&mut self.idle, stations) };
        let total = clients.weight + weight;
        *clients = Clients {
            stations: clients.stations + stations,
            weight: total,
            mean: clients.mean.mixed(clients.weight / total, cycle, weight / total),
            have_mcs: clients.have_mcs || matches!(connection, Connection::ByMcs { .. }),
            have_dsss: clients.have_dsss || self.payload.is_dsss(connection),
            aggregate: clients.aggregate || frames > 1.0,
        };
        Ok(())
    }

    /// (10), with `arrival_rate` the frames a second on the whole channel.
    pub fn capacity(&self, arrival_rate: f64, contentions: &mut Contentions) -> Solved<Capacity> {
        let clients = if self.active.stations > 0.0 { &self.active } else { &self.idle };
        let (Clients { stations, mean, .. }, bits) = (*clients, self.payload.bits);
        if stations == 0.0 {
            return Err(Failure::invalid("the channel has no stations"));
        } else if clients.weight.is_infinite() {
            return Err(Failure::unstable("the load is beyond the range of f64"));
        }
        let preset = if clients.have_dsss && !clients.have_mcs { Phy::B } else { Phy::A };
        let contended_us = contentions.contended_us(&mean, stations, preset);
        let gross_rate_mbps = 1.0 / mean.bit_us;
        let station_mbps = arrival_rate / stations * (bits + self.payload.upper_header_bits()) / BITS_PER_MBIT;
        let saturation_stations = 0.5 * gross_rate_mbps / station_mbps;
        let uncontended = match clients.have_mcs {
            true => mean.total_us / contended_us,
            false if stations > saturation_stations => uncontended(stations - saturation_stations),
            false => 1.0,
        };
        if uncontended <= 0.0 {
            return Err(Failure::invalid("so many stations contend that the contention loss reaches 1"));
        }
        let [tcp_loss, loss, station_loss, offset_mbps] = self.calibration;
        let calibrated = (1.0 - tcp_loss) * (1.0 - loss) * (1.0 - station_loss * stations);
        let capacity_mbps = bits / mean.total_us * uncontended * calibrated + offset_mbps;
        if calibrated < 0.0 || capacity_mbps <= 0.0 {
            return Err(Failure::invalid("the calibration terms leave the channel no capacity"));
        }

        let (offered_mbps, cell_mbps) = (arrival_rate * bits / BITS_PER_MBIT, bits / contended_us);
        let doubts = [
            offered_mbps > KNEE_LOAD * cell_mbps,
            clients.aggregate && arrival_rate > 0.0,
            capacity_mbps > MAX_CAPACITY_RATIO * cell_mbps,
        ];
        Ok(Capacity {
            gross_rate_mbps,
            protocol_overhead: 1.0 - bits * mean.bit_us / mean.total_us,
            data_frame_us: mean.data_frame_us,
            cycle_us: mean.total_us,
            saturation_stations: if arrival_rate > 0.0 && !clients.have_mcs { saturation_stations } else { f64::NAN },
            contention_loss: 1.0 - uncontended,
            capacity_mbps,
            service_rate: capacity_mbps * BITS_PER_MBIT / bits,
            caution: CAUTIONS.into_iter().zip(doubts).find_map(|(caution, holds)| holds.then_some(caution)),
        })
    }
}

/// The fit (18): what contention leaves, with `excess` stations beyond N.
fn uncontended(excess: f64) -> f64 {
    ((6.70 * excess + 47.2) / ((0.02 * excess + 7.58) * excess + 38.32) - 0.17).min(1.0)
}
