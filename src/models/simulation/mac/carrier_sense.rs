//! What one node makes of the frames that it hears: reception, the NAV and EIFS, and with them its backoff.

use super::backoff::{AccessParameters, Backoff, Spacing};

/// What a node waits, before its AIFS, after a frame that it could not receive.
#[derive(Clone, Copy, Default)]
pub(crate) struct Eifs {
    /// Another frame started with it.
    pub after_collision: f64,
    /// Another frame started once it was under way.
    pub after_interference: f64,
}

/// A frame that a node began to hear on a silent channel.
#[derive(Clone, Copy)]
struct Reception {
    sender: usize,
    start: f64,
    /// `None` while it is whole.
    eifs: Option<f64>,
}

/// The network allocation vector: how long the exchanges that a node has overheard will last.
#[derive(Clone, Default)]
struct Nav {
    until: f64,
    /// The NAV of an RTS ends at `lapse`, unless some frame starts before then. It then lasts until `reserved`.
    lapse: f64,
    reserved: f64,
}

#[derive(Clone, Default)]
pub(super) struct CarrierSense {
    /// The frames that it hears, and the exchanges that it is part of. It counts only while there are none.
    holds: u32,
    /// The frames that it hears or sends.
    signals: u32,
    reception: Option<Reception>,
    nav: Nav,
    eifs_until: f64,
    backoff: Backoff,
    /// Its count ends too soon after a frame's start for it to hear that frame, and this is when.
    committed_to: Option<f64>,
    /// The idle slots and busy periods that it saw before `idle_from`.
    slots_seen: f64,
    idle_from: f64,
    aifs: f64,
    is_edca: bool,
    waits: Eifs,
}

impl CarrierSense {
    pub fn new(access: &AccessParameters, waits: Eifs) -> Self {
        Self { aifs: access.aifs, is_edca: access.is_edca, waits, ..Self::default() }
    }

    /// When its count ends, if it is counting.
    #[inline(always)]
    pub fn backoff_end(&self, spacing: &Spacing) -> Option<f64> {
        if self.holds == 0 { Some(self.backoff.end(spacing)) } else { self.committed_to }
    }

    #[inline(always)]
    pub fn has_nav(&self, now: f64) -> bool {
        self.nav.until > now
    }

    pub fn slots_seen(&self, now: f64, spacing: &Spacing) -> f64 {
        self.slots_seen + if self.holds == 0 { (now - self.idle_from).max(0.0) * spacing.slots_a_second } else { 0.0 }
    }

    #[inline(always)]
    pub fn start_backoff(&mut self, slots: u64) {
        (self.backoff.slots, self.committed_to) = (slots, None);
    }

    /// It has lost its packets, so it does not send after all.
    pub fn withdraw(&mut self) {
        self.committed_to = None;
    }

    /// Freezes the count. A node that `contends` still sends if it is about to.
    #[inline(always)]
    pub fn hold(&mut self, now: f64, contends: bool, spacing: &Spacing) {
        self.holds += 1;
        let heard = now + spacing.sensing;
        if self.holds > 1 || heard < self.idle_from {
            return;
        }
        self.slots_seen += 1.0 + (now - self.idle_from).max(0.0) * spacing.slots_a_second;
        let before = self.backoff;
        if self.backoff.freeze(heard, self.is_edca, spacing) && contends {
            self.committed_to = Some(before.end(spacing));
        }
    }

    #[inline(always)]
    pub fn release(&mut self, now: f64) {
        self.holds -= 1;
        if self.holds == 0 {
            self.idle_from = now.max(self.nav.until).max(self.eifs_until) + self.aifs;
            self.backoff.from = self.idle_from;
        }
    }

    /// A packet has come to its empty queue. Says whether the node must draw a count for it.
    #[inline(always)]
    pub fn request_access(&mut self, now: f64, access: &AccessParameters, spacing: &Spacing) -> bool {
        if self.holds > 0 || self.has_nav(now) {
            return self.backoff.slots == 0;
        }
        self.backoff = self.backoff.after_arrival(now, access, spacing);
        false
    }

    #[inline(always)]
    pub fn start_sending(&mut self) {
        self.signals += 1;
        self.reception = None;
    }

    #[inline(always)]
    pub fn stop_sending(&mut self) {
        self.signals -= 1;
    }

    #[inline(always)]
    pub fn start_hearing(&mut self, sender: usize, now: f64, contends: bool, spacing: &Spacing) {
        self.hold(now, contends, spacing);
        if now < self.nav.lapse {
            self.nav.until = self.nav.until.max(self.nav.reserved);
        }
        match &mut self.reception {
            None if self.signals == 0 => self.reception = Some(Reception { sender, start: now, eifs: None }),
            Some(Reception { start, eifs: eifs @ None, .. }) => {
                *eifs = Some(if now - *start > spacing.sensing {
                    self.waits.after_interference
                } else {
                    self.waits.after_collision
                });
            }
            _ => {}
        }
        self.signals += 1;
    }

    /// Says whether the frame came whole. [`Self::release`] must follow.
    #[inline(always)]
    pub fn stop_hearing(&mut self, sender: usize, now: f64) -> bool {
        self.signals -= 1;
        let Some(Reception { eifs, .. }) = self.reception.take_if(|reception| reception.sender == sender) else {
            return false;
        };
        if let Some(eifs) = eifs {
            self.eifs_until = now + eifs;
        }
        eifs.is_none()
    }

    /// Sets the NAV to `until`, or only to `lapse` if no frame starts before then.
    #[inline(always)]
    pub fn set_nav(&mut self, until: f64, lapse: f64) {
        if lapse < until {
            (self.nav.lapse, self.nav.reserved) = (lapse, until);
        }
        self.nav.until = self.nav.until.max(until.min(lapse));
    }
}

#[cfg(test)]
mod tests {
    use super::super::tests::{US, best_effort, spacing};
    use super::*;

    const EIFS: Eifs = Eifs { after_collision: 0.0, after_interference: 60.0 * US };

    /// Has a node with a count of 100 hear frames from and to these times in µs. Gives which came whole, and when the
    /// node counts again. The first frame sets this NAV, with its lapse.
    fn hear(frames: &[[f64; 2]], nav: [f64; 2]) -> (Vec<bool>, f64) {
        let (mut node, mut whole) = (CarrierSense::new(&best_effort(), EIFS), vec![false; frames.len()]);
        node.start_backoff(100);
        let edges = frames.iter().enumerate().flat_map(|(id, &[start, end])| [(start, true, id), (end, false, id)]);
        let mut edges: Vec<_> = edges.collect();
        edges.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (time, is_start, id) in edges {
            if is_start {
                node.start_hearing(id, time * US, true, &spacing());
                assert_eq!(node.backoff_end(&spacing()), None);
                continue;
            }
            whole[id] = node.stop_hearing(id, time * US);
            if whole[id] && id == 0 {
                node.set_nav(nav[0] * US, nav[1] * US);
            }
            node.release(time * US);
        }
        (whole, (node.backoff.from / US).round())
    }

    #[test]
    fn the_nav_defers_to_the_end_of_an_exchange() {
        assert_eq!(hear(&[[0.0, 100.0]], [500.0, f64::INFINITY]), (vec![true], 543.0));
        assert_eq!(hear(&[[0.0, 100.0], [200.0, 600.0]], [500.0, f64::INFINITY]), (vec![true; 2], 643.0));
    }

    #[test]
    fn the_nav_of_an_rts_lapses_unless_a_frame_follows() {
        assert_eq!(hear(&[[0.0, 28.0]], [900.0, 130.0]).1, 173.0);
        assert_eq!(hear(&[[0.0, 28.0], [44.0, 72.0]], [900.0, 130.0]).1, 943.0);
        assert_eq!(hear(&[[0.0, 28.0], [140.0, 160.0]], [900.0, 130.0]).1, 203.0);
    }

    #[test]
    fn frames_that_overlap_are_lost_and_a_late_one_brings_eifs() {
        assert_eq!(hear(&[[0.0, 100.0], [3.0, 90.0]], [0.0; 2]), (vec![false; 2], 143.0));
        assert_eq!(hear(&[[0.0, 100.0], [50.0, 90.0]], [0.0; 2]), (vec![false; 2], 203.0));
    }

    #[test]
    fn a_node_that_is_about_to_send_does_not_hear_in_time() {
        for (start, sends) in [(15.0, true), (13.0, false)] {
            let mut node = CarrierSense::new(&best_effort(), EIFS);
            node.start_backoff(2);
            node.start_hearing(1, start * US, true, &spacing());
            assert_eq!(node.backoff_end(&spacing()), sends.then_some(2.0 * spacing().slot));
        }
    }
}
