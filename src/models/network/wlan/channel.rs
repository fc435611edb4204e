//! The service rate of one radio channel (Luntovskyy et al., section 5).

use super::access_point::{AccessPoint, Delays, Member};
use super::connection::Connection;
use super::cycle::{Contentions, Cycle, Framing, Layer, Payload};
use crate::contract::{Caution, ChoiceId, Declaration, Parameter, ParameterId, Points};
use crate::models::dcf::radio::Phy;
use crate::models::network::markovian::Mm1Queue;
use crate::models::network::{BITS_PER_MBIT, Failure, Solved};
use crate::simd::InstructionSet;

const KNEE: Caution = Caution {
    name: "knee",
    advice: "with backoff and collisions a channel is nearly full or overloaded, so its delay may be far longer; use \
             `bss-sim`, or `dcf-sim` at fixed rates",
};
const CONTENTION: Caution = Caution {
    name: "contention",
    advice: "a channel's capacity leaves out much backoff and many collisions, and is far too high; use `dcf-saturated`",
};
pub const CAUTIONS: [Caution; 2] = [KNEE, CONTENTION];

/// The share of what the cell models let a channel carry, from which its queue is far longer than that of M/M/1.
const KNEE_LOAD: f64 = 0.75;
/// The most that a capacity may be, over that of the cell models.
const MAX_CAPACITY_RATIO: f64 = 1.4;

#[derive(Clone)]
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
    pub fn read(&self, points: &Points, row: usize) -> RadioChannel {
        let (layer, framing) = (points.choice(self.layer, row), points.choice(self.modulation, row));
        RadioChannel {
            payload: Payload { bits: points.get(self.payload_bits, row), layer, framing },
            calibration: self.calibration.map(|id| points.get(id, row)),
            active: Clients::default(),
            idle: Clients::default(),
            members: Vec::new(),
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
}

#[derive(Clone)]
pub struct RadioChannel {
    payload: Payload,
    calibration: [f64; 4],
    /// Weighed by their frames.
    active: Clients,
    /// Weighed equally. They count only while no client is active.
    idle: Clients,
    members: Vec<Member>,
}

pub struct Capacity {
    /// DR*
    pub gross_rate_mbps: f64,
    /// V_p
    pub protocol_overhead: f64,
    pub data_frame_us: f64,
    pub cycle_us: f64,
    /// N. Null on an idle channel, and with an `mcs`.
    pub saturation_stations: f64,
    /// V_c
    pub contention_loss: f64,
    pub capacity_mbps: f64,
    /// Its service rate is μ.
    pub queue: Mm1Queue,
    /// With an `mcs`: the mean delay up and down for each call of [`RadioChannel::admit`], or NaN.
    pub delays: Vec<[f64; 2]>,
    /// One of [`CAUTIONS`].
    pub caution: Option<Caution>,
}

impl RadioChannel {
    /// Adds `stations` that together send and receive `traffic`, in any unit that is in proportion to frames.
    pub fn admit(&mut self, stations: f64, traffic: [f64; 2], connection: &Connection) -> Solved<()> {
        let has_mcs = matches!(connection, Connection::ByMcs { .. });
        if !has_mcs && !self.payload.fits_fixed_rate() {
            return Err(Failure::invalid("before 802.11n a frame has at most 4095 bytes, too few for `payload_bits`"));
        }
        let cycle = self.payload.cycle(connection).map_err(|rule| Failure::invalid(rule.to_string()))?;
        self.members.push(Member { connection: *connection, stations, traffic });
        let traffic = traffic[0] + traffic[1];
        let (clients, weight) = if traffic > 0.0 { (&mut self.active, traffic) } else { (&mut self.idle, stations) };
        let total = clients.weight + weight;
        *clients = Clients {
            stations: clients.stations + stations,
            weight: total,
            mean: clients.mean.mixed(clients.weight / total, cycle, weight / total),
            have_mcs: clients.have_mcs || has_mcs,
            have_dsss: clients.have_dsss || self.payload.is_dsss(connection),
        };
        Ok(())
    }

    /// (10), with `arrival_rate` the frames a second on the whole channel.
    pub fn capacity(
        &self,
        arrival_rate: f64,
        instructions: InstructionSet,
        contentions: &mut Contentions,
    ) -> Solved<Capacity> {
        let clients = if self.active.stations > 0.0 { &self.active } else { &self.idle };
        let (Clients { stations, mean, .. }, bits) = (*clients, self.payload.bits);
        if stations == 0.0 {
            return Err(Failure::invalid("the channel has no stations"));
        } else if clients.weight.is_infinite() {
            return Err(Failure::unstable("the load is beyond the range of f64"));
        }
        let (gross_rate_mbps, cycle_mbps) = (1.0 / mean.bit_us, bits / mean.total_us);
        let station_mbps = arrival_rate / stations * (bits + self.payload.upper_header_bits()) / BITS_PER_MBIT;
        let saturation_stations = 0.5 * gross_rate_mbps / station_mbps;
        let cell = clients.have_mcs.then(|| AccessPoint::new(instructions, self.payload, &self.members));
        // What the channel carries by this model, and with all its backoff and collisions.
        let (carried_mbps, cell_mbps) = match &cell {
            Some(cell) if self.active.stations > 0.0 => cell.capacity_mbps(gross_rate_mbps).map(|mbps| (mbps, mbps))?,
            Some(cell) => {
                let rates = self.members.iter().map(|member| member.connection.rate_mbps());
                cell.saturated_mbps(2.0 * rates.fold(0.0, f64::max)).map(|mbps| (mbps, mbps))?
            }
            None => {
                let left =
                    if stations > saturation_stations { uncontended(stations - saturation_stations) } else { 1.0 };
                let preset = if clients.have_dsss { Phy::B } else { Phy::A };
                (cycle_mbps * left, bits / contentions.contended_us(&mean, stations, preset))
            }
        };
        if carried_mbps <= 0.0 {
            return Err(Failure::invalid("so many stations contend that the contention loss reaches 1"));
        }
        let [tcp_loss, loss, station_loss, offset_mbps] = self.calibration;
        let calibrated = (1.0 - tcp_loss) * (1.0 - loss) * (1.0 - station_loss * stations);
        let capacity_mbps = carried_mbps * calibrated + offset_mbps;
        if calibrated < 0.0 || capacity_mbps <= 0.0 {
            return Err(Failure::invalid("the calibration terms leave the channel no capacity"));
        }

        let mut queue = Mm1Queue::new(arrival_rate, capacity_mbps * BITS_PER_MBIT / bits);
        let mut delays = Vec::new();
        if cell.is_some() && !queue.is_saturated() {
            let found = self.delays(cell, instructions, queue.utilisation() * carried_mbps)?;
            (queue.solved_times, delays) =
                (Some([(found.mean - found.unloaded).max(0.0), found.mean]), found.of_members);
        }
        let doubts = [
            arrival_rate * bits / BITS_PER_MBIT > KNEE_LOAD * cell_mbps,
            capacity_mbps > MAX_CAPACITY_RATIO * cell_mbps,
        ];
        Ok(Capacity {
            gross_rate_mbps,
            protocol_overhead: 1.0 - bits * mean.bit_us / mean.total_us,
            data_frame_us: mean.data_frame_us,
            cycle_us: mean.total_us,
            saturation_stations: if arrival_rate > 0.0 && !clients.have_mcs { saturation_stations } else { f64::NAN },
            contention_loss: (1.0 - carried_mbps / cycle_mbps).max(0.0),
            capacity_mbps,
            queue,
            delays,
            caution: CAUTIONS.into_iter().zip(doubts).find_map(|(caution, holds)| holds.then_some(caution)),
        })
    }

    /// On an idle channel they are those of a lone frame to any client, and not of the downloads that fill it.
    fn delays(&self, cell: Option<AccessPoint>, instructions: InstructionSet, load_mbps: f64) -> Solved<Delays> {
        let alike = |member: &Member| Member { traffic: [0.0, member.stations], ..*member };
        let idle = || AccessPoint::new(instructions, self.payload, &self.members.iter().map(alike).collect::<Vec<_>>());
        cell.filter(|_| self.active.stations > 0.0).unwrap_or_else(idle).delays(load_mbps)
    }
}

/// The fit (18): what contention leaves, with `excess` stations beyond N.
fn uncontended(excess: f64) -> f64 {
    ((6.70 * excess + 47.2) / ((0.02 * excess + 7.58) * excess + 38.32) - 0.17).min(1.0)
}
