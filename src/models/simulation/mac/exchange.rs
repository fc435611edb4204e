//! What becomes of a transmission: its reception, and its reply or the lack of one.

use rand::RngExt;

use super::block_ack::Outcome;
use super::queue::Queue;
use super::transmission::{Aggregate, Transmission};
use super::upper_layer::UpperLayer;
use crate::models::simulation::Random;

impl Transmission<'_> {
    /// Has the receivers take the subframes that errors spare, from a PPDU that began at `start` and met no other.
    /// Says whether any came, and so whether there is a reply.
    #[inline]
    pub(super) fn receive<Upper: UpperLayer>(
        &self,
        queue: &mut Queue<Upper::Tag>,
        upper: &mut Upper,
        start: f64,
        random: &mut Random,
    ) -> bool {
        let mut has_any = false;
        for &Aggregate { receiver, rate, load } in self.aggregates() {
            let window = &mut queue.receivers[receiver].window;
            has_any |= window.receive(load, |frames, bytes| {
                let is_lost = rate.frame_error_prob > 0.0 && random.random::<f64>() < rate.frame_error_prob;
                (if Upper::TAKES_DELIVERIES { start + rate.ppdu_s(frames, bytes) } else { start }, !is_lost)
            });
            if Upper::TAKES_DELIVERIES {
                window.deliver(false, |packet, time| upper.on_delivery(packet, time));
            }
        }
        has_any
    }

    /// Lets the packets go that the `outcome` frees. The others keep their places.
    #[inline]
    pub(super) fn conclude<Upper: UpperLayer>(
        &self,
        queue: &mut Queue<Upper::Tag>,
        upper: &mut Upper,
        outcome: Outcome,
        time: f64,
    ) {
        for &Aggregate { receiver, load, .. } in self.aggregates() {
            let window = &mut queue.receivers[receiver].window;
            window.conclude(load, outcome, time, |packet| {
                queue.held -= 1;
                upper.on_departure(self.id, packet, outcome == Outcome::Discarded, time);
            });
            if Upper::TAKES_DELIVERIES && outcome == Outcome::Discarded {
                window.deliver(false, |packet, time| upper.on_delivery(packet, time));
            }
            window.advance();
            queue.reschedule(receiver);
        }
        if outcome != Outcome::Unanswered {
            upper.after_departures(self.id, queue, time);
        }
    }

    /// [`Self::receive`] and, if there is a reply, [`Self::conclude`] at its end, on a medium that loses no replies.
    #[inline(always)]
    pub(super) fn complete<Upper: UpperLayer>(
        &self,
        queue: &mut Queue<Upper::Tag>,
        upper: &mut Upper,
        [start, end]: [f64; 2],
        random: &mut Random,
    ) -> bool {
        let Aggregate { receiver, rate, load } = self.first;
        if !Upper::TAKES_DELIVERIES && rate.frame_error_prob > 0.0 && load.is_by_count() {
            let (window, error_prob) = (&mut queue.receivers[receiver].window, rate.frame_error_prob);
            let comes = || random.random::<f64>() >= error_prob;
            let left = window.acknowledge(
                load,
                comes,
                #[inline(always)]
                |packet| upper.on_departure(self.id, packet, false, end),
            );
            if left > 0 {
                window.advance();
                queue.held -= left as usize;
                queue.reschedule(receiver);
                upper.after_departures(self.id, queue, end);
            }
            return left > 0;
        }
        if rate.frame_error_prob > 0.0 || !load.is_at_front || self.users() > 1 {
            let is_answered = self.receive(queue, upper, start, random);
            if is_answered {
                self.conclude(queue, upper, Outcome::Acknowledged, end);
            }
            return is_answered;
        }
        let window = &mut queue.receivers[receiver].window;
        window.acknowledge_front(
            load,
            #[inline(always)]
            |packet, frames, bytes, mut delivery| {
                if Upper::TAKES_DELIVERIES {
                    delivery = delivery.max(start + rate.ppdu_s(frames, bytes));
                    upper.on_delivery(packet, delivery);
                }
                upper.on_departure(self.id, packet, false, end);
                delivery
            },
        );
        if window.has_sent() {
            window.deliver(false, |packet, time| upper.on_delivery(packet, time));
            window.advance();
        }
        queue.held -= load.frames as usize;
        queue.reschedule(receiver);
        upper.after_departures(self.id, queue, end);
        true
    }
}
