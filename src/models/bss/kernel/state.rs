//! What one pass hands to the next. No value is negative.

use super::Kernel;
use super::inputs::listed;
use super::layout::{Arrivals, Layout};
use super::number::{Lanes, Number};

listed! {
    pub(super) struct QueueState {
        /// The mean time from one of its aggregates to the next.
        cycle,
        /// The part of that in which it has packets, or counts down after sending.
        round,
        /// The chance that it is empty when it could send again.
        empties,
        /// What the wait of an arrival at the empty queue adds to the round.
        waking,
        /// The mean time of an aggregate's packets, and its [`spread`](super::number::Time::spread).
        payload,
        spread,
    }
}

listed! {
    pub(super) struct ContenderState {
        /// The mean time before an attempt, beyond AIFS.
        countdown,
        /// An attempt collides with chance 1 − e^-hazard.
        hazard,
        /// The mean length of its collisions, and their spread.
        collision,
        collision_spread,
    }
}

listed! {
    pub(super) struct ApState {
        /// Under `fifo`, how long a packet waits for the aggregates that did not fit their turn. Under `airtime`, the
        /// length to which a full buffer cuts the lines.
        backlog,
        /// The clients in a transmission.
        users,
    }
}

listed! {
    pub(super) struct ConnectionState {
        /// The segments that are delivered, in all and in one aggregate.
        rate,
        burst,
        /// The part of the round trip that the ACKs add.
        returning,
        /// The aggregates that its window fills, or 1.
        aggregates,
    }
}

/// Declares a method that reads one struct from the state, and one that writes it.
macro_rules! parts {
    ($($read:ident $write:ident $name:ident $start:ident),*) => {$(
        #[inline(always)]
        pub(super) fn $read<T: Copy>(&self, state: &[T], place: usize) -> $name<T> {
            $name::read(&state[self.$start() + place * $name::<T>::LEN..])
        }

        #[inline(always)]
        pub(super) fn $write<T: Copy>(&self, state: &mut [T], place: usize, part: $name<T>) {
            state[self.$start() + place * $name::<T>::LEN..][..$name::<T>::LEN].copy_from_slice(&part.list());
        }
    )*};
}

impl Layout {
    parts!(
        queue set_queue QueueState first_queue,
        contender set_contender ContenderState first_contender,
        connection set_connection ConnectionState first_connection,
        ap set_ap ApState first_ap
    );

    #[inline(always)]
    fn first_queue(&self) -> usize {
        0
    }

    #[inline(always)]
    fn first_contender(&self) -> usize {
        self.queues.len() * QueueState::<f64>::LEN
    }

    #[inline(always)]
    fn first_connection(&self) -> usize {
        self.first_contender() + self.contenders.len() * ContenderState::<f64>::LEN
    }

    #[inline(always)]
    fn first_ap(&self) -> usize {
        // The clients' contenders come first, and have none.
        self.first_connection() + self.connections * ConnectionState::<f64>::LEN
            - self.client_contenders * ApState::<f64>::LEN
    }

    pub fn state_len(&self) -> usize {
        self.first_ap() + self.contenders.len() * ApState::<f64>::LEN
    }

    /// For each value of the state, the size under which only its absolute error matters.
    pub fn scales(&self) -> Vec<f64> {
        let mut scales = vec![0.0; self.state_len()];
        for place in 0..self.queues.len() {
            let own = QueueState { cycle: 1.0, round: 1.0, empties: 1.0, waking: 1200.0, payload: 3.0, spread: 400.0 };
            self.set_queue(&mut scales, place, own);
        }
        for place in 0..self.contenders.len() {
            self.set_contender(
                &mut scales,
                place,
                ContenderState { countdown: 200.0, hazard: 0.1, collision: 1000.0, collision_spread: 3000.0 },
            );
        }
        for place in 0..self.connections {
            self.set_connection(
                &mut scales,
                place,
                ConnectionState { rate: 1e-7, burst: 1.0, returning: 1000.0, aggregates: 10.0 },
            );
        }
        for place in self.client_contenders..self.contenders.len() {
            let backlog = if self.goes_by_airtime(place) { 1.0 } else { 1000.0 };
            self.set_ap(&mut scales, place, ApState { backlog, users: 1.0 });
        }
        scales
    }
}

impl<L: Lanes> Kernel<'_, L> {
    /// An idle channel, on which each burst is sent as it comes.
    #[inline(always)]
    pub fn start(&self, state: &mut [Number<L>]) {
        let (layout, zero, one) = (self.layout, self.constant(0.0), self.constant(1.0));
        for (place, queue) in layout.queues.iter().enumerate() {
            let (mix, group) = (self.mixes[place], self.inputs().group(queue.group));
            let round = group.preamble + mix.burst_time + group.reply + self.cell().aifs;
            let (cycle, empties) =
                if queue.has_segments { (round, zero) } else { (round.max(1.0 / mix.first_rate), one) };
            layout.set_queue(
                state,
                place,
                QueueState { cycle, round, empties, waking: zero, payload: mix.burst_time, spread: zero },
            );
        }
        for (place, contender) in layout.contenders.iter().enumerate() {
            let countdown = self.cell().slot * (0.5 * f64::from(contender.edca.window));
            layout.set_contender(
                state,
                place,
                ContenderState {
                    countdown,
                    hazard: zero,
                    collision: self.mixes[contender.queues.start].burst_time,
                    collision_spread: zero,
                },
            );
            if contender.group.is_none() {
                let backlog = if layout.goes_by_airtime(place) { self.cell().ap_buffer } else { zero };
                layout.set_ap(state, place, ApState { backlog, users: one });
            }
        }
        for (line, packets) in layout.lines.iter().zip(&self.packets) {
            if line.route.arrivals == Arrivals::Segments {
                let rate = 0.5 / (packets.time * self.copies(line.queue).max(1.0));
                layout.set_connection(
                    state,
                    line.connection,
                    ConnectionState { rate, burst: packets.burst, returning: zero, aggregates: one },
                );
            }
        }
    }
}
