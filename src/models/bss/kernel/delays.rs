//! One client's throughput, loss and delay in one line, from the last pass.

use super::Kernel;
use super::backlog::Backlog;
use super::backoff::Delivered;
use super::dependence::Parts;
use super::layout::Arrivals;
use super::number::{Lanes, Number, Time};
use super::packets::{TCP_HEADER_BYTES, repeats};
use super::tails::Delay;
use super::tcp::MATHIS;

#[derive(Clone, Copy)]
pub(super) struct LineFigures<L> {
    pub throughput_mbps: Number<L>,
    pub blocking_prob: Number<L>,
    /// Of the packets that find room.
    pub drop_prob: Number<L>,
    pub delay: Delay<L>,
    /// From its delivery to the end of the reply.
    pub until_reply: Number<L>,
    pub aggregate_mean: Number<L>,
}

/// A packet's place in its aggregate.
#[derive(Clone, Copy)]
struct Place<L> {
    /// To the end of the first packet.
    least: Number<L>,
    /// From the first packet of its burst to the last.
    spread: Number<L>,
    /// The mean time of the other bursts ahead of it, and all the packets up to its own.
    others: Number<L>,
    packets: Number<L>,
    /// From an aggregate that loses a packet to the next.
    repeat: Time<L>,
}

impl<L: Lanes> Kernel<'_, L> {
    /// `is_in_order` if a packet waits for the lost ones before it.
    #[inline(always)]
    pub(super) fn line_figures(
        &self,
        state: &[Number<L>],
        line: usize,
        backlog: Backlog<L>,
        is_in_order: bool,
    ) -> LineFigures<L> {
        let (layout, own, packets) = (self.layout, self.carried[line], self.packets[line]);
        let (route, queue) = (layout.lines[line].route, layout.lines[line].queue);
        let (cycle, exchange, flow) = (self.cycles[queue], self.exchanges[queue], self.inputs().flow(route.flow));
        let (place, zero) = (self.place(line), self.constant(0.0));
        let place = if is_in_order { place } else { Place { packets: self.constant(1.0), ..place } };
        let (mut waits, blocking_prob, drop_prob, throughput_mbps);
        if route.arrivals == Arrivals::Segments {
            (waits, drop_prob) =
                ([self.segment_wait(state, line, place.least + 0.5 * place.spread); 2], exchange.effort.drop_prob);
            let is_cut = (1.0 - own.window / packets.window).share();
            blocking_prob = (is_cut * MATHIS / own.window.squared() - drop_prob).max(0.0);
            throughput_mbps =
                8.0 * (flow.packet_bytes - TCP_HEADER_BYTES) * self.delivery_rate(line) * (1.0 - drop_prob);
        } else {
            (waits, drop_prob) = self.arrival_wait(state, line, place, backlog);
            for other in layout.queues[queue].lines.clone() {
                if layout.lines[other].route.arrivals == Arrivals::Segments
                    && !layout.is_fair_ap(layout.queues[queue].contender)
                {
                    let theirs = self.segment_wait(state, other, place.least + 0.5 * place.spread);
                    let factor = self.among_segments(other, theirs.mean, waits[0].mean);
                    waits = [waits[0].times(factor), waits[1].times(factor)];
                }
            }
            blocking_prob = packets.held.between(1.0, own.blocking_prob.max(backlog.blocking_prob));
            throughput_mbps = flow.rate_mbps * (1.0 - blocking_prob) * (1.0 - drop_prob);
        }
        // An aggregate that holds a burst of this line has that in place of an average one.
        let mut aggregate_mean = cycle.packets;
        if layout.queues[queue].lines.len() > 1 {
            let absent = (1.0 - own.rate * cycle.time / own.burst.min(own.limit)).max(0.0);
            let average = if layout.queues[queue].has_segments {
                zero
            } else {
                cycle.packets / (self.offers[queue].bursts * cycle.time).max(1.0)
            };
            aggregate_mean =
                (cycle.packets + absent * (own.burst.min(own.limit) - average)).min(self.mixes[queue].most);
        }
        let behind =
            place.others + 0.5 * (own.burst.min(own.allowance) - 1.0).max(0.0) * packets.time * exchange.stretch;
        LineFigures {
            throughput_mbps,
            blocking_prob,
            drop_prob,
            delay: Delay { least: place.least, spread: place.spread, wait: waits[0], longest_wait: waits[1] },
            until_reply: behind + exchange.reply,
            aggregate_mean: aggregate_mean.max(1.0),
        }
    }

    #[inline(always)]
    fn place(&self, line: usize) -> Place<L> {
        let (layout, own, place) = (self.layout, self.carried[line], self.layout.lines[line].queue);
        let (queue, cycle, exchange, waits) =
            (&layout.queues[place], self.cycles[place], self.exchanges[place], self.waits[place]);
        let (packet, payload) = (self.packets[line].time * exchange.stretch, cycle.payload.mean * exchange.stretch);
        let (burst, mean_packet) = (own.burst.min(own.allowance).max(1.0), payload / cycle.packets);
        let mut others = match queue.has_segments {
            true => 0.5 * (payload - burst * packet).max(0.0),
            false => 0.5 * cycle.company * exchange.stretch,
        };
        let mut again = waits.sending + waits.retries;
        if layout.is_fair_ap(queue.contender) {
            // Each other line gets in only as many packets as this one.
            let sent = own.rate * cycle.time;
            let by_turns = 0.5 * (burst.max(sent) * queue.lines.len() as f64 * mean_packet - burst * packet).max(0.0);
            (others, again) = (others.min(by_turns + others * (sent / cycle.packets)), cycle.busy_round);
        }
        // Lost packets lead their aggregate, and come mostly from long ones, after which others have more to send.
        let shortened = if queue.contender < layout.client_contenders { 0.58 } else { 0.81 };
        let mut repeat = Time { mean: again.mean * (shortened + 0.71 * waits.echo), ..again };
        if layout.features.links > 1 {
            // Another link can send at once, but nothing can be repeated before its reply.
            repeat.mean = again.mean.max(0.44 * waits.service / (waits.link_share * exchange.share));
            again.mean = again.mean.max(waits.service / exchange.share);
        }
        // A burst that needs several aggregates fills them.
        let full_round = again.mean + 1.9 * (burst * packet - payload).max(0.0);
        Place {
            least: exchange.preamble + packet,
            spread: (burst - 1.0) * packet + (own.burst / own.allowance - 1.0).max(0.0) * full_round,
            others,
            packets: 0.5 * (burst + 1.0) + others / mean_packet + 1.25 * exchange.error_prob * cycle.packets,
            repeat,
        }
    }

    /// The wait, that of one who waits a whole round, and the chance of being dropped.
    #[inline(always)]
    fn arrival_wait(
        &self,
        state: &[Number<L>],
        line: usize,
        place: Place<L>,
        backlog: Backlog<L>,
    ) -> ([Time<L>; 2], Number<L>) {
        let (layout, own, queue) = (self.layout, self.carried[line], self.layout.lines[line].queue);
        let (cycle, exchange, waits) = (self.cycles[queue], self.exchanges[queue], self.waits[queue]);
        let (contender, zero) = (layout.queues[queue].contender, self.constant(0.0));
        let (age, per_packet) = (self.age_at(state, contender), cycle.time / cycle.packets);

        let (mut edca, mut countdown) = (layout.contenders[contender].edca, self.accesses[contender].countdown);
        let mut contending = 1.0 - exchange.continues;
        let filling = self.buffer(contender) * per_packet * (own.rate / own.offered);
        // Some of the buffer is taken by the time that the retries begin.
        let filling = filling * filling / (filling + (cycle.round.mean - waits.retries.mean + backlog.wait.mean));
        if layout.features.links > 1 {
            // Another link, whose window has not doubled, takes the packets that failed.
            (edca.doublings, countdown.slot) = (0, countdown.slot.times(waits.link_share.sqrt()));
        }
        // A category that defers fails just when the others are busy.
        countdown.slot = countdown.slot.times(1.0 + 0.09 * countdown.deferral.min(1.0));
        let retried = exchange.effort.retried(edca, layout.features.retry_limit, waits.failure, countdown, filling);
        let from_first = Delivered::at_once(exchange.continues).plus(contending, retried.from_first);
        if layout.features.links > 1 {
            contending = zero;
        }

        // A burst that comes before the first attempt waits for the rest of that time. The later it comes, the more
        // are ahead of it in the aggregate.
        let first = cycle.round.without(waits.retries) + age;
        let first =
            Time { variance: (0.62 - 0.42 * cycle.wakes + 0.35 * exchange.continues) * first.variance, ..first };
        let (met, during) = (first.met(), (1.0 - cycle.wakes).max(1e-6));
        let mut gathering = (own.rate * cycle.time / (own.offered * (cycle.round.mean + age))).min(1.0);
        if layout.queues[queue].has_segments && !layout.is_fair_ap(contender) {
            // A window of segments comes at once, and little of what follows can ride in an aggregate that it fills.
            gathering *= 1.0 - 0.57 * cycle.filling.min(1.0).powi(4);
        }
        // A line that is cut sees the level move as others are served, which lets later packets in.
        let is_cut = if layout.is_fair_ap(contender) { (4.0 * (1.0 - own.rate / own.offered)).min(1.0) } else { zero };
        gathering += is_cut * (1.0 - gathering);
        let ahead = (2.0 * place.others / (during * met.mean)).min(gathering);
        let share =
            Time { mean: 1.0 - 0.5 * (gathering - ahead), variance: (gathering - ahead).squared() * (1.0 / 12.0) };
        let rest = Time::from_square(met.mean * share.mean, met.square() * share.square());
        let per_time = during / (first.mean + contending * retried.time);
        let not_early = Delivered::at_once(zero)
            .plus(cycle.wakes, from_first.after(waits.waking + waits.turns + age))
            .plus(per_time * contending, retried.joining);
        let early = per_time * first.mean;
        let all = not_early.plus(early, from_first.after(rest));
        let further = backlog.wait + (place.others - 0.5 * ahead * met.mean * early).max(0.0);
        let mut found = [all.wait() + further, not_early.plus(early, from_first.after(met)).wait() + further];
        let parts = Parts { whole: found[0], retries: from_first.wait(), backlog: backlog.wait, is_cut };
        let [mean, variance] = self.dependence(queue, parts);
        found = [found[0].corrected(mean, variance), found[1].corrected(mean, variance)];

        if layout.contenders[contender].group.is_some() {
            // Little's law bounds it by the buffer, less the places that an aggregate frees until they fill again.
            let held = self.buffer(contender) - 0.5 * cycle.packets / self.overflows[queue].walk.load.max(1.0);
            let held = held + (held - cycle.packets).max(0.0) * (exchange.error_prob / (1.0 - exchange.error_prob));
            let most = (held * per_packet - 0.5 * cycle.payload.mean).max(0.5 * cycle.time);
            let factor = (most / (found[0].mean + 1e-3)).min(1.0);
            found = [found[0].times(factor), found[1].times(factor)];
        }
        if layout.features.has_errors {
            // It is delivered once it and all before it are through.
            let [mean, square] = repeats(place.packets, exchange.error_prob);
            let variance =
                mean * place.repeat.variance + (square - mean.squared()).max(0.0) * place.repeat.mean.squared();
            let repeated = Time { mean: mean * place.repeat.mean, variance };
            found = [found[0] + repeated, found[1] + repeated];
        }
        // The longer an aggregate has tried, the more packets it has when it is dropped.
        let whole = exchange.effort.drop_prob;
        (
            found,
            all.dropped
                .min(whole * self.overflows[queue].limit / cycle.packets)
                .max(whole * (1.0 - exchange.continues))
                .min(1.0),
        )
    }
}
