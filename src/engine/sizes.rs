//! How a plan is cut up. Kernels solve a *batch*, a thread takes on a *slice* of one batch or more, and a *row group*
//! of Parquet holds several slices. All three sizes are powers of two.

use std::ops::Range;

use super::Engine;
use crate::contract::{Kind, Parameter, ParameterId};
use crate::plan::Plan;

const GROUP_POINTS: u64 = 65_536;
/// With lists, a group has no more points than this, nor more entries than make 8 MiB.
const GROUP_POINTS_WITH_LISTS: u64 = 1024;
const GROUP_ENTRIES: u64 = 1 << 20;
/// A slice becomes a page of each column, and readers are slow on shorter ones.
const MIN_SLICE_POINTS: u64 = 2048;
/// The searches that a device takes at once. Each of its dispatches has a cost on the host, which they share.
const DEVICE_SEARCHES: u64 = GROUP_POINTS;
/// At the end of a run, threads stand idle for about half a batch.
const MIN_BATCHES: u64 = 64;
/// This bounds memory, whatever the threads.
const MAX_GROUPS_IN_FLIGHT: u64 = 24;

impl Plan {
    fn group_points(&self) -> u64 {
        if !self.has_lists() {
            return GROUP_POINTS;
        }
        let entries = *self.list_entries.get_or_init(|| self.most_list_entries().next_power_of_two());
        (GROUP_ENTRIES / entries).clamp(1, GROUP_POINTS_WITH_LISTS)
    }

    /// In one row. A class's or a node's parameter counts under its own name too.
    fn most_list_entries(&self) -> u64 {
        let most = |name: &str| {
            let named = self.declaration.parameters.iter().enumerate().filter(|(_, own)| own.name.ends_with(name));
            let searched = |id| self.search.iter().filter(move |search| search.over == id).map(|search| search.span.to);
            let largest = |(id, parameter): (usize, &Parameter)| {
                let values = self.values_taken(ParameterId(id)).into_iter().chain(searched(ParameterId(id)));
                values.filter(|&value| parameter.accepts(value)).fold(1.0, f64::max)
            };
            named.map(largest).fold(1.0, f64::max)
        };
        let outputs = self.wanted().into_iter().map(|id| &self.declaration.outputs[id.0]);
        let lists = outputs.filter(|output| output.kind == Kind::List);
        lists.map(|list| (list.longest)(&most)).sum::<f64>().min(GROUP_ENTRIES as f64) as u64
    }

    /// The size of a batch on the CPU.
    pub(crate) fn batch_points(&self) -> u64 {
        self.batch_points_for(MIN_BATCHES)
    }

    /// The size that gives about this many batches, within what suits the model.
    pub(crate) fn batch_points_for(&self, batches: u64) -> u64 {
        // Each row is then many simulations.
        if self.simulates_every_row() {
            return 1;
        }
        let sizes = self.model.batch_points();
        let first_scan = self.search.as_ref().map_or(1, |search| search.scan.next_power_of_two().div_ceil(2) as u64);
        let most = (*sizes.end() as u64 / first_scan).max(1);
        let most = if self.has_lists() { most.min(self.group_points().div_ceil(4)) } else { most };
        (self.points() / batches).next_power_of_two().max(*sizes.start() as u64).min(most)
    }
}

impl Engine<'_> {
    /// Kernels share work within a batch, which shows in the last digits. So batches start at multiples of a
    /// size that depends on the plan alone, and never on threads, shards or parts.
    pub fn batch_points(&self) -> u64 {
        match (&self.gpu, &self.plan.search) {
            (None, _) => self.plan.batch_points(),
            (_, None) => self.group_points(),
            (_, Some(_)) if !self.plan.simulates_every_row() && self.goal.is_some() => DEVICE_SEARCHES,
            // A GPU needs many rows at a time, more than it needs many batches.
            _ => self.plan.batch_points_for(32) * 32,
        }
    }

    fn slice_points(&self) -> u64 {
        self.batch_points().max(MIN_SLICE_POINTS).min(self.group_points())
    }

    fn group_points(&self) -> u64 {
        self.plan.group_points()
    }

    pub fn slices(&self, range: Range<u64>) -> impl Iterator<Item = Range<u64>> + Send + use<> {
        cut(range, self.slice_points())
    }

    /// How many row groups a file of `range` has, if none is empty.
    pub fn row_groups(&self, range: &Range<u64>) -> u64 {
        range.end.div_ceil(self.group_points()) - range.start / self.group_points()
    }

    pub fn ends_row_group(&self, slice: &Range<u64>) -> bool {
        slice.end.is_multiple_of(self.group_points())
    }

    /// How many slices may be started before the first of them is consumed.
    pub(super) fn slices_in_flight(&self) -> u64 {
        let (wanted, in_group) = (self.threads() as u64 + 2, self.group_points() / self.slice_points());
        // A thread that waits for help with its slice's batches starts another slice, and holds up its own. With
        // one batch in a slice there is no such wait, and a long lead lets the others work on while one writes.
        let lead = if self.batch_points() < self.slice_points() { wanted } else { wanted * in_group };
        lead.min(MAX_GROUPS_IN_FLIGHT * in_group)
    }
}

/// `range`, cut at the multiples of `size`.
pub(super) fn cut(range: Range<u64>, size: u64) -> impl Iterator<Item = Range<u64>> + Send + use<> {
    let pieces = range.start / size..range.end.div_ceil(size);
    pieces
        .map(move |piece| range.start.max(piece * size)..range.end.min((piece + 1) * size))
        .filter(|piece| !piece.is_empty())
}
