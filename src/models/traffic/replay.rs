//! A trace as traffic. Only the simulators can play one.

use std::sync::Arc;

use crate::input::Recording;

pub(crate) struct Replay {
    pub recording: Arc<Recording>,
    /// When each batch comes, from the start. The last is the length of a loop.
    pub times: Vec<f64>,
    /// In one loop, which leaves out the opening frames: their instant is the last batch's too.
    pub frames: f64,
}

impl Replay {
    pub fn new(recording: Arc<Recording>) -> Self {
        let add = |time: &mut f64, gap: &f64| {
            *time += gap;
            Some(*time)
        };
        Self { times: recording.gaps.iter().scan(0.0, add).collect(), frames: recording.frames(), recording }
    }

    pub fn seconds(&self) -> f64 {
        self.times.last().copied().unwrap_or(f64::NAN)
    }

    pub fn arrival_rate(&self) -> f64 {
        self.frames / self.seconds()
    }
}

impl std::fmt::Debug for Replay {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "a trace of {} frames", self.frames)
    }
}
