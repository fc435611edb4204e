//! What a replication counts.
//!
//! A node keeps running sums, and a window takes their difference. A flow's frames are counted in each window that
//! holds them.

use super::routes::Frame;
use super::survey::{MAX_TAIL_S, Mark, Survey};
use crate::models::simulation::measure::between;
use crate::models::simulation::tally::{Histogram, Tally};

/// A node's sums. The `Tally` has all its frame seconds as early ones until a window parts them.
#[derive(Clone, Copy, Default)]
pub(super) struct NodeSums {
    pub tally: Tally,
    /// The gaps between its arrivals.
    pub gaps: f64,
    pub gap_s: f64,
    pub gap_squared: f64,
}

impl NodeSums {
    fn since(self, earlier: Self, held_by_middle: f64) -> Self {
        Self {
            tally: between(earlier.tally, held_by_middle, self.tally),
            gaps: self.gaps - earlier.gaps,
            gap_s: self.gap_s - earlier.gap_s,
            gap_squared: self.gap_squared - earlier.gap_squared,
        }
    }
}

#[derive(Clone, Default)]
pub(super) struct NodeMeter {
    sums: NodeSums,
    length: usize,
    /// The time spent at each queue length. Empty unless that is needed.
    lengths: Vec<f64>,
    /// The sums hold the queue's length until then.
    counted_to: f64,
    last_arrival: Option<f64>,
    last_departure: f64,
}

fn add_at(sums: &mut Vec<f64>, place: usize, amount: f64) {
    sums.resize(sums.len().max(place + 1), 0.0);
    sums[place] += amount;
}

impl NodeMeter {
    pub fn keep_lengths(&mut self) {
        self.lengths = vec![0.0];
    }

    #[inline]
    pub fn set_length(&mut self, now: f64, length: usize) {
        let lapse = now - std::mem::replace(&mut self.counted_to, now);
        self.sums.tally.early_frame_seconds += self.length as f64 * lapse;
        self.sums.tally.empty_s += if self.length == 0 { lapse } else { 0.0 };
        if !self.lengths.is_empty() {
            add_at(&mut self.lengths, self.length, lapse);
        }
        self.length = length;
    }

    #[inline]
    pub fn count_arrival(&mut self, now: f64, is_refused: bool) {
        self.set_length(now, self.length + usize::from(!is_refused));
        self.sums.tally.offered += 1.0;
        self.sums.tally.refused += f64::from(u8::from(is_refused));
        if let Some(last) = self.last_arrival.replace(now) {
            self.sums.gaps += 1.0;
            self.sums.gap_s += now - last;
            self.sums.gap_squared += (now - last).powi(2);
        }
    }

    pub fn count_attempt(&mut self, has_collided: bool) {
        self.sums.tally.attempts += 1.0;
        self.sums.tally.collisions += f64::from(u8::from(has_collided));
    }

    /// [`Self::end_service`] follows the departures of one attempt.
    #[inline]
    pub fn count_departure(&mut self, now: f64, queued: f64, is_dropped: bool) {
        self.set_length(now, self.length - 1);
        let (tally, started) = (&mut self.sums.tally, queued.max(self.last_departure));
        tally.serve(1.0, now - started);
        tally.dropped += f64::from(u8::from(is_dropped));
        tally.delay_s += now - queued;
        tally.wait_s += started - queued;
    }

    pub fn end_service(&mut self, now: f64) {
        self.last_departure = now;
    }
}

#[derive(Clone, Copy)]
pub(super) enum Loss {
    Blocked,
    Dropped,
    CutOff,
}

#[derive(Clone, Copy, Default)]
pub(super) struct FlowSums {
    pub offered: f64,
    /// The frames that reached their destination within the window.
    pub delivered: f64,
    /// What became of the window's frames. In a steady state they are those whose way ended in it, and in a
    /// transient those that were offered in it.
    pub blocked: f64,
    pub dropped: f64,
    pub cut_off: f64,
    pub timed: f64,
    pub delay_s: f64,
}

impl FlowSums {
    pub fn lost(&self) -> f64 {
        self.blocked + self.dropped + self.cut_off
    }

    pub fn ended(&self) -> f64 {
        self.lost() + self.timed
    }
}

/// One window of one replication.
#[derive(Clone, Default)]
pub(super) struct WindowSums {
    pub nodes: Vec<NodeSums>,
    pub flows: Vec<FlowSums>,
    /// For each node, the time at each queue length; and for each flow, its delays. Empty where not needed.
    pub lengths: Vec<Vec<f64>>,
    pub delays: Vec<Histogram>,
}

pub(super) struct Readings<'a> {
    survey: &'a Survey,
    sums: Vec<WindowSums>,
    /// For each open window, the nodes at its middle: their frame seconds so far and their queues' lengths.
    middles: Vec<Vec<(f64, usize)>>,
    /// The frames of a transient's windows that are still under way.
    awaited: usize,
    marks_left: usize,
}

impl<'a> Readings<'a> {
    pub fn new(survey: &'a Survey, flows: usize) -> Self {
        let (flows, delays) = (vec![FlowSums::default(); flows], vec![Histogram::default(); flows]);
        let sums = vec![WindowSums { flows, delays, ..WindowSums::default() }; survey.windows.len()];
        Self { survey, middles: vec![Vec::new(); sums.len()], sums, awaited: 0, marks_left: survey.marks.len() }
    }

    #[inline]
    pub fn are_done(&self, now: f64) -> bool {
        self.marks_left == 0 && (self.awaited == 0 || now > self.survey.horizon())
    }

    pub fn offer(&mut self, frame: Frame) {
        for window in self.survey.windows_at(frame.born) {
            self.sums[window].flows[frame.flow as usize].offered += 1.0;
            self.awaited += usize::from(self.survey.is_transient);
        }
    }

    /// Counts the end of a frame's way, in the windows that it belongs to.
    fn settle(&mut self, frame: Frame, now: f64, mut count: impl FnMut(&mut WindowSums)) {
        for window in self.survey.windows_at(if self.survey.is_transient { frame.born } else { now }) {
            self.awaited -= usize::from(self.survey.is_transient);
            if now <= self.survey.windows[window].to + MAX_TAIL_S {
                count(&mut self.sums[window]);
            }
        }
    }

    pub fn lose(&mut self, frame: Frame, loss: Loss, now: f64) {
        self.settle(frame, now, |window| {
            let sums = &mut window.flows[frame.flow as usize];
            *match loss {
                Loss::Blocked => &mut sums.blocked,
                Loss::Dropped => &mut sums.dropped,
                Loss::CutOff => &mut sums.cut_off,
            } += 1.0;
        });
    }

    pub fn deliver(&mut self, frame: Frame, now: f64) {
        let (flow, delay, survey) = (frame.flow as usize, now - frame.born, self.survey);
        survey.windows_at(now).for_each(|window| self.sums[window].flows[flow].delivered += 1.0);
        self.settle(frame, now, |window| {
            window.flows[flow].timed += 1.0;
            window.flows[flow].delay_s += delay;
            if survey.needs_delays[flow] {
                window.delays[flow].count(delay);
            }
        });
    }

    pub fn mark(&mut self, mark: usize, nodes: &[NodeMeter], slots_seen: impl Fn(usize) -> f64) {
        let (now, mark, window) = self.survey.marks[mark];
        self.marks_left -= 1;
        let meters = nodes.iter().cloned().enumerate().map(|(id, mut meter)| {
            meter.set_length(now, meter.length);
            (meter.sums.tally.observed_s, meter.sums.tally.observed_slots) = (now, slots_seen(id));
            meter
        });
        let (window, middles) = (&mut self.sums[window], &mut self.middles[window]);
        match mark {
            Mark::Open => (window.nodes, window.lengths) = meters.map(|meter| (meter.sums, meter.lengths)).unzip(),
            Mark::Middle => {
                *middles = meters.map(|meter| (meter.sums.tally.early_frame_seconds, meter.length)).collect()
            }
            Mark::Close => {
                let opened = window.nodes.iter_mut().zip(&mut window.lengths);
                for ((meter, (sums, lengths)), middle) in meters.zip(opened).zip(std::mem::take(middles)) {
                    close(meter, sums, lengths, middle, self.survey.is_transient);
                }
            }
        }
    }

    pub fn close(self) -> Vec<WindowSums> {
        self.sums
    }
}

/// Turns a node's `sums` and `lengths` at a window's opening into those over the window. A transient takes the
/// queue as it was at the time asked for.
fn close(meter: NodeMeter, sums: &mut NodeSums, lengths: &mut Vec<f64>, middle: (f64, usize), is_transient: bool) {
    let (held_by_middle, length) = middle;
    *sums = meter.sums.since(*sums, held_by_middle);
    let (tally, before) = (&mut sums.tally, std::mem::replace(lengths, meter.lengths));
    if !is_transient {
        return lengths.iter_mut().zip(before).for_each(|(time, before)| *time -= before);
    }
    (tally.early_frame_seconds, tally.late_frame_seconds) = (length as f64 * tally.observed_s, 0.0);
    tally.empty_s = if length == 0 { tally.observed_s } else { 0.0 };
    if !std::mem::take(lengths).is_empty() {
        add_at(lengths, length, tally.observed_s);
    }
}
