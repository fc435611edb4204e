//! The service rate of one radio channel (Luntovskyy et al., section 5).

use crate::contract::{Declaration, Parameter, ParameterId, Points};
use crate::models::dcf::timing::Modulation;
use crate::models::network::{BITS_PER_MBIT, Failure, Solved};

const MAC_HEADER_BITS: f64 = 34.0 * 8.0;
/// TCP, IP, SNAP and LLC.
const UPPER_HEADER_BITS: f64 = 48.0 * 8.0;
const DSSS_RATES_MBPS: [f64; 4] = [1.0, 2.0, 5.5, 11.0];

#[derive(Clone, Copy)]
pub struct ChannelParameters {
    pub payload_bits: ParameterId,
    layer: ParameterId,
    modulation: ParameterId,
    calibration: [ParameterId; 4],
}

impl ChannelParameters {
    pub fn declare(model: &mut Declaration) -> Self {
        let payload = Parameter::integer("payload_bits", "bit", "payload of a frame").at_least(1.0).default(11680.0);
        let layer = Parameter::choice("layer", ["tcp", "mac"], "the layer whose payload a radio channel counts");
        let about = "the radio's framing; auto is dsss at 1, 2, 5.5 and 11 Mbit/s, and else ofdm";
        let loss = |name, about| Parameter::real(name, "", about).at_most(1.0).default(0.0);
        let offset = Parameter::real("calibration_offset_mbps", "Mbit/s", "K_a: added to a channel's capacity");
        Self {
            payload_bits: model.parameter(payload.converted_from("payload_bytes", |bytes| 8.0 * bytes)),
            layer: model.parameter(layer),
            modulation: model.parameter(Parameter::choice("modulation", ["auto", "ofdm", "dsss"], about)),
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
        Channel {
            payload_bits: points.get(self.payload_bits, row),
            carries_tcp: points.whole(self.layer, row) == 0,
            is_dsss: [None, Some(false), Some(true)][points.whole(self.modulation, row)],
            calibration: self.calibration.map(|id| points.get(id, row)),
            stations: 0.0,
            sums: [0.0; 4],
        }
    }
}

#[derive(Clone, Copy)]
pub struct Channel {
    payload_bits: f64,
    carries_tcp: bool,
    /// `None` leaves it to each client's rate.
    is_dsss: Option<bool>,
    calibration: [f64; 4],
    stations: f64,
    /// Over the clients: 1/rate, the payload's share of the cycle, the data frame's airtime, and the cycle.
    sums: [f64; 4],
}

pub struct Capacity {
    /// DR*
    pub gross_rate_mbps: f64,
    /// V_p
    pub protocol_overhead: f64,
    pub data_frame_us: f64,
    pub cycle_us: f64,
    /// N, which is infinite on an idle channel.
    pub saturation_stations: f64,
    /// V_c
    pub contention_loss: f64,
    pub capacity_mbps: f64,
    /// μ
    pub service_rate: f64,
}

impl Channel {
    fn upper_header_bits(&self) -> f64 {
        if self.carries_tcp { UPPER_HEADER_BITS } else { 0.0 }
    }

    pub fn admit(&mut self, stations: f64, rate_mbps: f64) {
        // The preamble, the symbol, and then SIFS, ACK and DIFS together.
        let (overhead_us, symbol_us, reply_us) = match self.is_dsss.unwrap_or(DSSS_RATES_MBPS.contains(&rate_mbps)) {
            false => (20.0, 4.0, 16.0 + 44.0 + 34.0),
            true if rate_mbps <= 1.0 => (192.0, 0.0, 10.0 + 304.0 + 50.0),
            true => (96.0, 0.0, 10.0 + 152.0 + 50.0),
        };
        let modulation = Modulation { rate_mbps, overhead_us, symbol_us };
        let headers = MAC_HEADER_BITS + self.upper_header_bits();
        let data_us = modulation.airtime_us(self.payload_bits + headers);
        let tcp_ack_us = if self.carries_tcp { modulation.airtime_us(headers) + reply_us } else { 0.0 };
        let cycle_us = data_us + reply_us + tcp_ack_us;
        self.stations += stations;
        let terms = [1.0 / rate_mbps, self.payload_bits / rate_mbps / cycle_us, data_us, cycle_us];
        for (sum, term) in self.sums.iter_mut().zip(terms) {
            *sum += stations * term;
        }
    }

    pub fn is_empty(&self) -> bool {
        self.stations == 0.0
    }

    /// (10), with `arrival_rate` the frames a second on the whole channel.
    pub fn capacity(&self, arrival_rate: f64) -> Solved<Capacity> {
        let stations = self.stations;
        let [bit_time, payload_share, data_frame_us, cycle_us] = self.sums.map(|sum| sum / stations);
        let gross_rate_mbps = 1.0 / bit_time;
        let station_mbps = arrival_rate / stations * (self.payload_bits + self.upper_header_bits()) / BITS_PER_MBIT;
        let saturation_stations = 0.5 * gross_rate_mbps / station_mbps;
        let uncontended =
            if stations > saturation_stations { uncontended(stations - saturation_stations) } else { 1.0 };
        if uncontended <= 0.0 {
            return Err(Failure::invalid("so many stations contend that the fitted contention loss reaches 1"));
        }
        let [tcp_loss, loss, station_loss, offset_mbps] = self.calibration;
        let calibrated = (1.0 - tcp_loss) * (1.0 - loss) * (1.0 - station_loss * stations);
        let capacity_mbps = gross_rate_mbps * payload_share * uncontended * calibrated + offset_mbps;
        if calibrated < 0.0 || capacity_mbps <= 0.0 {
            return Err(Failure::invalid("the calibration terms leave the channel no capacity"));
        }
        Ok(Capacity {
            gross_rate_mbps,
            protocol_overhead: 1.0 - payload_share,
            data_frame_us,
            cycle_us,
            saturation_stations,
            contention_loss: 1.0 - uncontended,
            capacity_mbps,
            service_rate: capacity_mbps * BITS_PER_MBIT / self.payload_bits,
        })
    }
}

/// The fit (18): what contention leaves, with `excess` stations beyond N.
fn uncontended(excess: f64) -> f64 {
    ((6.70 * excess + 47.2) / ((0.02 * excess + 7.58) * excess + 38.32) - 0.17).min(1.0)
}
