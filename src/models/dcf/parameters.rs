//! The parameters that every cell model shares, and the presets behind their defaults.

use crate::contract::{Declaration, Fallback, Parameter, ParameterId};

pub(crate) const PRESETS: [&str; 5] = ["80211b", "80211a", "80211g", "80211ax", "fhss"];

#[derive(Clone, Copy)]
pub(crate) struct CellParameters {
    pub stations: ParameterId,
    pub radio: RadioParameters,
}

impl std::ops::Deref for CellParameters {
    type Target = RadioParameters;
    fn deref(&self) -> &RadioParameters {
        &self.radio
    }
}

/// How a station sends, whoever else is there.
#[derive(Clone, Copy)]
pub(crate) struct RadioParameters {
    pub payload_bits: ParameterId,
    pub data_rate_mbps: ParameterId,
    pub ack_rate_mbps: ParameterId,
    pub slot_us: ParameterId,
    pub sifs_us: ParameterId,
    pub difs_us: ParameterId,
    pub propagation_us: ParameterId,
    pub preamble_us: ParameterId,
    pub symbol_us: ParameterId,
    pub control_preamble_us: ParameterId,
    pub control_symbol_us: ParameterId,
    pub signal_extension_us: ParameterId,
    pub mac_header_bits: ParameterId,
    pub ack_bits: ParameterId,
    pub window: ParameterId,
    pub doublings: ParameterId,
    pub retry_limit: ParameterId,
    pub access: ParameterId,
    pub collision_wait: ParameterId,
}

impl CellParameters {
    pub fn declare(model: &mut Declaration) -> Self {
        let stations = Parameter::integer("stations", "", "contending stations").at_least(1.0).at_most(1e6);
        let stations = model.parameter(stations.known_as("n").known_as("nodes"));
        Self { stations, radio: RadioParameters::declare(model) }
    }
}

impl RadioParameters {
    pub fn declare(model: &mut Declaration) -> Self {
        let phy = Parameter::choice("phy", PRESETS, "the preset for the timing, rate and window defaults");
        let phy = model.parameter(phy.known_as("standard"));
        let preset = |values: [f64; 5]| Fallback::ByChoice(phy, values.map(Fallback::Value).to_vec());
        let time = |name, about, values| Parameter::real(name, "us", about).falls_back(preset(values));
        let rate = |name, about, values| Parameter::real(name, "Mbit/s", about).above(0.0).falls_back(preset(values));
        let bits = |name, about, default| Parameter::integer(name, "bit", about).default(default);
        // Only 802.11ax sends its control frames in another format than its data.
        let control = |name, about, data: ParameterId, in_ax: f64| {
            let by_preset =
                PRESETS.map(|name| if name == "80211ax" { Fallback::Value(in_ax) } else { Fallback::Like(data) });
            Parameter::real(name, "us", about).falls_back(Fallback::ByChoice(phy, by_preset.to_vec()))
        };

        let payload = bits("payload_bits", "payload of a frame", 8000.0).at_least(1.0);
        let payload_bits = model.parameter(payload.converted_from("payload_bytes", |bytes| 8.0 * bytes));
        let data_rate_mbps =
            model.parameter(rate("data_rate_mbps", "rate of data frames", [11.0, 54.0, 54.0, 143.4, 1.0]));
        let ack_rate_mbps =
            model.parameter(rate("ack_rate_mbps", "rate of ACK, RTS and CTS", [1.0, 24.0, 24.0, 24.0, 1.0]));
        let slot_us = model.parameter(time("slot_us", "an idle backoff slot", [20.0, 9.0, 9.0, 9.0, 50.0]).above(0.0));
        let sifs_us = model.parameter(time("sifs_us", "short interframe space", [10.0, 16.0, 10.0, 16.0, 28.0]));
        let difs_us = model.parameter(time("difs_us", "DCF interframe space", [50.0, 34.0, 28.0, 34.0, 128.0]));
        let propagation_us = model.parameter(Parameter::real("propagation_us", "us", "propagation delay").default(2.0));
        let preamble_us =
            model.parameter(time("preamble_us", "preamble and PHY header", [192.0, 20.0, 20.0, 44.0, 128.0]));
        let symbol_us =
            model.parameter(time("symbol_us", "an OFDM symbol; 0 for no symbols", [0.0, 4.0, 4.0, 13.6, 0.0]));
        let window = Parameter::integer("window", "slots", "first contention window, CWmin + 1")
            .at_least(1.0)
            .at_most(f64::from(1 << 20))
            .falls_back(preset([32.0, 16.0, 16.0, 16.0, 32.0]))
            .converted_from("cw_min", |cw_min| cw_min + 1.0)
            .converted_from("cwmin", |cw_min| cw_min + 1.0);
        let doublings =
            Parameter::integer("doublings", "", "how often the window doubles: CWmax + 1 = window * 2^doublings")
                .at_most(20.0)
                .falls_back(preset([5.0, 6.0, 6.0, 6.0, 5.0]))
                .converted_from("cw_max", |_| f64::NAN)
                .converted_from("cwmax", |_| f64::NAN)
                .known_as("m");
        let retry_limit =
            Parameter::limit("retry_limit", "", "a frame is dropped after this many attempts and one more");
        Self {
            payload_bits,
            data_rate_mbps,
            ack_rate_mbps,
            slot_us,
            sifs_us,
            difs_us,
            propagation_us,
            preamble_us,
            symbol_us,
            control_preamble_us: model.parameter(control(
                "control_preamble_us",
                "preamble of ACK, RTS and CTS",
                preamble_us,
                20.0,
            )),
            control_symbol_us: model.parameter(control(
                "control_symbol_us",
                "symbol of ACK, RTS and CTS",
                symbol_us,
                4.0,
            )),
            signal_extension_us: model.parameter(time(
                "signal_extension_us",
                "silence after each frame",
                [0.0, 0.0, 6.0, 0.0, 0.0],
            )),
            mac_header_bits: model.parameter(bits("mac_header_bits", "MAC header and checksum", 224.0)),
            ack_bits: model.parameter(bits("ack_bits", "an ACK frame", 112.0)),
            window: model.parameter(window),
            doublings: model.parameter(doublings),
            retry_limit: model.parameter(retry_limit.at_most(1000.0).known_as("retries")),
            access: model.parameter(Parameter::choice(
                "access",
                ["basic", "rts-cts"],
                "whether RTS and CTS precede the data",
            )),
            collision_wait: model.parameter(Parameter::choice(
                "collision_wait",
                ["eifs", "difs"],
                "what stations wait after a collision",
            )),
        }
    }
}
