//! The parts of a wait are summed as if they were independent. These factors mend that where simulated cells show the
//! sum to be off. They are estimates, from random cells.

use super::Kernel;
use super::layout::Arrivals;
use super::number::{Lanes, Number, Time};
use super::packets::repeats;

/// The AIFS of best effort, in slots.
const BEST_EFFORT_SLOTS: u32 = 3;

#[derive(Clone, Copy)]
pub(super) struct Parts<L> {
    pub whole: Time<L>,
    pub retries: Time<L>,
    pub backlog: Time<L>,
    /// Near 1 for a line that a full buffer cuts under `airtime`.
    pub is_cut: Number<L>,
}

impl<L: Lanes> Time<L> {
    /// `mean` stretches the whole law, and `variance` widens it.
    #[inline(always)]
    pub(super) fn corrected(self, mean: Number<L>, variance: Number<L>) -> Self {
        Self { variance: variance * self.variance, ..self }.times(mean)
    }
}

impl<L: Lanes> Kernel<'_, L> {
    /// The factors for [`Time::corrected`].
    #[inline(always)]
    pub(super) fn dependence(&self, queue: usize, parts: Parts<L>) -> [Number<L>; 2] {
        let (layout, contender) = (self.layout, self.layout.queues[queue].contender);
        let (demand, cycle, mut has_tcp) = (self.demands[contender], self.cycles[queue], self.constant(0.0));
        for line in layout.lines.iter().filter(|line| line.route.arrivals == Arrivals::Segments) {
            has_tcp = has_tcp.max(self.inputs().group(line.route.group).count.min(1.0));
        }
        // A line that is cut waits a long round just when it is longest.
        let mut mean = 1.0 + 0.37 * parts.is_cut;
        // The packets that would wait longest find the buffer full.
        mean *= 1.0 - 0.32 * ((cycle.packets - 1.0) / self.buffer(contender)).share();
        if layout.contenders[contender].edca.aifs_slots > BEST_EFFORT_SLOTS {
            // Segments and their ACKs follow each other, and leave few long gaps.
            mean += 0.12 * has_tcp;
        }
        if layout.is_fifo_ap(contender) && layout.tcp_lines(contender).any(|line| line.route.arrivals == Arrivals::Acks)
        {
            // ACKs come in bursts that one turn clears.
            mean *= 1.0 - 0.17 * has_tcp;
        }
        if layout.features.links > 1 {
            // The first of several countdowns to end is a short one.
            mean = mean - 0.14 * demand.resting;
        }
        if layout.features.has_errors && layout.is_fifo_ap(contender) {
            // The lost packets of those ahead are older, so each client ahead is served until it has none.
            let in_turns = 1.0 - self.waits[queue].service / cycle.busy_round.mean;
            let further = repeats(cycle.packets, self.exchanges[queue].error_prob)[0];
            mean += 1.05 * further * in_turns.max(0.0) * (1.0 - 0.88 * cycle.filling.min(1.0));
        }
        // A busy channel, and aggregates that are full or uneven, lengthen all the parts at once. A backlog, long
        // retries and TCP's pace each end sooner than a gamma law of their variance.
        let per_variance = 1.0 / (parts.whole.variance + 1e-3);
        let variance = 1.0
            + 0.069 * self.accesses[contender].busy_prob
            + 0.47 * cycle.filling.min(1.0)
            + 0.32 * cycle.payload.scv().min(1.0)
            - 0.65 * parts.backlog.variance * per_variance
            - 0.48 * (parts.retries.variance * per_variance).min(1.0) * demand.collision_prob
            - 0.25 * has_tcp;
        [mean, variance.max(0.05)]
    }
}
