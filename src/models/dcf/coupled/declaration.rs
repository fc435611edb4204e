//! The parameters and columns that `dcf-coupled` and `dcf-aggregate` share: one class of stations under Poisson arrivals.

use crate::contract::{Declaration, Output, OutputId, Setup};
use crate::error::{Error, Result};
use crate::models::dcf::columns::LOSS_ABOUT;
use crate::models::dcf::offered::OfferedParameters;

pub(crate) fn declare_offered(setup: &Setup, model: &mut Declaration, max_buffer: usize) -> Result<OfferedParameters> {
    if !setup.classes.is_empty() {
        return Err(Error::input(
            "this model has one class of stations, so it takes no `class`; `dcf-poisson`, `dcf-bursty`, \
             `dcf-saturated` and `dcf-sim` take classes",
        ));
    }
    let offered = OfferedParameters::declare(model);
    model.parameters[offered.buffer.0] = model[offered.buffer].clone().at_most(max_buffer as f64);
    model.exactly_one_of(&offered.loads());
    model.refuse(&["traffic"], "this model has Poisson arrivals; `dcf-bursty` and `dcf-sim` take other traffic");
    Ok(offered)
}

#[derive(Clone, Copy)]
pub(crate) struct Columns {
    pub throughput_mbps: OutputId,
    pub blocking_prob: OutputId,
    pub drop_prob: OutputId,
    pub loss_prob: OutputId,
    pub queue_length: OutputId,
    pub delay_s: OutputId,
    pub collision_prob: OutputId,
}

impl Columns {
    pub fn declare(model: &mut Declaration) -> Self {
        let mut real = |name, unit, about| model.output(Output::real(name, unit, about));
        Self {
            throughput_mbps: real("throughput_mbps", "Mbit/s", "payload delivered in the whole cell"),
            blocking_prob: real("blocking_prob", "", "the share of frames refused by a full buffer"),
            drop_prob: real("drop_prob", "", "the probability that a frame reaches the retry limit"),
            loss_prob: real("loss_prob", "", LOSS_ABOUT),
            queue_length: real("queue_length", "frames", "mean frames at a station, those in service included"),
            delay_s: real("delay_s", "s", "mean time from arrival to the end of service"),
            collision_prob: real("collision_prob", "", "the probability that an attempt collides"),
        }
    }

    pub fn all(&self) -> [OutputId; 7] {
        let Self { throughput_mbps, blocking_prob, drop_prob, loss_prob, queue_length, delay_s, collision_prob } =
            *self;
        [throughput_mbps, blocking_prob, drop_prob, loss_prob, queue_length, delay_s, collision_prob]
    }
}
