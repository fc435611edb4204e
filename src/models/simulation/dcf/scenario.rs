//! A cell to simulate: its classes of stations, and the times that they share.

use crate::contract::Points;
use crate::models::dcf::cell::Cell;
use crate::models::dcf::parameters::CellParameters;
use crate::models::dcf::timing::SECONDS_PER_US;
use crate::models::simulation::buffer::Feed;
use crate::models::simulation::run::{Demands, Start};

/// A station that starts within this time of another has not heard it.
const SENSING_US: f64 = 4.0;
/// Keeps a start that is exactly that far away from being decided by rounding.
const SENSING_MARGIN: f64 = 1.001;
/// A station takes as much memory as this many frames.
const STATION_FRAMES: f64 = 16.0;

pub(super) struct Class {
    pub cell: Cell,
    pub feed: Feed,
}

/// The times are in seconds.
pub(super) struct Scenario {
    pub classes: Vec<Class>,
    pub slot: f64,
    pub difs: f64,
    pub propagation: f64,
    pub sensing: f64,
    /// How long after its frame a sender gives up on the ACK or CTS.
    pub reply_timeout: f64,
}

impl Scenario {
    pub fn new(classes: Vec<Class>, ids: &CellParameters, points: &Points, row: usize) -> Self {
        let time = |parameter| points.get(parameter, row) * SECONDS_PER_US;
        let slot = time(ids.slot_us);
        Self {
            classes,
            slot,
            difs: time(ids.difs_us),
            propagation: time(ids.propagation_us),
            // However short a slot is, it is by definition long enough to hear the one before.
            sensing: (SENSING_US * SECONDS_PER_US).min(slot / 2.0) * SENSING_MARGIN,
            reply_timeout: time(ids.sifs_us) + slot + time(ids.control_preamble_us),
        }
    }

    /// What a replication of `seconds` takes, erring high.
    pub fn demands(&self, seconds: f64, start: Start) -> Demands {
        let shortest_frame = self.classes.iter().map(|class| class.cell.timing.opening).fold(f64::INFINITY, f64::min);
        let transmissions = seconds / shortest_frame;
        let (mut events, mut frames_held) = (0.0, 0.0);
        for Class { cell, feed } in &self.classes {
            let (arrivals, held) = feed.demands(seconds, start);
            let retries = cell.stages.retry_limit.unwrap_or(u32::MAX);
            let widest_window = cell.window * 2f64.powi(cell.stages.doublings.min(retries) as i32);
            let crowded_attempts = transmissions * (1.0 + 2.0 * cell.stations / (widest_window + 1.0));
            let attempts = match feed {
                Feed::Traffic { sampler, room, .. } => {
                    let frames = start.frames(*room) as f64 + sampler.arrival_rate * seconds;
                    crowded_attempts.min(cell.stations * frames * (1.0 + f64::from(retries)))
                }
                Feed::Saturated => crowded_attempts,
            };
            events += attempts + cell.stations * (1.0 + arrivals);
            frames_held += cell.stations * (held + STATION_FRAMES);
        }
        Demands { events, frames_held, shortest_step: self.slot.min(shortest_frame) }
    }
}
