//! The parameters of a station's radio and backoff. Their defaults are in `defaults.rs`.

use super::presets::{AccessCategory, Phy, Role};
use crate::contract::{ChoiceId, Declaration, Parameter, ParameterId};
use crate::models::dcf::airtime::parameters::{
    ModeParameters, block_ack_window_parameter, max_aggregate_parameter, payload_parameter,
};
use crate::models::dcf::timing::{Access, CollisionWait};

pub(super) type Named = (ParameterId, &'static str);

/// A parameter that does not apply has no value, so read them through [`Self::read`].
#[derive(Clone, Copy)]
pub(crate) struct RadioParameters {
    pub phy: ChoiceId<Phy>,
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
    pub access: ChoiceId<Access>,
    pub collision_wait: ChoiceId<CollisionWait>,
    pub mode: ModeParameters,
    pub frame_error_prob: ParameterId,
    pub edca: Option<EdcaParameters>,
    pub block_ack_window: ParameterId,
    pub max_aggregate: ParameterId,
    /// Otherwise the model sends one frame at a time, and refuses a radio that would send more.
    pub aggregates: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct EdcaParameters {
    pub aifsn: ParameterId,
    /// The cell's own, where `aifsn` is a class's.
    pub(super) cell_aifsn: ParameterId,
    pub(super) category: ChoiceId<AccessCategory>,
    pub(super) role: ChoiceId<Role>,
}

/// What a model makes of a station, beyond its radio and its errors.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Abilities {
    RadioOnly,
    Edca,
    EdcaAndAggregates,
}

impl RadioParameters {
    /// The radio and the errors: one frame at a time, and from 802.11n on the AIFS of best effort.
    pub fn declare(model: &mut Declaration) -> Self {
        Self::declare_with(model, Abilities::RadioOnly)
    }

    pub fn declare_with(model: &mut Declaration, abilities: Abilities) -> Self {
        let phy = Parameter::choice_of::<Phy>("phy", "the preset for the timing, rate and window defaults");
        let phy = model.choice(phy.known_as("standard"));
        let time = |name, about| Parameter::real(name, "us", about);
        let rate = |name, about| Parameter::real(name, "Mbit/s", about).above(0.0);
        let window = Parameter::integer("window", "slots", "first contention window, CWmin + 1")
            .at_least(1.0)
            .at_most(f64::from(1 << 20))
            .converted_from("cw_min", |cw_min| cw_min + 1.0)
            .converted_from("cwmin", |cw_min| cw_min + 1.0);
        let doublings =
            Parameter::integer("doublings", "", "how often the window doubles: CWmax + 1 = window * 2^doublings")
                .at_most(20.0)
                .converted_from("cw_max", |_| f64::NAN)
                .converted_from("cwmax", |_| f64::NAN)
                .known_as("m");
        let retry_limit =
            Parameter::limit("retry_limit", "", "a frame is dropped after this many attempts and one more");
        let access = Parameter::choice_of::<Access>("access", "whether RTS and CTS precede the data");
        let wait = Parameter::choice_of::<CollisionWait>("collision_wait", "what stations wait after a collision");
        let errors =
            Parameter::real("frame_error_prob", "", "the probability that a frame which did not collide is lost");
        let radio = Self {
            phy,
            payload_bits: model.parameter(payload_parameter()),
            data_rate_mbps: model.parameter(rate("data_rate_mbps", "rate of data frames")),
            ack_rate_mbps: model.parameter(rate("ack_rate_mbps", "rate of ACK, RTS and CTS")),
            slot_us: model.parameter(time("slot_us", "an idle backoff slot").above(0.0)),
            sifs_us: model.parameter(time("sifs_us", "short interframe space")),
            difs_us: model.parameter(time("difs_us", "DCF interframe space")),
            propagation_us: model.parameter(time("propagation_us", "propagation delay")),
            preamble_us: model.parameter(time("preamble_us", "preamble and PHY header")),
            symbol_us: model.parameter(time("symbol_us", "an OFDM symbol; 0 for no symbols")),
            control_preamble_us: model.parameter(time("control_preamble_us", "preamble of ACK, RTS and CTS")),
            control_symbol_us: model.parameter(time("control_symbol_us", "symbol of ACK, RTS and CTS")),
            signal_extension_us: model.parameter(time("signal_extension_us", "silence after each frame")),
            mac_header_bits: model.parameter(Parameter::integer("mac_header_bits", "bit", "MAC header and checksum")),
            ack_bits: model.parameter(Parameter::integer("ack_bits", "bit", "an ACK frame")),
            window: model.parameter(window),
            doublings: model.parameter(doublings),
            retry_limit: model.parameter(retry_limit.at_most(1000.0).known_as("retries")),
            access: model.choice(access),
            collision_wait: model.choice(wait),
            mode: ModeParameters::declare(model, phy.id),
            frame_error_prob: model.parameter(errors.at_most(1.0).default(0.0).known_as("per").known_as("fer")),
            edca: (abilities != Abilities::RadioOnly).then(|| EdcaParameters::declare(model)),
            block_ack_window: model.parameter(block_ack_window_parameter()),
            max_aggregate: model.parameter(max_aggregate_parameter()),
            aggregates: abilities == Abilities::EdcaAndAggregates,
        };
        if radio.edca.is_none() {
            let reason = "this model's access is fixed: DCF, or from 802.11n on the best effort of EDCA; \
                          `dcf-saturated`, `dcf-sim` and the other cell models can set it";
            model.refuse(&["aifsn", "access_category", "role"], reason);
        }
        radio.set_defaults(model);
        radio
    }

    /// Declares a class's own copy of each parameter that can differ by class.
    pub fn for_class(&self, model: &mut Declaration, class: &str) -> Self {
        let mut own = |shared| model.class_parameter(class, shared);
        let copy = Self {
            payload_bits: own(self.payload_bits),
            data_rate_mbps: own(self.data_rate_mbps),
            ack_rate_mbps: own(self.ack_rate_mbps),
            window: own(self.window),
            doublings: own(self.doublings),
            retry_limit: own(self.retry_limit),
            mode: ModeParameters { mcs: own(self.mode.mcs), streams: own(self.mode.streams), ..self.mode },
            frame_error_prob: own(self.frame_error_prob),
            edca: self.edca.map(|edca| EdcaParameters {
                aifsn: own(edca.aifsn),
                category: ChoiceId::new(own(edca.category.id)),
                role: ChoiceId::new(own(edca.role.id)),
                ..edca
            }),
            block_ack_window: own(self.block_ack_window),
            max_aggregate: own(self.max_aggregate),
            propagation_us: own(self.propagation_us),
            collision_wait: ChoiceId::new(own(self.collision_wait.id)),
            ..*self
        };
        copy.set_class_defaults(model, self);
        copy
    }

    /// Declares a mesh node's own rate and errors. Its replies follow its rate, unless the mesh `has_ack_rate`.
    pub fn for_node(&self, model: &mut Declaration, node: &str, has_ack_rate: bool) -> Self {
        let mut own = |shared| model.class_parameter(node, shared);
        let copy = Self {
            mode: ModeParameters { mcs: own(self.mode.mcs), streams: own(self.mode.streams), ..self.mode },
            data_rate_mbps: own(self.data_rate_mbps),
            ack_rate_mbps: own(self.ack_rate_mbps),
            frame_error_prob: own(self.frame_error_prob),
            ..*self
        };
        if !has_ack_rate {
            let [(ack_rate, by_data_rate), _] = copy.dependent_defaults();
            model.set_fallback(ack_rate, by_data_rate);
        }
        copy
    }

    /// Those that an `mcs` takes the place of.
    pub(super) fn of_fixed_rate(&self) -> [Named; 9] {
        [
            (self.data_rate_mbps, "data_rate_mbps"),
            (self.ack_rate_mbps, "ack_rate_mbps"),
            (self.preamble_us, "preamble_us"),
            (self.symbol_us, "symbol_us"),
            (self.control_preamble_us, "control_preamble_us"),
            (self.control_symbol_us, "control_symbol_us"),
            (self.signal_extension_us, "signal_extension_us"),
            (self.mac_header_bits, "mac_header_bits"),
            (self.ack_bits, "ack_bits"),
        ]
    }
}

impl EdcaParameters {
    fn declare(model: &mut Declaration) -> Self {
        let aifsn = Parameter::integer("aifsn", "slots", "EDCA: AIFS = SIFS + aifsn * slot takes the place of DIFS");
        let aifsn = model.parameter(aifsn.at_least(1.0).at_most(15.0));
        let about = "EDCA: the preset for window, doublings and aifsn";
        let category = Parameter::choice_of::<AccessCategory>("access_category", about).known_as("ac");
        let role = Parameter::choice_of::<Role>("role", "whose presets the access category stands for");
        Self { aifsn, cell_aifsn: aifsn, category: model.choice(category), role: model.choice(role) }
    }
}
