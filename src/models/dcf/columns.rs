//! The result columns that several cell models share.

use super::classes::Total;
use crate::contract::{Declaration, Kind, Output, OutputId};
use crate::simd::{Real, Simd};

pub(crate) const LOSS_ABOUT: &str = "the share of offered frames that are refused or dropped";

/// Only a frame that was admitted can be dropped.
#[inline(always)]
pub(crate) fn loss_prob<S: Simd>(blocking_prob: Real<S>, drop_prob: Real<S>) -> Real<S> {
    (1.0 - blocking_prob).mul_add(drop_prob, blocking_prob).min(1.0)
}

/// What every cell gives.
#[derive(Clone, Copy)]
pub(crate) struct CellColumns {
    pub attempt_prob: OutputId,
    pub collision_prob: OutputId,
    pub drop_prob: OutputId,
    pub throughput_mbps: OutputId,
    pub service_time_s: OutputId,
    pub service_time_std_s: OutputId,
}

impl CellColumns {
    pub fn declare(model: &mut Declaration) -> Self {
        let mut real = |name, unit, about| model.output(Output::real(name, unit, about));
        Self {
            attempt_prob: real("attempt_prob", "", "a station's probability of sending in a slot"),
            collision_prob: real("collision_prob", "", "the probability that an attempt collides"),
            drop_prob: real("drop_prob", "", "the probability that a frame reaches the retry limit"),
            throughput_mbps: real("throughput_mbps", "Mbit/s", "payload delivered in the whole cell"),
            service_time_s: real("service_time_s", "s", "mean time from the head of the queue to success or drop"),
            service_time_std_s: real("service_time_std_s", "s", "standard deviation of the service time"),
        }
    }

    pub fn all(&self) -> [OutputId; 6] {
        let Self { attempt_prob, collision_prob, drop_prob, throughput_mbps, service_time_s, service_time_std_s } =
            *self;
        [attempt_prob, collision_prob, drop_prob, throughput_mbps, service_time_s, service_time_std_s]
    }

    /// [`Self::all`], each with the way that classes add up to the cell.
    pub fn totals(&self) -> [(OutputId, Total); 6] {
        [
            (self.attempt_prob, Total::OverStations),
            (self.collision_prob, Total::OverAttempts),
            (self.drop_prob, Total::OverServed),
            (self.throughput_mbps, Total::Sum),
            (self.service_time_s, Total::OverServed),
            (self.service_time_std_s, Total::DeviationOfPrevious),
        ]
    }
}

/// What a cell with buffers adds.
#[derive(Clone, Copy)]
pub(crate) struct QueueColumns {
    pub blocking_prob: OutputId,
    pub loss_prob: OutputId,
    pub queue_length: OutputId,
    pub delay_s: OutputId,
    pub wait_s: OutputId,
}

impl QueueColumns {
    pub fn declare(model: &mut Declaration) -> Self {
        let mut real = |name, unit, about| model.output(Output::real(name, unit, about));
        Self {
            blocking_prob: real("blocking_prob", "", "the share of frames refused by a full buffer"),
            loss_prob: real("loss_prob", "", LOSS_ABOUT),
            queue_length: real("queue_length", "frames", "mean frames at a station, the one in service included"),
            delay_s: real("delay_s", "s", "mean time from arrival to the end of service"),
            wait_s: real("wait_s", "s", "mean time from arrival to the start of service"),
        }
    }

    pub fn all(&self) -> [OutputId; 5] {
        [self.blocking_prob, self.loss_prob, self.queue_length, self.delay_s, self.wait_s]
    }

    /// [`Self::all`], each with the way that classes add up to the cell.
    pub fn totals(&self) -> [(OutputId, Total); 5] {
        [
            (self.blocking_prob, Total::OverOffered),
            (self.loss_prob, Total::OverOffered),
            (self.queue_length, Total::OverStations),
            (self.delay_s, Total::OverServed),
            (self.wait_s, Total::OverServed),
        ]
    }
}

pub(crate) fn declare_bistable(model: &mut Declaration) -> OutputId {
    model.output(Output::new("bistable", Kind::Flag, "", "the low and high branches differ"))
}
