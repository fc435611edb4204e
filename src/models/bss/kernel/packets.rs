//! What a row's values fix before any pass: each line's packets, and each queue's mix of them.

use super::Kernel;
use super::layout::Arrivals;
use super::number::{Lanes, Number};

pub(crate) const TCP_HEADER_BYTES: f64 = 52.0;
/// What a TCP ACK takes of an aggregate.
const ACK_SUBFRAME_BYTES: f64 = 96.0;
const OFDM_EXTRA_BITS: f64 = 22.0;
/// Bursts in a µs. A line with fewer gets the figures of a lone burst.
pub(super) const FAINTEST_RATE: f64 = 1e-12;
/// Keeps a link that loses every packet from dividing by zero.
const MAX_ERROR_PROB: f64 = 0.9999;

#[derive(Clone, Copy)]
pub(super) struct Packets<L> {
    /// What one takes of an aggregate.
    pub time: Number<L>,
    /// The most of them in an aggregate, and in one that only the longest PPDU limits.
    pub limit: Number<L>,
    pub fitting: Number<L>,
    /// Those that come at once and find room. In TCP, a first guess.
    pub burst: Number<L>,
    /// Bursts in a µs.
    pub bursts: Number<L>,
    /// The share of a burst that an empty buffer holds.
    pub held: Number<L>,
    /// The most segments that TCP has in flight.
    pub window: Number<L>,
}

#[derive(Clone, Copy)]
pub(super) struct Mix<L> {
    /// The most packets in an aggregate, however short they are.
    pub most: Number<L>,
    pub bursts: Number<L>,
    /// In a µs, without TCP's.
    pub packet_rate: Number<L>,
    /// The mean time of a packet, and of as much of a burst as one aggregate holds.
    pub packet_time: Number<L>,
    pub burst_time: Number<L>,
    /// A first guess of its aggregates in a µs.
    pub first_rate: Number<L>,
    /// That of a full aggregate.
    pub full_time: Number<L>,
    /// What the last symbol adds to a lone packet, beyond the half symbol that it adds on average.
    pub rounding: Number<L>,
    pub error_prob: Number<L>,
    /// The chance that two of its bursts are of one periodic line.
    pub regularity: Number<L>,
}

/// The mean further aggregates that it takes until `packets` have all come through.
#[inline(always)]
pub(super) fn repeats<L: Lanes>(packets: Number<L>, error_prob: Number<L>) -> [Number<L>; 2] {
    let (mut lost, mut mean, mut square) = (error_prob, packets.constant(0.0), packets.constant(0.0));
    for round in 0..4 {
        // −ln(1 − x) is near x/(1 − x/2).
        let needed = (packets * lost / (1.0 - 0.5 * lost)).saturating();
        (mean, square, lost) = (mean + needed, square + needed * f64::from(2 * round + 1), lost * error_prob);
    }
    let later = 1.0 / (1.0 - error_prob);
    let rest = (packets * lost).min(1.0) * later;
    [mean + rest, square + rest * (7.0 + 2.0 * later)]
}

impl<L: Lanes> Kernel<'_, L> {
    #[inline(always)]
    pub(super) fn size_packets(&mut self) {
        self.packets.clear();
        self.mixes.clear();
        for (place, queue) in self.layout.queues.iter().enumerate() {
            let group = self.inputs().group(queue.group);
            let error_prob = group.frame_error_prob.min(MAX_ERROR_PROB);
            let mut most = group.max_aggregate.min(self.buffer(queue.contender));
            if self.layout.features.has_errors {
                // Little's law: a packet holds its place in the window until those ahead of it are through as well.
                let rounds = 1.0 + repeats(0.27 * group.block_ack_window, error_prob)[0];
                most = most.min(group.block_ack_window / (rounds * (1.0 - error_prob)));
            }
            let zero = self.constant(0.0);
            let [mut bursts, mut weights, mut packets, mut time, mut rounding, mut regular, mut filling] = [zero; 7];
            let mut packet_rate = zero;
            for line in queue.lines.clone() {
                let (own, padding) = self.packets_of(line, most.max(1.0));
                let weight = match self.layout.lines[line].route.arrivals {
                    Arrivals::Poisson | Arrivals::Periodic => own.bursts,
                    Arrivals::Segments | Arrivals::Acks => 1.0 / (own.limit * own.time * self.copies(place) + 1e4),
                };
                let sent = weight * own.burst.min(own.limit);
                (bursts, weights, packets) = (bursts + own.bursts, weights + weight, packets + sent);
                (filling, packet_rate) = (filling + sent / own.limit, packet_rate + own.bursts * own.burst);
                (time, rounding) = (time + sent * own.time, rounding + weight * padding);
                if self.layout.lines[line].route.arrivals == Arrivals::Periodic {
                    regular += own.bursts.squared();
                }
                self.packets.push(own);
            }
            let (packet_time, burst_time) = (time / packets, time / weights);
            self.mixes.push(Mix {
                first_rate: weights,
                full_time: packet_time * packets / filling,
                most: most.max(1.0),
                bursts,
                packet_rate,
                packet_time,
                burst_time,
                rounding: rounding / weights,
                error_prob,
                regularity: regular / bursts.squared(),
            });
        }
    }

    /// With the padding of one of them.
    #[inline(always)]
    fn packets_of(&self, line: usize, most: Number<L>) -> (Packets<L>, Number<L>) {
        let (route, queue) = (self.layout.lines[line].route, self.layout.lines[line].queue);
        let (group, flow) = (self.inputs().group(route.group), self.inputs().flow(route.flow));
        let bytes =
            if route.arrivals == Arrivals::Acks { self.constant(ACK_SUBFRAME_BYTES) } else { flow.subframe_bytes };
        let time = 8.0 * bytes * group.symbol / group.bits_per_symbol;
        // Half a bit or a byte keeps a quotient that is whole from rounding the wrong way.
        let symbols = (8.0 * bytes + (OFDM_EXTRA_BITS - 0.5)) / group.bits_per_symbol;
        let padding = (symbols.floor() + 0.5 - symbols) * group.symbol;
        let mut fitting = ((group.max_bytes + 0.5) / bytes).floor();
        if route.edca.txop_us > 0 {
            let room = f64::from(route.edca.txop_us) - group.preamble - group.reply - group.block_ack;
            fitting = fitting.min(room / time - 0.5);
        }
        let fitting = fitting.max(1.0);
        let (limit, buffer) = (fitting.min(most), self.buffer(self.layout.queues[queue].contender));
        let (one, faintest) = (self.constant(1.0), self.constant(FAINTEST_RATE));
        let mut own = Packets { time, limit, fitting, burst: one, bursts: faintest, held: one, window: one };
        match route.arrivals {
            Arrivals::Poisson | Arrivals::Periodic => {
                own.burst = flow.burst_packets.min(buffer);
                own.held = own.burst / flow.burst_packets;
                own.bursts = (flow.rate_mbps / (8.0 * flow.packet_bytes * flow.burst_packets)).max(FAINTEST_RATE);
            }
            Arrivals::Segments | Arrivals::Acks => {
                let is_ack = route.arrivals == Arrivals::Acks;
                own.window = self.tcp_window(if is_ack { self.layout.lines[line].partner } else { line });
                own.burst = (own.window * if is_ack { 0.5 } else { 1.0 }).min(limit);
            }
        }
        (own, padding)
    }

    /// As [`Bss::tcp_window`](crate::models::bss::cell::Bss::tcp_window).
    #[inline(always)]
    fn tcp_window(&self, line: usize) -> Number<L> {
        let own = &self.layout.lines[line];
        let contender = self.layout.queues[own.queue].contender;
        let mut sharing = self.constant(0.0);
        for other in &self.layout.lines[self.layout.contenders[contender].lines.clone()] {
            if other.route.arrivals == Arrivals::Segments {
                sharing += self.copies(other.queue);
            }
        }
        let share = (9.0 * self.buffer(contender) + 0.5) / (10.0 * (sharing + 0.5).floor().max(1.0));
        let most =
            (self.cell().tcp_window_bytes + 0.5) / (self.inputs().flow(own.route.flow).packet_bytes - TCP_HEADER_BYTES);
        share.min(most).floor().max(2.0)
    }
}
