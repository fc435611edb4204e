//! How long each queue's aggregates hold the channel, and how many attempts they take.

use super::Kernel;
use super::backoff::Effort;
use super::number::{Lanes, Number, TINY, Time};

pub(super) const MAX_PPDU_US: f64 = 5484.0;
/// No attempt is counted as more sure to fail than this.
const MAX_FAILURE_PROB: f64 = 0.9999;
/// In OFDMA: the trigger in each unit, the bits of its reply, and that reply's preamble and symbol.
const TRIGGER_BYTES: f64 = 44.0;
const UNIT_REPLY_BYTES: f64 = 310.0 / 8.0;
const UNIT_REPLY_PREAMBLE_US: f64 = 48.0;
const UNIT_REPLY_SYMBOL_US: f64 = 14.4;

#[derive(Clone, Copy)]
pub(super) struct Exchange<L> {
    /// Aggregates in a µs.
    pub rate: Number<L>,
    /// To the end of the reply.
    pub time: Time<L>,
    /// The part of it before the first packet, and after the last.
    pub preamble: Number<L>,
    pub reply: Number<L>,
    /// One over the clients that share it, and the factor by which that lengthens a packet.
    pub share: Number<L>,
    pub stretch: Number<L>,
    /// In OFDMA, how far one client's share of the data is above its share of the aggregates.
    pub dominance: Number<L>,
    /// The time by which others' longer shares outlast its own.
    pub padding: Number<L>,
    /// The share of its contender's attempts that it makes for TCP alone.
    pub prompted: Number<L>,
    /// The chance that a packet is lost from an aggregate of which some come through.
    pub error_prob: Number<L>,
    pub packets: Number<L>,
    /// The time of those of its packets that a longer wait would add to.
    pub elastic: Number<L>,
    pub effort: Effort<L>,
    /// The chance that it follows another within a TXOP.
    pub continues: Number<L>,
    /// The chance that the TXOP has room for another after it.
    pub has_room: Number<L>,
}

impl<L: Lanes> Kernel<'_, L> {
    #[inline(always)]
    pub(super) fn time_exchanges(&mut self, state: &[Number<L>]) {
        let (layout, zero, one) = (self.layout, self.constant(0.0), self.constant(1.0));
        self.exchanges.clear();
        for (place, contender) in layout.contenders.iter().enumerate() {
            let collision_prob = layout.contender(state, place).hazard.saturating().min(MAX_FAILURE_PROB);
            let mut effort = Effort::new(contender.edca, layout.features.retry_limit, collision_prob);
            for queue in contender.queues.clone() {
                let (own, mix) = (layout.queue(state, queue), self.mixes[queue]);
                let group = self.inputs().group(layout.queues[queue].group);
                let packets = (own.payload / mix.packet_time).max(1.0);
                let mut error_prob = zero;
                if layout.features.has_errors {
                    // The packets beyond the first are taken to be Poisson.
                    let all_lost = mix.error_prob * ((packets - 1.0) * (1.0 - mix.error_prob)).decayed();
                    error_prob = (mix.error_prob - all_lost) / (1.0 - all_lost);
                    let failure_prob = collision_prob.between(all_lost, 1.0).min(MAX_FAILURE_PROB);
                    effort = Effort::new(contender.edca, layout.features.retry_limit, failure_prob);
                }
                let filling = (own.payload / mix.full_time).min(1.0);
                let elastic = own.payload
                    * (1.0 - filling.powi(4))
                    * (own.round / own.cycle).min(1.0)
                    * f64::from(!layout.queues[queue].has_segments);
                let preamble = group.preamble + mix.rounding / packets;
                let reply = group.reply + group.block_ack * (packets - 1.0).min(1.0);
                let time = Time::from_spread(own.payload, own.spread) + (preamble + reply);
                let (rate, share, stretch, continues) = (1.0 / own.cycle, one, one, zero);
                self.exchanges.push(Exchange {
                    rate,
                    time,
                    preamble,
                    reply,
                    share,
                    stretch,
                    dominance: zero,
                    padding: zero,
                    prompted: zero,
                    error_prob,
                    packets,
                    elastic,
                    effort,
                    continues,
                    has_room: zero,
                });
            }
            if layout.features.has_ofdma && contender.group.is_none() {
                self.share_by_ofdma(state, place);
            }
            if layout.tcp_lines(place).next().is_some() {
                self.find_prompted(state, place);
            }
            if contender.edca.txop_us > 0 {
                self.chain_in_txops(state, place);
            }
        }
    }

    /// Each client gets one of `users` units, and the transmission lasts as long as the longest share.
    #[inline(always)]
    fn share_by_ofdma(&mut self, state: &[Number<L>], contender: usize) {
        let (layout, cell, zero) = (self.layout, self.cell(), self.constant(0.0));
        let (queues, users) = (layout.contenders[contender].queues.clone(), layout.ap(state, contender).users.max(1.0));
        // Units lose subcarriers to guards: 4.5 % while they are 20 MHz or wider, and 22 % at the least size.
        let narrowness = users / cell.width;
        let kept = 1.0
            - 0.045 * (users - 1.0).min(1.0) * (cell.width - 2.0).share()
            - 0.128 * (narrowness - 1.0).share()
            - 0.026 * (narrowness - 2.0).max(0.0).min(2.0);
        let [mut rate, mut mean, mut square, mut byte_time] = [zero; 4];
        for queue in queues.clone() {
            let (group, own) = (self.inputs().group(layout.queues[queue].group), layout.queue(state, queue));
            let weight = self.copies(queue) * self.exchanges[queue].rate * (1.0 - group.is_older);
            (rate, byte_time) = (rate + weight, byte_time + weight * group.unit_byte_time);
            (mean, square) =
                (mean + weight * own.payload, square + weight * Time::from_spread(own.payload, own.spread).square());
        }
        let rate = rate + TINY;
        let (any, byte_time) = (Time::from_square(mean / rate, square / rate), byte_time / rate);
        // The mean of the largest of n normal values is near (n − 1)/√(2n − 1) deviations above theirs, for small n.
        let others = (users - 1.0).max(1.0);
        let reach = ((others - 1.0) / (2.0 * others - 1.0).sqrt()).min(2.2);
        let longest_other = Time { mean: any.mean + reach * any.variance.sqrt(), variance: any.variance };
        for queue in queues {
            let (group, own) = (self.inputs().group(layout.queues[queue].group), layout.queue(state, queue));
            let payload = Time::from_spread(own.payload, own.spread);
            // A client with long aggregates owes much airtime, and so goes when few others wait.
            let dominance = (self.exchanges[queue].rate * (own.payload / (mean + TINY) - 1.0 / rate)).share();
            let users = 1.0 + (users - 1.0) * (1.0 - 0.59 * dominance).max(0.0);
            let longest = payload.or((users - 1.0).min(1.0), longer(payload, longest_other));
            let (stretch, exchange) = (users / kept, &mut self.exchanges[queue]);
            let slowest = group.unit_byte_time.max(byte_time) * stretch;
            let data = longest.times(stretch * group.unit_byte_time * group.bits_per_symbol / (8.0 * group.symbol));
            let (room, trigger) = (MAX_PPDU_US - group.unit_preamble, TRIGGER_BYTES * slowest);
            let mean = (data.mean + trigger).min(room);
            let data = Time { mean, variance: data.variance.min(mean * (room - mean)) };
            let reply = cell.sifs
                + UNIT_REPLY_PREAMBLE_US
                + (UNIT_REPLY_BYTES * slowest * 1.06 + 0.5 * UNIT_REPLY_SYMBOL_US).max(UNIT_REPLY_SYMBOL_US);
            let is_older = group.is_older;
            exchange.padding = is_older.between((data.mean - own.payload * stretch).max(0.0), 0.0);
            exchange.dominance = is_older.between(dominance, 0.0);
            exchange.time = (data + (group.unit_preamble + reply)).or(is_older, exchange.time);
            exchange.preamble = is_older.between(group.unit_preamble, exchange.preamble);
            exchange.reply = is_older.between(reply, exchange.reply);
            (exchange.share, exchange.stretch) = (is_older.between(1.0 / users, 1.0), is_older.between(stretch, 1.0));
        }
    }

    /// Another aggregate follows after SIFS if one is waiting and the TXOP has room.
    #[inline(always)]
    fn chain_in_txops(&mut self, state: &[Number<L>], contender: usize) {
        let (layout, cell, zero) = (self.layout, self.cell(), self.constant(0.0));
        let own = &layout.contenders[contender];
        let [mut occupied, mut rate, mut time] = [zero; 3];
        for queue in own.queues.clone() {
            let (exchange, copies) = (self.exchanges[queue], self.copies(queue));
            occupied += copies * odds(exchange.rate * layout.queue(state, queue).round);
            (rate, time) = (rate + copies * exchange.rate, time + copies * exchange.rate * exchange.time.mean);
        }
        let filled = ((time / rate + cell.sifs) * (1.0 / f64::from(own.edca.txop_us))).min(1.0);
        for queue in own.queues.clone() {
            let (own, exchange) = (layout.queue(state, queue), &mut self.exchanges[queue]);
            let waiting = (occupied - odds(exchange.rate * own.round)).max(0.0);
            let ends = own.empties.min(1.0) / (1.0 + waiting);
            // A chain that may end after each aggregate reaches the limit x/(e^x − 1) times as often.
            let endings = ends * (1.0 - filled) / filled;
            exchange.has_room = 1.0 - filled / (1.0 + endings * (0.5 + endings * (1.0 / 6.0)));
            exchange.continues = exchange.has_room * (1.0 - ends);
        }
    }
}

#[inline(always)]
fn odds<L: Lanes>(prob: Number<L>) -> Number<L> {
    prob / (1.0 - prob).max(0.01)
}

/// The longer of two independent times, as Clark, "The greatest of a finite set of random variables", has it where
/// they are alike or far apart.
#[inline(always)]
pub(super) fn longer<L: Lanes>(one: Time<L>, other: Time<L>) -> Time<L> {
    // Much of a large variance is in rare long times, which say little of the usual distance between two.
    let (lead, variance) = (one.mean - other.mean, one.variance + other.variance);
    let square = 0.5 * (one.mean + other.mean).squared();
    let gap = (lead.mul_add(lead, 1e-6) + 0.98 * variance * square / variance.mul_add(0.86, square + TINY)).sqrt();
    let mean = 0.5 * (one.mean + other.mean + gap);
    Time { mean, variance: (0.5 + 0.5 * lead / gap).between(other.variance, one.variance) }
}
