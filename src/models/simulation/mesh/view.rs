//! One node's view of the channel: what it hears, what it defers to, and its countdown.
//!
//! Idle slots are never stepped through. The count is brought up to date only when the channel turns busy.

use super::scenario::Times;

/// A frame that a node began to hear on a silent channel.
#[derive(Clone, Copy)]
struct Reception {
    sender: usize,
    start: f64,
    fate: Fate,
}

#[derive(Clone, Copy, PartialEq)]
enum Fate {
    Whole,
    /// Another frame started with it.
    Collided,
    /// Another frame started once it was under way.
    Spoilt,
}

#[derive(Clone, Default)]
pub(super) struct View {
    /// The frames that it hears, and the exchanges that it is part of. It counts only while there are none.
    holds: u32,
    /// The frames that it hears or sends.
    signals: u32,
    reception: Option<Reception>,
    nav_until: f64,
    /// Where the NAV of an RTS ends if some frame starts before the first of these times.
    reservation: [f64; 2],
    eifs_until: f64,
    /// It has `slots` left to count from `counts_from` on.
    counts_from: f64,
    slots: u64,
    /// Its count ends too soon after a frame's start for it to hear that frame.
    is_committed: bool,
    /// The idle slots and busy periods that it saw before `idle_from`.
    slots_seen: f64,
    idle_from: f64,
}

impl View {
    /// When its count ends, if it is counting.
    pub fn due(&self, times: &Times) -> Option<f64> {
        (self.holds == 0 || self.is_committed).then_some(self.counts_from + self.slots as i64 as f64 * times.slot)
    }

    pub fn has_nav(&self, now: f64) -> bool {
        self.nav_until > now
    }

    pub fn slots_seen(&self, now: f64, times: &Times) -> f64 {
        self.slots_seen + if self.holds == 0 { (now - self.idle_from).max(0.0) / times.slot } else { 0.0 }
    }

    pub fn count(&mut self, slots: u64) {
        (self.slots, self.is_committed) = (slots, false);
    }

    /// It has lost its queue, so it does not send after all.
    pub fn stand_down(&mut self) {
        if self.is_committed {
            self.count(0);
        }
    }

    /// Freezes the count. A node that `contends` still sends if it is about to.
    #[inline]
    pub fn hold(&mut self, now: f64, contends: bool, times: &Times) {
        self.holds += 1;
        let noticed = now + times.sensing;
        if self.holds > 1 || noticed < self.idle_from {
            return;
        }
        self.slots_seen += 1.0 + (now - self.idle_from).max(0.0) * times.slots_a_second;
        if noticed >= self.counts_from {
            let passed = ((noticed - self.counts_from) * times.slots_a_second) as i64 as u64;
            self.is_committed = contends && passed >= self.slots;
            if !self.is_committed {
                self.slots = self.slots.saturating_sub(passed + u64::from(times.is_edca));
            }
        }
    }

    #[inline]
    pub fn release(&mut self, now: f64, times: &Times) {
        self.holds -= 1;
        if self.holds == 0 {
            self.idle_from = now.max(self.nav_until).max(self.eifs_until) + times.difs;
            self.counts_from = self.idle_from;
        }
    }

    /// A frame has come to its empty queue. Says whether the node must draw a count for it.
    pub fn wake(&mut self, now: f64, times: &Times) -> bool {
        if self.holds > 0 || self.has_nav(now) {
            return self.slots == 0;
        } else if self.slots == 0 || self.due(times).is_some_and(|due| due <= now) {
            let next_boundary = self.idle_from + ((now - self.idle_from) / times.slot).ceil() * times.slot;
            let ready = if times.is_edca { next_boundary.max(now) } else { now + times.difs };
            (self.counts_from, self.slots) = (self.counts_from.max(ready), 0);
        }
        false
    }

    pub fn start_sending(&mut self) {
        self.signals += 1;
        self.reception = None;
    }

    pub fn stop_sending(&mut self) {
        self.signals -= 1;
    }

    #[inline]
    pub fn start_hearing(&mut self, sender: usize, now: f64, contends: bool, times: &Times) {
        self.hold(now, contends, times);
        if now < self.reservation[0] {
            self.nav_until = self.nav_until.max(self.reservation[1]);
        }
        match &mut self.reception {
            None if self.signals == 0 => self.reception = Some(Reception { sender, start: now, fate: Fate::Whole }),
            Some(Reception { start, fate: fate @ Fate::Whole, .. }) => {
                *fate = if now - *start > times.sensing { Fate::Spoilt } else { Fate::Collided };
            }
            _ => {}
        }
        self.signals += 1;
    }

    /// Says whether the frame came whole. [`Self::release`] must follow.
    #[inline]
    pub fn stop_hearing(&mut self, sender: usize, now: f64, times: &Times) -> bool {
        self.signals -= 1;
        let Some(Reception { fate, .. }) = self.reception.take_if(|reception| reception.sender == sender) else {
            return false;
        };
        match fate {
            Fate::Whole => return true,
            Fate::Collided => self.eifs_until = now + times.after_collision,
            Fate::Spoilt => self.eifs_until = now + times.sifs + times.ack,
        }
        false
    }

    /// Sets the NAV to `until`, or only to `lapse` if no frame starts before then.
    #[inline]
    pub fn defer(&mut self, until: f64, lapse: f64) {
        if lapse < until {
            self.reservation = [lapse, until];
        }
        self.nav_until = self.nav_until.max(until.min(lapse));
    }
}
