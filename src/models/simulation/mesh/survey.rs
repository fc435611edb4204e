//! The windows of time in which a mesh is measured, and what is needed of each.

use std::ops::Range;

use crate::models::simulation::tally::Window;

/// How long after a transient's window its frames are followed.
pub(super) const MAX_TAIL_S: f64 = 30.0;

/// What the rows of one mesh ask for.
pub(super) struct Survey {
    /// Their starts rise, and so do their ends. In a transient, `middle` is the time asked for.
    pub windows: Vec<Window>,
    pub is_transient: bool,
    /// The flows whose quantiles are needed.
    pub needs_delays: Vec<bool>,
    /// The nodes whose queue distribution is needed.
    needs_lengths: Vec<bool>,
    /// In order of time, each with its window.
    pub marks: Vec<(f64, Mark, usize)>,
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Mark {
    Open,
    Middle,
    Close,
}

impl Survey {
    pub fn new(windows: Vec<Window>, is_transient: bool, needs_delays: Vec<bool>, needs_lengths: Vec<bool>) -> Self {
        let marks_of = |(id, window): (usize, &Window)| {
            [(window.from, Mark::Open, id), (window.middle, Mark::Middle, id), (window.to, Mark::Close, id)]
        };
        let mut marks: Vec<_> = windows.iter().enumerate().flat_map(marks_of).collect();
        marks.sort_by(|a, b| a.0.total_cmp(&b.0));
        Self { windows, is_transient, needs_delays, needs_lengths, marks }
    }

    pub fn mark_time(&self, mark: usize) -> Option<f64> {
        self.marks.get(mark).map(|(time, ..)| *time)
    }

    /// When the last window closes.
    pub fn end(&self) -> f64 {
        self.marks[self.marks.len() - 1].0
    }

    /// No replication lasts longer.
    pub fn horizon(&self) -> f64 {
        self.end() + if self.is_transient { MAX_TAIL_S } else { 0.0 }
    }

    pub fn distributions(&self) -> impl Iterator<Item = usize> {
        (0..self.needs_lengths.len()).filter(|&node| self.needs_lengths[node])
    }

    #[inline]
    pub fn windows_at(&self, time: f64) -> Range<usize> {
        let first = self.windows.partition_point(|window| window.to <= time);
        first..self.windows.partition_point(|window| window.from <= time).max(first)
    }
}
