//! Every station's backoff count.
//!
//! Idle slots are never stepped through. Stations that wait alike stand in one line, which keeps a running count of
//! slots, and a station's backoff is the count at which it ends. So freezing costs nothing, and a frame costs a few
//! operations on a heap. A station that got no reply, or that has just been given a frame, counts from a time of its
//! own. It is a straggler until the next transmission lines it up with the rest.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::scenario::{Scenario, Waiting};
use crate::models::simulation::tally::Window;

/// Stations by a key, least first.
pub(super) type Agenda = BinaryHeap<Reverse<(u64, u32)>>;

#[derive(Clone, Copy)]
enum Countdown {
    /// It ends when its line's count of slots reaches this.
    InLine(u64),
    Straggling {
        from: f64,
        slots: u64,
    },
}

struct Counter {
    countdown: Countdown,
    line: u32,
    has_frame: bool,
}

struct Line {
    waiting: Waiting,
    /// Its stations that have a frame, by the end of their countdown.
    contenders: Agenda,
    /// When its stations start to count again, and the slots that they counted before that.
    idle_from: f64,
    counted: u64,
    /// The slots within the window in which its stations could send, idle or not.
    measured_slots: f64,
}

pub(super) struct Countdowns {
    slot: f64,
    lines: Vec<Line>,
    /// One for each station.
    counters: Vec<Counter>,
    stragglers: Vec<u32>,
}

/// The whole slots between two times, or `None` if they are the wrong way round.
#[inline]
fn slots_between(from: f64, to: f64, slot: f64) -> Option<u64> {
    (to >= from).then(|| ((to - from) / slot) as i64 as u64)
}

impl Countdowns {
    pub fn new(scenario: &Scenario) -> Self {
        let line =
            |&waiting| Line { waiting, contenders: Agenda::new(), idle_from: 0.0, counted: 0, measured_slots: 0.0 };
        let lines = scenario.waitings.iter().map(line).collect();
        Self { slot: scenario.slot, lines, counters: Vec::new(), stragglers: Vec::new() }
    }

    /// Adds a station, which is then to be lined up. `line` is a place in [`Scenario::waitings`].
    pub fn add(&mut self, line: usize) {
        self.counters.push(Counter { countdown: Countdown::InLine(0), line: line as u32, has_frame: true });
    }

    pub fn measured_slots(&self, line: usize) -> f64 {
        self.lines[line].measured_slots
    }

    /// Notes that a station, which is in no agenda just now, has run out of frames.
    #[inline]
    pub fn sleep(&mut self, id: u32) {
        self.counters[id as usize].has_frame = false;
    }

    /// Has a station count `slots` with its line. An empty one counts too, but nothing happens when it is done.
    #[inline]
    pub fn line_up(&mut self, id: u32, slots: u64) {
        let counter = &mut self.counters[id as usize];
        let line = &mut self.lines[counter.line as usize];
        counter.countdown = Countdown::InLine(line.counted + slots);
        if counter.has_frame {
            line.contenders.push(Reverse((line.counted + slots, id)));
        }
    }

    #[inline]
    pub fn straggle(&mut self, id: u32, from: f64, slots: u64) {
        let countdown = &mut self.counters[id as usize].countdown;
        if let Countdown::InLine(_) = std::mem::replace(countdown, Countdown::Straggling { from, slots }) {
            self.stragglers.push(id);
        }
    }

    #[inline]
    fn line_of(&self, id: u32) -> &Line {
        &self.lines[self.counters[id as usize].line as usize]
    }

    /// When a station starts to count, and the slots that it then has left.
    #[inline]
    fn countdown_of(&self, id: u32) -> (f64, u64) {
        match self.counters[id as usize].countdown {
            Countdown::InLine(end) => (self.line_of(id).idle_from, end.saturating_sub(self.line_of(id).counted)),
            Countdown::Straggling { from, slots } => (from, slots),
        }
    }

    /// When a station sends, if it has a frame and the channel stays idle.
    #[inline]
    pub fn due(&self, id: u32) -> f64 {
        let (from, slots) = self.countdown_of(id);
        from + slots as i64 as f64 * self.slot
    }

    /// The earliest of those times, among the stations that have a frame.
    #[inline]
    pub fn first_due(&self) -> f64 {
        let first_in_line = self.lines.iter().filter_map(|line| line.contenders.peek()).map(|Reverse((_, id))| id);
        let stragglers = self.stragglers.iter().filter(|&&id| self.counters[id as usize].has_frame);
        first_in_line.chain(stragglers).map(|&id| self.due(id)).fold(f64::INFINITY, f64::min)
    }

    /// Lets a station that has been given a frame send after `slots`, counted from where it counts now.
    #[inline]
    fn wake(&mut self, id: u32, slots: u64) {
        let counter = &mut self.counters[id as usize];
        counter.has_frame = true;
        match &mut counter.countdown {
            Countdown::InLine(_) => self.line_up(id, slots),
            Countdown::Straggling { slots: left, .. } => *left = slots,
        }
    }

    /// A station that is counted out sends at the next slot boundary under EDCA, and otherwise DIFS later.
    #[inline]
    pub fn wake_on_idle_channel(&mut self, id: u32, arrival: f64) {
        let ((from, slots), waiting) = (self.countdown_of(id), self.line_of(id).waiting);
        if waiting.is_edca {
            let next_boundary = slots_between(from, arrival, self.slot).map_or(0, |passed| passed + 1);
            self.wake(id, slots.max(next_boundary));
        } else if slots == 0 || self.due(id) <= arrival {
            self.straggle(id, from.max(arrival + waiting.aifs), 0);
            self.wake(id, 0);
        } else {
            self.wake(id, slots);
        }
    }

    /// A station that is counted out draws a new count.
    #[inline]
    pub fn wake_on_busy_channel(&mut self, id: u32, draw: impl FnOnce() -> u64) {
        let (_, slots) = self.countdown_of(id);
        self.wake(id, if slots == 0 { draw() } else { slots });
    }

    /// Counts the idle slots before `start`, and the slot of a transmission that begins then and is `heard`.
    #[inline]
    pub fn measure(&mut self, window: &Window, start: f64, heard: f64) {
        // A straggler that starts before any line counts takes a slot from each.
        let is_early = self.lines.iter().all(|line| heard < line.idle_from);
        for line in &mut self.lines {
            line.measured_slots += window.share_of(line.idle_from, start) / self.slot;
            if window.holds(start) && (is_early || heard >= line.idle_from) {
                line.measured_slots += 1.0;
            }
        }
    }

    /// Counts every station down to when a transmission is `heard`, and shows those that have sent by then.
    /// Under EDCA a station also counts the boundary at which the others start.
    #[inline]
    pub fn count_down(&mut self, heard: f64, mut on_sender: impl FnMut(u32)) {
        for line in &mut self.lines {
            let Some(passed) = slots_between(line.idle_from, heard, self.slot) else { continue };
            line.counted += passed;
            while let Some(&Reverse((_, id))) = line.contenders.peek().filter(|Reverse((end, _))| *end <= line.counted)
            {
                line.contenders.pop();
                on_sender(id);
            }
            line.counted += u64::from(line.waiting.is_edca);
        }
        let mut index = 0;
        while let Some(&id) = self.stragglers.get(index) {
            let (from, slots) = self.countdown_of(id);
            let Some(passed) = slots_between(from, heard, self.slot) else {
                index += 1;
                continue;
            };
            self.stragglers.swap_remove(index);
            if slots <= passed && self.counters[id as usize].has_frame {
                self.counters[id as usize].countdown = Countdown::InLine(0);
                on_sender(id);
            } else {
                self.line_up(id, slots.saturating_sub(passed + u64::from(self.line_of(id).waiting.is_edca)));
            }
        }
    }

    /// Stops each line until the time that `idle_from` gives for its AIFS. The stragglers that had not started to
    /// count fall in line, unless they must wait even longer.
    #[inline]
    pub fn freeze(&mut self, idle_from: impl Fn(f64) -> f64) {
        self.lines.iter_mut().for_each(|line| line.idle_from = idle_from(line.waiting.aifs));
        let mut index = 0;
        while let Some(&id) = self.stragglers.get(index) {
            let (from, slots) = self.countdown_of(id);
            if from <= self.line_of(id).idle_from {
                self.stragglers.swap_remove(index);
                self.line_up(id, slots);
            } else {
                index += 1;
            }
        }
    }
}
