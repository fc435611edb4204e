//! An access point's buffer, which the queues of all its clients share.

use super::Kernel;
use super::delays::LineFigures;
use super::layout::Arrivals;
use super::number::{Lanes, Number, TINY};
use super::tcp::{overflow_prob, sawtooth};

/// What a contender's backlog does to each of its queues.
#[derive(Clone, Copy)]
pub(super) struct Pressure<L> {
    /// Under `fifo`: what every packet waits more, and the shares of arrivals and of TCP's windows that find room.
    pub age: Number<L>,
    pub admitted: Number<L>,
    pub opening: Number<L>,
    /// The longest that a line can be.
    pub level: Number<L>,
}

impl<L: Lanes> Kernel<'_, L> {
    #[inline(always)]
    pub(super) fn age_at(&self, state: &[Number<L>], contender: usize) -> Number<L> {
        if self.layout.is_fifo_ap(contender) { self.layout.ap(state, contender).backlog } else { self.constant(0.0) }
    }

    #[inline(always)]
    pub(super) fn pressure(&self, state: &[Number<L>], contender: usize) -> Pressure<L> {
        let (layout, zero, one) = (self.layout, self.constant(0.0), self.constant(1.0));
        let (age, buffer) = (self.age_at(state, contender), self.buffer(contender));
        if !layout.is_fifo_ap(contender) {
            let level =
                if layout.goes_by_airtime(contender) { layout.ap(state, contender).backlog.max(0.01) } else { buffer };
            return Pressure { age, admitted: one, opening: one, level };
        }
        // Little's law gives the places that the arrivals want.
        let [mut wanted, mut windows, mut connections] = [zero; 3];
        for place in layout.contenders[contender].lines.clone() {
            let (line, own) = (&layout.lines[place], self.packets[place]);
            let (copies, kept) = (self.copies(line.queue), layout.queue(state, line.queue));
            let oldest = kept.round + age;
            let stay = oldest - 0.5 * oldest.min(kept.cycle) + self.exchanges[line.queue].time.mean;
            match line.route.arrivals {
                Arrivals::Segments => (windows, connections) = (windows + copies * own.window, connections + copies),
                Arrivals::Acks => wanted += copies * self.acks(state, place).1 * stay,
                Arrivals::Poisson | Arrivals::Periodic => wanted += copies * own.bursts * own.burst * stay,
            }
        }
        // It is their peaks that cut TCP's windows.
        let peak = wanted * (1.0 + 0.4 * (1.0 - wanted / buffer).max(0.0));
        let room = ((buffer - peak) / (windows + 1e-9)).share();
        let opening = room * sawtooth(overflow_prob(1.7 * wanted, windows, buffer));
        let admitted = ((buffer - 2.0 * connections).max(0.1 * buffer) / (wanted + TINY)).min(1.0);
        Pressure { age, admitted, opening, level: buffer }
    }

    /// Little's law bounds the lines' delays together. What is too much comes off the longest lines, or under `fifo` off
    /// all alike.
    #[inline(always)]
    pub(super) fn share_the_buffer(&self, contender: usize, lines: &mut [(usize, LineFigures<L>)]) {
        let [mut held, mut squares, mut blocking_prob] = [self.constant(0.0); 3];
        for &(line, own) in &*lines {
            let (copies, rate) = (self.copies(self.layout.lines[line].queue), self.delivery_rate(line));
            held += copies * rate * (own.delay.mean() + own.until_reply);
            squares += copies * (rate * own.delay.wait.mean).squared();
            blocking_prob = blocking_prob.max(copies.min(1.0) * self.carried[line].blocking_prob);
        }
        let excess = (held - 0.97 * self.buffer(contender)).max(0.0) / (squares + TINY);
        for (line, own) in lines {
            let length = match self.layout.is_fifo_ap(contender) {
                true => squares / (held + TINY),
                false => self.delivery_rate(*line) * own.delay.wait.mean,
            };
            let factor = (1.0 - excess * length).max(0.1);
            own.delay.wait = own.delay.wait.times(factor);
            own.delay.longest_wait = own.delay.longest_wait.times(factor);
            if self.layout.queues_apart(contender) && self.layout.lines[*line].route.arrivals != Arrivals::Segments {
                // Whoever filled the buffer, it refuses every newcomer.
                let blocking_prob = own.blocking_prob.max(blocking_prob);
                own.throughput_mbps *= ((1.0 - blocking_prob + TINY) / (1.0 - own.blocking_prob + TINY)).min(1.0);
                own.blocking_prob = blocking_prob;
            }
        }
    }

    /// Under `fifo`: the age at which the aggregates are large enough, and the packets few enough, to be carried.
    #[inline(always)]
    pub(super) fn next_age(&mut self, contender: usize, Pressure { age, admitted, .. }: Pressure<L>) -> Number<L> {
        let (layout, zero) = (self.layout, self.constant(0.0));
        let queues = layout.contenders[contender].queues.clone();
        // `elastic` is the part of the load that goes as 1/age.
        let [mut load, mut elastic, mut round] = [zero; 3];
        for queue in queues.clone() {
            let (cycle, exchange, waits) = (self.cycles[queue], self.exchanges[queue], self.waits[queue]);
            let work = exchange.stretch * exchange.share * waits.link_share;
            let payload = cycle.payload.mean * work;
            let overhead = (waits.service - exchange.packets * self.mixes[queue].packet_time * work).max(0.0);
            let mut yielding = zero;
            for line in layout.queues[queue].lines.clone() {
                let time = self.carried[line].rate * cycle.time * self.packets[line].time * work;
                yielding += match layout.lines[line].route.arrivals {
                    Arrivals::Segments | Arrivals::Acks => time,
                    Arrivals::Poisson | Arrivals::Periodic => admitted.if_below(1.0, time, 0.0),
                };
            }
            // Aggregates that are not full grow with the age, and so come less often.
            let rounds = (cycle.round.mean + age) / cycle.time;
            let thinning = rounds.if_below(1.001, rounds, yielding / (payload + TINY));
            let rate = self.copies(queue) / cycle.time;
            let own = rate * (overhead + payload);
            (load, round) = (load + own, round + own * cycle.round.mean);
            elastic += rate * (yielding + overhead * thinning);
        }
        let excess = load.max(1.0);
        for queue in queues {
            self.cycles[queue].time *= excess;
            for line in layout.queues[queue].lines.clone() {
                self.carried[line].rate = self.carried[line].rate / excess;
            }
        }
        // Newton's step in 1/age, towards a load of 1.
        let (oldest, elastic) = (age + round / load, elastic + 0.01);
        (age + oldest * (elastic / (elastic + 1.0 - load).max(0.33 * elastic) - 1.0)).max(0.0)
    }

    /// Where turns go by airtime: the length of line at which the buffer is just full.
    #[inline(always)]
    pub(super) fn next_level(&self, contender: usize, level: Number<L>) -> Number<L> {
        let (layout, zero, per_level) = (self.layout, self.constant(0.0), 1.0 / level);
        // `cut` is the part of what it holds that goes as the level.
        let [mut held, mut cut, mut longest] = [zero; 3];
        for place in layout.contenders[contender].lines.clone() {
            let (line, own) = (&layout.lines[place], self.carried[place]);
            let (cycle, copies) = (self.cycles[line.queue], self.copies(line.queue));
            let (mut length, mut peak) = (own.window, own.window);
            if line.route.arrivals != Arrivals::Segments {
                // A line that is offered a tenth more than it gets stands at the level.
                let sent = own.rate * cycle.time;
                let carried = own.rate / own.offered;
                let (load, portion) = match layout.features.is_fair {
                    true => (own.offered * cycle.busy_round.mean / own.allowance, self.constant(1.0)),
                    false => (self.overflows[line.queue].walk.load, sent / cycle.packets),
                };
                peak = ((load - 1.0) * 10.0).share().between(sent, level * portion);
                let gathered = 0.5 * sent * (cycle.round.mean / cycle.time).min(1.0) * (2.0 - carried);
                length = peak - sent + gathered + own.rate * self.exchanges[line.queue].time.mean;
                peak = peak / portion;
                // The buffer overflows when the short lines are above their means.
                length *= (peak * per_level).min(1.0).between(2.5, 1.0);
            }
            held += copies * length;
            cut += copies * length * (peak * per_level).min(1.0).powi(8);
            longest = longest.max(peak * copies.min(1.0));
        }
        let buffer = self.cell().ap_buffer;
        let step = ((buffer - held) / (cut + 0.1 * held + 1e-9)).max(-0.7).min(3.0);
        // A level above every line cuts nothing, so an overfull buffer brings it down to them sooner.
        let overfull = ((held / buffer - 1.0) * 5.0).share();
        (overfull.between(level, level.min(1.5 * longest)) * (1.0 + step)).min(buffer)
    }
}
