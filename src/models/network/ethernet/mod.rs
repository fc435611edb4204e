//! `ethernet`: a shared CSMA/CD segment (Luntovskyy et al., section 4).

use super::BITS_PER_MBIT;
use super::markovian::Mm1Queue;
use super::rows::store;
use crate::contract::{
    Caution, Cautions, Declaration, Definition, Model, Output, OutputId, Parameter, ParameterId, Points, Results, Setup,
};
use crate::error::Result;
use crate::simd::InstructionSet;

pub(super) const DEFINITION: Definition =
    Definition { name: "ethernet", summary: "a shared Ethernet segment under CSMA/CD", sections: &[], build };

const SLOT_BITS: f64 = 512.0;
/// Faster Ethernet has a longer slot.
const MAX_RATE_MBPS: f64 = 100.0;
/// The most that the delay of M/M/1 may be, over that of a queue with the segment's own service time.
const MAX_DELAY_RATIO: f64 = 1.4;

pub(super) const SLOT_TIME: Caution = Caution {
    name: "slot-time",
    advice: "a shared segment pads short frames to a slot, which is 512 bits up to 100 Mbit/s and 4096 above, so it \
             carries far less than this; give the padded length, or use a switched link in `lan`",
};
const REGULAR_SERVICE: Caution = Caution {
    name: "regular-service",
    advice: "frames of one length wait about half as long as in this M/M/1 queue; use `bmap-queue` with a \
             `service_scv` near 0",
};

pub(super) struct Segment {
    pub stations: f64,
    pub frame_bits: f64,
    pub rate_mbps: f64,
    /// V_p
    pub overhead: f64,
}

impl Segment {
    /// μ, (7) and (8).
    pub fn service_rate(&self) -> f64 {
        let bit_times = self.frame_bits + SLOT_BITS * collisions(self.stations + 1.0);
        (1.0 - self.overhead) * self.rate_mbps * BITS_PER_MBIT / bit_times
    }

    pub fn caution(&self) -> Option<Caution> {
        (self.rate_mbps > MAX_RATE_MBPS || self.frame_bits < SLOT_BITS).then_some(SLOT_TIME)
    }

    /// By Pollaczek and Khinchine, for a fixed frame after a geometric number of lost slots.
    fn is_too_regular(&self, utilisation: f64) -> bool {
        let lost = collisions(self.stations + 1.0);
        let service_scv = lost * (1.0 + lost) / (self.frame_bits / SLOT_BITS + lost).powi(2);
        MAX_DELAY_RATIO * (1.0 - 0.5 * utilisation * (1.0 - service_scv)) < 1.0
    }
}

/// C(k) = 1/A(k) − 1, (5) and (6).
fn collisions(stations: f64) -> f64 {
    if stations <= 1.0 { 0.0 } else { ((1.0 - stations) * (-1.0 / stations).ln_1p()).exp_m1() }
}

/// V_p, under the given name.
pub(super) fn overhead_parameter(name: &str, about: &str) -> Parameter {
    Parameter::real(name, "", about).at_most(0.999).default(0.0)
}

struct Ethernet {
    segment: [ParameterId; 4],
    arrival_rate: ParameterId,
    capacity: [OutputId; 6],
    queue: [OutputId; 4],
    cautions: Cautions,
}

fn build(_: &Setup, model: &mut Declaration) -> Result<Box<dyn Model>> {
    let frame_bits = Parameter::integer("frame_bits", "bit", "length of a frame").at_least(1.0).default(12144.0);
    let rate = Parameter::real("data_rate_mbps", "Mbit/s", "the segment's bit rate").above(0.0).default(10.0);
    let segment = [
        Parameter::integer("stations", "", "stations on the segment").at_least(1.0),
        frame_bits.converted_from("frame_bytes", |bytes| 8.0 * bytes).known_as("payload_bits"),
        rate.known_as("bit_rate_mbps").known_as("rate_mbps"),
        overhead_parameter("protocol_overhead", "the share of the capacity that higher layers use up"),
    ]
    .map(|parameter| model.parameter(parameter));
    let arrival_rate =
        Parameter::real("arrival_rate", "1/s", "frames offered by each station; adds the queue's columns");
    let arrival_rate = model.parameter(arrival_rate.optional());
    let capacity = [
        ("success_prob", "", "A(k): the probability that one station alone sends in a contention slot"),
        ("collisions_per_frame", "", "C(k): mean contention slots lost before a success"),
        ("max_frame_rate", "1/s", "frames that the bit rate could carry with no contention or overhead"),
        ("service_rate", "1/s", "frames that the segment can carry"),
        ("capacity_mbps", "Mbit/s", "the same, in bits"),
        ("efficiency", "", "the capacity over the bit rate"),
    ]
    .map(|(name, unit, about)| model.output(Output::real(name, unit, about)));
    let queue = Mm1Queue::outputs().map(|output| model.output(output.only_with(arrival_rate)));
    let cautions = Cautions::declare(model, &[SLOT_TIME, REGULAR_SERVICE]);
    Ok(Box::new(Ethernet { segment, arrival_rate, capacity, queue, cautions }))
}

impl Model for Ethernet {
    fn solve(&self, _: InstructionSet, points: &Points, results: &mut Results) {
        for row in 0..points.len() {
            let [stations, frame_bits, rate_mbps, overhead] = self.segment.map(|id| points.get(id, row));
            let segment = Segment { stations, frame_bits, rate_mbps, overhead };
            let service_rate = segment.service_rate();
            let (lost, frame_mbit) = (collisions(stations), frame_bits / BITS_PER_MBIT);
            let capacity = service_rate * frame_mbit;
            let values =
                [1.0 / (1.0 + lost), lost, rate_mbps / frame_mbit, service_rate, capacity, capacity / rate_mbps];
            store(results, row, self.capacity, values);
            let arrival_rate = stations * points.get(self.arrival_rate, row);
            Mm1Queue::new(arrival_rate, service_rate).store(self.queue, row, results);
            let is_too_regular = arrival_rate > 0.0 && segment.is_too_regular(arrival_rate / service_rate);
            let caution = segment.caution().or(is_too_regular.then_some(REGULAR_SERVICE));
            self.cautions.give_first(caution.as_slice(), row, results);
        }
    }
}
