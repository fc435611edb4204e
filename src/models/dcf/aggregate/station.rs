//! The watched station: what its own transmissions bring, whatever the others do.

use super::counts::{Counts, MIN_TERM, Room};
use crate::models::dcf::backoff::Stages;
use crate::models::dcf::radio::Radio;

/// A transmission of k frames. Each series counts the frames that arrive meanwhile, with the closing AIFS left out.
pub(super) struct Size {
    pub in_exchange: Counts,
    /// In a collision whose longest PPDU is this one, as the stations outside it see it, and as its senders do.
    pub in_collision: Counts,
    pub in_own_collision: Counts,
    /// e^k
    pub lost_prob: f64,
    /// Each number of frames from 1 on that may get through, with its chance.
    pub deliveries: Vec<(usize, f64)>,
}

pub(super) struct Station {
    /// n − 1
    pub others: f64,
    pub room: Room,
    /// W
    pub window: u32,
    pub stages: Stages,
    pub in_idle_slot: Counts,
    pub in_aifs: Counts,
    /// For k from 1 to the aggregate limit, or to K if that is less.
    pub sizes: Vec<Size>,
}

impl Station {
    pub fn new(radio: &Radio, stations: f64, room: Room, arrival_rate: f64) -> Self {
        let arrivals = |seconds: f64| Counts::poisson(room, arrival_rate * seconds.max(0.0));
        let error_prob = radio.frame_error_prob;
        let mut binomial = vec![1.0];
        let size = |frames: u32| {
            binomial.push(0.0);
            for delivered in (1..binomial.len()).rev() {
                let chance = binomial[delivered] * error_prob + binomial[delivered - 1] * (1.0 - error_prob);
                binomial[delivered] = if chance < MIN_TERM { 0.0 } else { chance };
            }
            binomial[0] *= error_prob;
            let timing = radio.timing(frames);
            Size {
                in_exchange: arrivals(timing.success - timing.aifs),
                in_collision: arrivals(timing.collision - timing.aifs),
                in_own_collision: arrivals(timing.opening + timing.reply_timeout),
                lost_prob: binomial[0],
                deliveries: binomial.iter().copied().enumerate().skip(1).filter(|(_, chance)| *chance > 0.0).collect(),
            }
        };
        let lone_frame = radio.timing(1);
        Self {
            others: stations - 1.0,
            room,
            window: radio.window as u32,
            stages: radio.stages,
            in_idle_slot: arrivals(lone_frame.slot),
            in_aifs: arrivals(lone_frame.aifs),
            sizes: (1..=radio.aggregate_limit.min(room.buffer as u32)).map(size).collect(),
        }
    }

    /// k_max
    pub fn limit(&self) -> usize {
        self.sizes.len()
    }

    /// The transmission of a station that holds `queue` frames, at least one.
    pub fn size_for(&self, queue: usize) -> &Size {
        &self.sizes[queue.min(self.limit()) - 1]
    }
}
