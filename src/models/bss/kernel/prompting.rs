//! TCP's segments and ACKs each wake the other's sender, so these contend less often than their rates suggest.

use super::Kernel;
use super::number::{Lanes, Number};

impl<L: Lanes> Kernel<'_, L> {
    /// Sets the share of a contender's attempts that each of its queues makes for TCP alone.
    #[inline(always)]
    pub(super) fn find_prompted(&mut self, state: &[Number<L>], contender: usize) {
        let (layout, mut all) = (self.layout, self.constant(0.0));
        let queues = layout.contenders[contender].queues.clone();
        for queue in queues.clone() {
            all += self.copies(queue) * self.exchanges[queue].rate;
        }
        for queue in queues.filter(|&queue| layout.queues[queue].has_tcp) {
            let others = self.mixes[queue].bursts * layout.queue(state, queue).cycle;
            self.exchanges[queue].prompted =
                self.copies(queue) * self.exchanges[queue].rate / (all * (1.0 + 0.21 * others));
        }
    }

    /// The share of the `other` contender's aggregates that cannot be waiting while `own` is, since they answer its
    /// own. That is one in as many as there are under way.
    #[inline(always)]
    pub(super) fn answering(&self, state: &[Number<L>], own: usize, other: usize) -> Option<Number<L>> {
        let (layout, mut share) = (self.layout, None);
        for line in layout.tcp_lines(own) {
            let back = layout.lines[line.partner].queue;
            if layout.queues[back].contender == other {
                let connections = self.clients(line.route.group) * self.cell().access_points;
                let under_way = (connections * layout.connection(state, line.connection).aggregates).max(1.0);
                let answers = self.exchanges[line.queue].prompted * self.exchanges[back].prompted / under_way;
                share = Some((answers + share.unwrap_or(self.constant(0.0))).min(1.0));
            }
        }
        share
    }

    /// The chance that a client sends in a slot, from that if it were woken by chance. A busy access point wakes its
    /// clients slot by slot, however long the exchanges between are.
    #[inline(always)]
    pub(super) fn sends_when_prompted(&self, client: usize, mut sends: Number<L>) -> Number<L> {
        let (layout, own) = (self.layout, &self.demands[client]);
        for line in layout.tcp_lines(client) {
            let access_point = &self.demands[layout.queues[layout.lines[line.partner].queue].contender];
            let paced = (own.attempts / (access_point.attempts * access_point.slots)).min(1.0 / own.slots);
            sends = (0.53 * self.exchanges[line.queue].prompted * (1.0 - access_point.resting)).between(sends, paced);
        }
        sends
    }
}
