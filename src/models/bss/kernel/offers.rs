//! What each line would send, and the sums of that over a queue.

use super::Kernel;
use super::ap_buffer::Pressure;
use super::layout::Arrivals;
use super::number::{Lanes, Number, Time};
use super::packets::{FAINTEST_RATE, repeats};

#[derive(Clone, Copy)]
pub(super) struct Carried<L> {
    /// Packets in a µs, repeats included: those that it would send, and those that it does.
    pub offered: Number<L>,
    pub rate: Number<L>,
    pub burst: Number<L>,
    /// The most in an aggregate, alone and beside the queue's other lines.
    pub limit: Number<L>,
    pub allowance: Number<L>,
    /// In TCP, the segments in flight.
    pub window: Number<L>,
    /// What a buffer refuses, as far as that lightens the channel's load.
    pub blocking_prob: Number<L>,
}

/// Of the lines whose rate no window of theirs sets, unless it says TCP.
#[derive(Clone, Copy)]
pub(super) struct Offer<L> {
    /// From one aggregate to the next, if the queue never empties.
    pub busy_round: Time<L>,
    /// In a µs.
    pub bursts: Number<L>,
    pub packets: Number<L>,
    /// The first two moments of the time that a burst takes of an aggregate.
    pub burst_time: Number<L>,
    pub burst_square: Number<L>,
    /// The burst that a packet comes in, and that less what a steady pace takes out of the variance of arrivals.
    pub burst: Number<L>,
    pub unpaced_burst: Number<L>,
    /// The chance that two bursts are of one steady line, and the share of the variance that is from Poisson ones.
    pub regularity: Number<L>,
    pub irregularity: Number<L>,
    /// The packets of a full aggregate.
    pub limit: Number<L>,
    /// The full aggregates in a µs that TCP's windows ask for, and the longest cycle that their round trips allow.
    pub tcp_aggregates: Number<L>,
    pub tcp_cycle: Number<L>,
}

impl<L: Lanes> Kernel<'_, L> {
    /// Adds the queue's lines to `carried`.
    #[inline(always)]
    pub(super) fn offer(&mut self, state: &[Number<L>], place: usize, pressure: Pressure<L>) -> Offer<L> {
        let (layout, zero, exchange, waits) =
            (self.layout, self.constant(0.0), self.exchanges[place], &self.waits[place]);
        let mut busy_round = waits.sending + waits.turns + waits.retries;
        if layout.features.links > 1 {
            busy_round.mean = busy_round.mean.max(waits.shortest * (1.0 - layout.queue(state, place).empties.min(1.0)));
        }
        let round = busy_round.mean;
        let (resent, most) = (1.0 / (1.0 - exchange.error_prob), self.mixes[place].most);
        let [mut bursts, mut packets, mut time, mut square, mut by_time] = [zero; 5];
        let [mut regular, mut random, mut bunched, mut paced] = [zero; 4];
        let (mut tcp_aggregates, mut tcp_cycle) = (zero, self.constant(1.0 / FAINTEST_RATE));
        for line in layout.queues[place].lines.clone() {
            let (own, arrivals) = (self.packets[line], layout.lines[line].route.arrivals);
            let fitting =
                if layout.features.has_ofdma { (own.fitting / exchange.stretch).max(1.0) } else { own.fitting };
            let (limit, mut window) = (fitting.min(most), own.window);
            let (burst, offered) = match arrivals {
                Arrivals::Poisson | Arrivals::Periodic => {
                    (own.burst, own.bursts * own.burst * pressure.admitted * resent)
                }
                Arrivals::Acks => {
                    let (burst, rate) = self.acks(state, line);
                    (burst, rate * pressure.admitted * resent + FAINTEST_RATE)
                }
                Arrivals::Segments => {
                    window = self.open_window(state, line, limit, pressure);
                    let mut round_trip = round.max(exchange.time.mean) + pressure.age + self.returning(state, line);
                    // The last aggregate of a window that comes at once is half full, on average.
                    let filled = window / limit;
                    let mut aggregates = (filled + 0.5).min(8.0 * filled - 7.0).max(1.0);
                    if layout.features.has_errors {
                        // A segment is acknowledged only once those before it are through.
                        let repeats = repeats(0.5 * window.min(limit), exchange.error_prob)[0];
                        (round_trip, aggregates) = (round_trip + 1.25 * repeats * round, aggregates + 0.83 * repeats);
                    }
                    tcp_cycle = tcp_cycle.min(round_trip / aggregates);
                    (window.min(limit), window * resent / round_trip)
                }
            };
            self.carried.push(Carried {
                offered,
                rate: offered,
                burst,
                limit,
                allowance: limit,
                window,
                blocking_prob: zero,
            });
            if arrivals == Arrivals::Segments {
                tcp_aggregates += offered / limit;
                continue;
            }
            let (rate, burst_time) = (offered / (burst * resent), burst.min(limit) * own.time);
            (bursts, packets, by_time) = (bursts + rate, packets + offered, by_time + offered / fitting);
            (time, square) = (time + rate * burst_time, square + rate * burst_time.squared());
            bunched += offered * burst;
            match arrivals {
                Arrivals::Poisson => random += offered * burst,
                _ => (regular, paced) = (regular + rate.squared(), paced + offered.squared() * burst),
            }
        }
        let (bursts, packets) = (bursts.max(0.5 * FAINTEST_RATE), packets.max(0.5 * FAINTEST_RATE));
        let (per_burst, per_packet) = (1.0 / bursts, 1.0 / packets);
        Offer {
            busy_round,
            bursts,
            packets,
            burst_time: time * per_burst,
            burst_square: square * per_burst,
            burst: bunched * per_packet,
            unpaced_burst: ((bunched - paced * per_packet) * per_packet).max(0.0),
            regularity: (regular * per_burst.squared()).min(1.0),
            irregularity: random / bunched.max(0.5 * FAINTEST_RATE),
            limit: (packets / by_time.max(1e-20)).min(most),
            tcp_aggregates,
            tcp_cycle,
        }
    }
}
