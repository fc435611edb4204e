//! A cell to simulate: its classes of stations in the MAC's terms.

use crate::models::dcf::cell::Cell;
use crate::models::dcf::radio::Radio;
use crate::models::simulation::mac::{AccessParameters, Rate, Spacing};
use crate::models::simulation::radio::{access_of, rate_of};
use crate::models::simulation::run::{Demands, Start};
use crate::models::simulation::settling::Workload;
use crate::models::simulation::source::Sampler;

/// A station takes as much memory as this many frames, and so do two of its receivers.
const STATION_FRAMES: f64 = 16.0;

/// What fills the buffers of one class.
pub(super) enum Feed {
    /// New frames come as the last ones leave.
    Saturated,
    Traffic {
        sampler: Sampler,
        room: usize,
        /// Each frame goes to one of so many, equally likely.
        receivers: usize,
    },
}

pub(super) struct Class {
    pub cell: Cell,
    pub feed: Feed,
    pub access: AccessParameters,
    pub rate: Rate,
    /// Without errors, a saturated station's aggregates are all alike, so one packet stands for each.
    pub frames_a_packet: f64,
}

impl Class {
    pub fn new(cell: Cell, radio: &Radio, feed: Feed) -> Self {
        let are_alike = matches!(feed, Feed::Saturated) && radio.frame_error_prob == 0.0;
        let frames_a_packet = if are_alike { radio.aggregate_limit } else { 1 };
        let (access, rate) = (access_of(radio), rate_of(radio, frames_a_packet));
        Self { cell, feed, access, rate, frames_a_packet: frames_a_packet.into() }
    }

    /// The shortest frame that can collide.
    fn opening_s(&self) -> f64 {
        self.access.handshake.map_or(self.rate.ppdu_s(1, 0), |handshake| handshake.rts)
    }
}

pub(super) struct Scenario {
    pub classes: Vec<Class>,
    pub spacing: Spacing,
}

impl Scenario {
    pub fn workload<'a>(&self, demands: &'a dyn Fn(f64) -> Demands) -> Workload<'a> {
        /// Backoff stages take some frames of each station to spread out.
        const STATION_WARM_UP_FRAMES: f64 = 50.0;
        let most = |class: &Class| {
            let Cell { timing, window, aggregate_limit, .. } = class.cell;
            f64::from(aggregate_limit) / (timing.success + 0.5 * window * timing.slot / class.cell.stations)
        };
        let service_rate = self.classes.iter().map(most).fold(0.0, f64::max);
        let (mut arrival_rate, mut least_s) = (0.0, 0.0f64);
        for class in &self.classes {
            let (rate, mixing_s) = match &class.feed {
                Feed::Saturated => (most(class), 0.0),
                Feed::Traffic { sampler, .. } => (class.cell.stations * sampler.arrival_rate, sampler.mixing_s()),
            };
            arrival_rate += rate;
            least_s =
                least_s.max(mixing_s).max(STATION_WARM_UP_FRAMES * class.cell.stations * class.cell.timing.success);
        }
        Workload { arrival_rate, service_rate, least_s, demands }
    }

    /// What a replication of `seconds` takes, erring high.
    pub fn demands(&self, seconds: f64, start: Start) -> Demands {
        let shortest_frame = self.classes.iter().map(Class::opening_s).fold(f64::INFINITY, f64::min);
        let transmissions = seconds / shortest_frame;
        let (mut events, mut frames_held) = (0.0, 0.0);
        for class in &self.classes {
            let (stations, retries) = (class.cell.stations, class.access.retry_limit.unwrap_or(u32::MAX));
            let crowded_attempts =
                transmissions * (1.0 + 2.0 * stations / (class.access.window_after(retries) as f64 + 1.0));
            let (work, held) = match class.feed {
                Feed::Traffic { ref sampler, room, receivers } => {
                    let at_first = start.frames(room) as f64;
                    let frames = at_first + sampler.arrival_rate * seconds;
                    let attempts = crowded_attempts.min(stations * frames * (1.0 + f64::from(retries)));
                    let of_receivers = 0.5 * STATION_FRAMES * (receivers - 1) as f64;
                    (
                        attempts + stations * (at_first + sampler.event_rate * seconds),
                        frames.min(room as f64) + of_receivers,
                    )
                }
                Feed::Saturated => (crowded_attempts, f64::from(class.rate.max_frames())),
            };
            events += work + stations;
            frames_held += stations * (held + STATION_FRAMES);
        }
        Demands { events, frames_held, shortest_step: self.spacing.slot.min(shortest_frame) }
    }
}
