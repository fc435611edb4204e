//! `airtime`: the rate, aggregate limit and durations of 802.11n, ac, ax and be. Every model that takes an `mcs` gets
//! them from here. `docs/models/airtime.md` has the rules.

mod amendment;
mod link;
pub(crate) mod parameters;

pub(crate) use amendment::{Amendment, Band, DATA_BITS_IN_SIXTHS, WIDTHS_MHZ};
pub(crate) use link::{CONTROL_PREAMBLE_US, Forbidden, Link, MAX_PPDU_NS, Mode, OFDM_EXTRA_BITS, Rule};

use self::parameters::{ModeParameters, max_aggregate_parameter, payload_parameter};
use super::objection::{Objection, check_first_point};
use crate::contract::{
    Choice, ChoiceId, Declaration, Definition, Fallback, Kind, Model, Output, OutputId, Parameter, ParameterId, Points,
    Results, Setup, Status,
};
use crate::error::Result;
use crate::simd::InstructionSet;

pub(crate) const DEFINITION: Definition = Definition {
    name: "airtime",
    summary: "the data rate, largest aggregate and durations of 802.11n, ac, ax and be",
    sections: &[],
    build,
};

struct Airtime {
    phy: ChoiceId<Amendment>,
    mode: ModeParameters,
    payload_bits: ParameterId,
    max_aggregate: ParameterId,
    data_rate_mbps: OutputId,
    aggregate_limit: OutputId,
    ppdu_us: OutputId,
    reply_us: OutputId,
}

fn build(_: &Setup, model: &mut Declaration) -> Result<Box<dyn Model>> {
    let phy = Parameter::choice_of::<Amendment>("phy", "the amendment of 802.11");
    let phy: ChoiceId<Amendment> = model.choice(phy.default(Amendment::Ax.index() as f64).known_as("standard"));
    let limit = Output::new("aggregate_limit", Kind::Integer, "frames", "the most frames that one transmission holds");
    let mode = ModeParameters::declare(model, phy.id);
    model.set_fallback(mode.mcs, Fallback::by_choice(phy, |phy| Fallback::Value(phy.default_mcs() as f64)));
    let window = Fallback::by_choice(phy, |phy| Fallback::Value(phy.block_ack_window().into()));
    Ok(Box::new(Airtime {
        phy,
        mode,
        payload_bits: model.parameter(payload_parameter()),
        max_aggregate: model.parameter(max_aggregate_parameter().falls_back(window)),
        data_rate_mbps: model.output(Output::real("data_rate_mbps", "Mbit/s", "rate of the data symbols")),
        aggregate_limit: model.output(limit),
        ppdu_us: model.output(Output::real("ppdu_us", "us", "a transmission of that many frames, with its preamble")),
        reply_us: model.output(Output::real("reply_us", "us", "the ACK or BlockAck that answers it")),
    }))
}

impl Airtime {
    fn link(&self, points: &Points, row: usize) -> Result<(Link, u32), Objection> {
        let max_aggregate = points.get(self.max_aggregate, row);
        self.mode.link(points.choice(self.phy, row), self.payload_bits, max_aggregate, points, row)
    }
}

impl Model for Airtime {
    fn solve(&self, _: InstructionSet, points: &Points, results: &mut Results) {
        for row in 0..points.len() {
            match self.link(points, row) {
                Ok((link, frames)) => {
                    results.set(self.data_rate_mbps, row, link.data_rate_mbps());
                    results.set(self.aggregate_limit, row, f64::from(frames));
                    results.set(self.ppdu_us, row, link.ppdu_us(points.get(self.payload_bits, row), frames));
                    results.set(self.reply_us, row, link.reply_us(frames));
                }
                Err(objection) => results.fail(row, Status::Invalid, &objection.reason),
            }
        }
    }

    fn revision(&self) -> u32 {
        2
    }

    fn check_sweep(&self, first: &Points) -> Result<(), String> {
        check_first_point(self.link(first, 0), first)
    }
}
