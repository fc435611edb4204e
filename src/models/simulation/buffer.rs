//! A finite first-in, first-out buffer with its source.
//!
//! Only a departure makes room, so the arrivals at a buffer that holds a frame need no events of their own: they are
//! drawn all at once, when the next frame leaves.

use std::collections::VecDeque;

use super::Random;
use super::source::{Sampler, Source};
use super::tally::{Record, Window};

/// What the buffers of one class share.
pub(super) enum Feed {
    /// A new frame comes as the last one leaves.
    Saturated,
    Traffic {
        sampler: Sampler,
        room: usize,
    },
}

impl Feed {
    /// The arrivals and silent jumps of one buffer in `seconds`, and the most frames that it can come to hold.
    pub fn demands(&self, seconds: f64) -> (f64, f64) {
        match self {
            Self::Saturated => (0.0, 1.0),
            Self::Traffic { sampler, room } => {
                (sampler.event_rate * seconds, (sampler.arrival_rate * seconds).min(*room as f64))
            }
        }
    }
}

/// What a buffer's methods need beside the buffer.
pub(super) struct Context<'a> {
    pub feed: &'a Feed,
    pub window: &'a Window,
    pub record: &'a mut Record,
    pub random: &'a mut Random,
}

pub(super) struct Buffer {
    /// When each frame arrived.
    frames: VecDeque<f64>,
    /// `None` when saturated.
    source: Option<Source>,
    last_departure: f64,
}

impl Buffer {
    pub fn new(context: &mut Context) -> Self {
        let (frames, source) = match context.feed {
            Feed::Saturated => (VecDeque::from([0.0]), None),
            Feed::Traffic { sampler, .. } => (VecDeque::new(), Some(sampler.start(context.window.to, context.random))),
        };
        Self { frames, source, last_departure: 0.0 }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.frames.is_empty()
    }

    /// Infinite if there is none within the replication.
    #[inline]
    pub fn next_arrival(&self) -> f64 {
        self.source.map_or(f64::INFINITY, |source| source.time)
    }

    /// Takes the arrivals up to and at `time`, each batch as far as it fits. No frame may have left in between.
    #[inline]
    pub fn admit(&mut self, time: f64, context: &mut Context) {
        let (Some(source), Feed::Traffic { sampler, room }) = (&mut self.source, context.feed) else { return };
        let (window, tally) = (context.window, &mut context.record.tally);
        while source.time <= time {
            if self.frames.is_empty() {
                tally.empty_s += window.share_of(self.last_departure, source.time);
            }
            let admitted = source.frames.min((room - self.frames.len()) as u32);
            for _ in 0..admitted {
                self.frames.push_back(source.time);
            }
            if source.time >= window.from {
                tally.offered += f64::from(source.frames);
                tally.refused += f64::from(source.frames - admitted);
            }
            sampler.advance(source, window.to, context.random);
        }
    }

    /// Ends the service of the first frame.
    #[inline]
    pub fn depart(&mut self, time: f64, context: &mut Context) {
        self.admit(time.min(context.window.to), context);
        let Some(arrival) = self.frames.pop_front() else { return };
        let Record { tally, delays } = &mut *context.record;
        tally.hold(context.window, arrival, time);
        if context.window.holds(time) {
            let started = arrival.max(self.last_departure);
            tally.served += 1.0;
            tally.delay_s += time - arrival;
            tally.wait_s += started - arrival;
            tally.service_s += time - started;
            tally.service_squared += (time - started).powi(2);
            delays.count(time - arrival);
        }
        self.last_departure = time;
        if self.source.is_none() {
            self.frames.push_back(time);
        }
    }

    /// Counts what is left when the replication ends.
    pub fn close(mut self, context: &mut Context) {
        self.admit(context.window.to, context);
        let (window, tally) = (context.window, &mut context.record.tally);
        if self.frames.is_empty() {
            tally.empty_s += window.share_of(self.last_departure, window.to);
        }
        self.frames.iter().for_each(|&arrival| tally.hold(window, arrival, window.to));
        tally.observed_s += window.to - window.from;
    }
}
