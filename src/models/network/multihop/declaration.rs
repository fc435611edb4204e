//! The parameters and columns of `multihop`.

use super::routes::MAX_HOPS;
use crate::contract::{
    Caution, CautionId, ChoiceId, Declaration, Kind, Output, OutputId, Parameter, ParameterId, choices,
};
use crate::models::dcf::saturated::BackoffRule;
use crate::models::dcf::timing::{MAX_FIXED_RATE_FRAME_BITS, difs_default};

const DISCONNECTED: Caution = Caution {
    name: "disconnected",
    advice: "nodes have so few neighbours that the network is likely to be in pieces, and some frames have no route; \
             raise `range_m` or `nodes`, or give a layout to `mesh`",
};
const LIGHT_LOAD: Caution = Caution {
    name: "light-load",
    advice: "every interferer is taken to be busy, though most are idle, so service time and delay are far too long; \
             leave `contention` at `offered`, or use `mesh`",
};

choices! {
    pub(super) enum Routing { Conserved = "conserved", Published = "published" }
}

choices! {
    pub(super) enum Airtime { Rate = "rate", Distance = "distance" }
}

choices! {
    pub(super) enum Contention { Offered = "offered", Saturated = "saturated" }
}

pub(super) struct Parameters {
    pub nodes: ParameterId,
    pub range_m: ParameterId,
    pub volume_m3: ParameterId,
    pub network_rate: ParameterId,
    pub source_cv: ParameterId,
    pub max_hops: ParameterId,
    pub routing: ChoiceId<Routing>,
    pub contention: ChoiceId<Contention>,
    pub backoff: ChoiceId<BackoffRule>,
    pub window: ParameterId,
    pub doublings: ParameterId,
    pub payload_min_bits: ParameterId,
    pub payload_max_bits: ParameterId,
    pub airtime: ChoiceId<Airtime>,
    pub bit_time_us: ParameterId,
    pub data_rate_mbps: ParameterId,
    pub ack_rate_mbps: ParameterId,
    pub slot_us: ParameterId,
    pub sifs_us: ParameterId,
    pub difs_us: ParameterId,
    pub preamble_us: ParameterId,
    pub ack_bits: ParameterId,
}

impl Parameters {
    /// The timing defaults are those of the `fhss` preset.
    pub fn declare(model: &mut Declaration) -> Self {
        let mut add = |parameter| model.parameter(parameter);
        let (real, integer) = (Parameter::real, Parameter::integer);
        let time = |name, about, default| real(name, "us", about).default(default);
        let rate = |name, about| real(name, "Mbit/s", about).above(0.0).default(1.0);
        let bits =
            |name, about, default| integer(name, "bit", about).at_most(MAX_FIXED_RATE_FRAME_BITS).default(default);
        let max_hops = integer("max_hops", "", "a frame travels 1 to this many hops, uniformly");
        let window = integer("window", "slots", "first contention window, CWmin + 1").at_least(1.0);
        let routing = "every hop loads a node, or the paper's forwarding probability sets the load";
        let contention = "an interferer contends while it has a frame, or always, as in the paper";
        let ids = Self {
            nodes: add(integer("nodes", "", "nodes in the network").at_least(2.0).at_most(1e6).known_as("stations")),
            range_m: add(real("range_m", "m", "how far a node is heard").above(0.0)),
            volume_m3: add(real("volume_m3", "m^3", "the volume that the nodes fill").above(0.0).default(1e6)),
            network_rate: add(real("network_rate", "1/s", "frames made in the whole network").known_as("arrival_rate")),
            source_cv: add(real("source_cv", "", "coefficient of variation of the time between them").default(0.95)),
            max_hops: add(max_hops.at_least(1.0).at_most(MAX_HOPS as f64).default(15.0)),
            routing: ChoiceId::new(add(Parameter::choice_of::<Routing>("routing", routing))),
            contention: ChoiceId::new(add(Parameter::choice_of::<Contention>("contention", contention))),
            backoff: ChoiceId::new(add(BackoffRule::parameter())),
            window: add(window.at_most(f64::from(1 << 20)).default(32.0)),
            doublings: add(integer("doublings", "", "how often the window doubles").at_most(20.0).default(5.0)),
            payload_min_bits: add(bits("payload_min_bits", "the shortest payload", 512.0)),
            payload_max_bits: add(bits("payload_max_bits", "the longest payload", 12144.0)),
            airtime: ChoiceId::new(add(Parameter::choice_of::<Airtime>(
                "airtime",
                "what sets the time that a bit takes",
            ))),
            bit_time_us: add(
                time("bit_time_us", "by distance: a bit's time over the cube's side", 1.0 / 3.0).above(0.0)
            ),
            data_rate_mbps: add(rate("data_rate_mbps", "by rate: the rate of data frames")),
            ack_rate_mbps: add(rate("ack_rate_mbps", "by rate: the rate of an ACK")),
            slot_us: add(time("slot_us", "an idle backoff slot", 50.0).above(0.0)),
            sifs_us: add(time("sifs_us", "short interframe space", 28.0)),
            difs_us: add(real("difs_us", "us", "DCF interframe space")),
            preamble_us: add(time("preamble_us", "preamble and PHY header", 128.0)),
            ack_bits: add(bits("ack_bits", "an ACK frame", 112.0)),
        };
        model.set_fallback(ids.difs_us, difs_default(ids.sifs_us, ids.slot_us));
        ids
    }
}

pub(super) struct Columns {
    pub network: [OutputId; 10],
    /// Those that an overloaded network keeps.
    pub load: [OutputId; 3],
    pub queue: [OutputId; 3],
    pub slots_distribution: OutputId,
    pub disconnected: CautionId,
    pub light_load: CautionId,
}

impl Columns {
    pub fn declare(model: &mut Declaration) -> Self {
        let real = Output::real;
        let network = [
            Output::new("interferers", Kind::Integer, "", "neighbours and hidden nodes of a sender"),
            real("attempt_prob", "", "a node's probability of sending in a slot"),
            real("collision_prob", "", "the probability that an attempt collides"),
            real("forward_prob", "", "the probability that a node passes a frame to one given other node"),
            real("mean_hops", "", "hops that a frame travels"),
            real("mean_slots", "slots", "slots that one hop takes"),
            real("slots_std", "slots", "their standard deviation"),
            real("service_time_s", "s", "mean time from the head of a queue to success"),
            real("service_scv", "", "its squared coefficient of variation"),
            real("max_network_rate", "1/s", "the network rate at which the utilisation reaches 1"),
        ];
        let load = [
            real("arrival_rate", "1/s", "frames that reach a node's queue"),
            real("arrival_scv", "", "squared coefficient of variation of the time between them"),
            real("utilisation", "", "a node's arrival rate times its service time"),
        ];
        let queue = [
            real("queue_length", "frames", "mean frames at a node, the one in service included"),
            real(
                "delay_s",
                "s",
                "mean end-to-end delay: Kingman's, or under saturated contention the diffusion formula's",
            ),
            real("delay_kingman_s", "s", "the delay by Kingman's formula, which also holds in light traffic"),
        ];
        let slots = Output::list("slots_distribution", "", "the probability that a hop takes 0, 1, 2, ... slots")
            .longest(|most| 16.0 * most("window") * most("doublings").exp2());
        Self {
            network: network.map(|output| model.output(output)),
            load: load.map(|output| model.output(output)),
            queue: queue.map(|output| model.output(output)),
            slots_distribution: model.output(slots),
            disconnected: model.caution(DISCONNECTED),
            light_load: model.caution(LIGHT_LOAD),
        }
    }
}
