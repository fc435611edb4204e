//! A finite first-in, first-out buffer with its source.
//!
//! Only a departure makes room, so the arrivals at a buffer that holds a frame need no events of their own: they are
//! drawn all at once, when the next frame leaves.

use super::Random;
use super::frames::Frames;
use super::run::Start;
use super::source::{Sampler, Source};
use super::tally::{Record, Window};
use crate::input::TIE_SHARE;

/// What the buffers of one class share.
pub(super) enum Feed {
    /// A new frame comes as the last one leaves.
    Saturated,
    Traffic {
        sampler: Sampler,
        room: usize,
        /// Each frame goes to one of so many, equally likely.
        receivers: usize,
    },
}

impl Feed {
    /// The arrivals and silent jumps of one buffer in `seconds`, and the most frames that it can come to hold.
    pub fn demands(&self, seconds: f64, start: Start) -> (f64, f64) {
        match self {
            Self::Saturated => (0.0, 1.0),
            Self::Traffic { sampler, room, .. } => {
                let at_first = start.frames(*room) as f64;
                (at_first + sampler.event_rate * seconds, (at_first + sampler.arrival_rate * seconds).min(*room as f64))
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
    frames: Frames,
    /// `None` when saturated. One frame then stands for the endless supply.
    source: Option<Source>,
    last_departure: f64,
}

impl Buffer {
    pub fn new(start: Start, context: &mut Context) -> Self {
        let (held, receivers, source) = match context.feed {
            Feed::Saturated => (1, 1, None),
            Feed::Traffic { sampler, room, receivers } => {
                (start.frames(*room), *receivers, Some(sampler.start(context.window.to, context.random)))
            }
        };
        let mut frames = Frames::default();
        (0..held).for_each(|_| frames.push(0.0, receivers, context.random));
        Self { frames, source, last_departure: 0.0 }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.frames.count() == 0
    }

    /// Infinite if there is none within the replication.
    #[inline]
    pub fn next_arrival(&self) -> f64 {
        self.source.map_or(f64::INFINITY, |source| source.time)
    }

    /// Takes the arrivals up to and at `time`, each batch as far as it fits. No frame may have left in between.
    #[inline]
    pub fn admit(&mut self, time: f64, context: &mut Context) {
        let (Some(source), Feed::Traffic { sampler, room, receivers }) = (&mut self.source, context.feed) else {
            return;
        };
        let (window, tally) = (context.window, &mut context.record.tally);
        while source.time <= time {
            if self.frames.count() == 0 {
                tally.empty_s += window.share_of(self.last_departure, source.time);
            }
            let admitted = source.frames.min((room - self.frames.count()) as u32);
            for _ in 0..admitted {
                self.frames.push(source.time, *receivers, context.random);
            }
            if source.time >= window.from {
                tally.offered += f64::from(source.frames);
                tally.refused += f64::from(source.frames - admitted);
            }
            sampler.advance(source, window.to, context.random);
        }
    }

    /// How many frames an attempt at `time` carries: those for the oldest frame's receiver, up to `limit`.
    #[inline]
    pub fn aggregate(&mut self, time: f64, limit: usize, context: &mut Context) -> usize {
        if limit == 1 || self.source.is_none() {
            return limit;
        }
        self.admit(time.min(context.window.to), context);
        self.frames.for_first_receiver().min(limit)
    }

    /// Ends the service of the first frame, if there is one.
    #[inline]
    pub fn depart(&mut self, time: f64, context: &mut Context) {
        if !self.is_empty() {
            self.depart_some(time, 1, 1, context);
        }
    }

    /// Ends the service of `leaving` frames, drawn from the `carried` frames of an [aggregate](Self::aggregate).
    /// A frame's service starts with its arrival, or with the last departure before its own if that is later.
    #[inline]
    pub fn depart_some(&mut self, time: f64, leaving: usize, carried: usize, context: &mut Context) {
        // A trace's clock ticks, so an arrival may fall on the instant of a departure. The departure comes first.
        let plays_trace = matches!(context.feed, Feed::Traffic { sampler, .. } if sampler.plays_trace());
        let tie = if plays_trace {
            TIE_SHARE * (time - self.last_departure.max(self.frames.arrivals().next().unwrap_or(time)))
        } else {
            0.0
        };
        self.admit((time - tie).min(context.window.to), context);
        let (window, Record { tally, delays }) = (context.window, &mut *context.record);
        let last_departure = std::mem::replace(&mut self.last_departure, time);
        if self.source.is_none() {
            if window.holds(time) {
                tally.serve(leaving as f64, time - last_departure);
            }
            return;
        }
        self.frames.remove(leaving, carried, context.random, |arrival| {
            tally.hold(window, arrival, time);
            if window.holds(time) {
                let started = arrival.max(last_departure);
                tally.serve(1.0, time - started);
                tally.delay_s += time - arrival;
                tally.wait_s += started - arrival;
                delays.count(time - arrival);
            }
        });
        if plays_trace {
            self.admit(time.min(context.window.to), context);
        }
    }

    /// Counts what is left when the replication ends.
    pub fn close(mut self, context: &mut Context) {
        self.admit(context.window.to, context);
        let (window, tally) = (context.window, &mut context.record.tally);
        let end = if window.to == Window::WHOLE.to { self.last_departure } else { window.to };
        if self.is_empty() {
            tally.empty_s += window.share_of(self.last_departure, end);
        }
        self.frames.arrivals().for_each(|arrival| tally.hold(window, arrival, end));
        tally.observed_s += end - window.from;
    }
}
