//! Putting a PPDU together: an A-MPDU for one receiver, or one on each resource unit, within what a TXOP has left.

use super::block_ack::Load;
use super::packet::Packet;
use super::queue::Queue;
use super::rate::{Ppdu, Rate};
use super::scheduler::Policy;

/// One receiver's part of a PPDU.
#[derive(Clone, Copy)]
pub(crate) struct Aggregate<'a> {
    pub receiver: usize,
    pub(super) rate: &'a Rate,
    pub(super) load: Load,
}

impl Aggregate<'_> {
    #[inline]
    pub fn frames(&self) -> u32 {
        self.load.frames
    }
}

/// When and where a queue may send.
#[derive(Clone, Copy)]
pub(super) struct Opportunity {
    pub link: usize,
    pub sifs: f64,
    /// For the PPDU, SIFS and the reply.
    pub time_left: f64,
    /// The first PPDU of a TXOP takes a packet even if that does not fit.
    pub is_first: bool,
    /// The receiver of the last attempt, if that got no reply.
    pub retried: Option<u32>,
}

pub(crate) struct Transmission<'a> {
    /// The sender's place among the queues.
    pub id: usize,
    pub(super) ppdu_s: f64,
    pub(super) reply_s: f64,
    pub first: Aggregate<'a>,
    /// Those on the other resource units, under OFDMA.
    others: Vec<Aggregate<'a>>,
}

impl<'a> Transmission<'a> {
    /// `None` if the queue has nothing that fits.
    #[inline(always)]
    pub(super) fn assemble<Tag: Copy>(id: usize, queue: &mut Queue<'a, Tag>, chance: &Opportunity) -> Option<Self> {
        let receiver = queue.next_receiver(chance.link, chance.retried)?;
        let rate = queue.receivers[receiver].rate;
        let sent = if rate.resource_units.is_empty() {
            Self::single_user(id, queue, receiver, rate, chance)?
        } else {
            Self::multi_user(id, queue, receiver, chance)?
        };
        // With one link and no airtime to count, the order can wait for the attempt's end.
        if queue.scheduler.as_ref().is_some_and(|scheduler| scheduler.policy == Policy::LeastAirtime || queue.links > 1)
        {
            sent.charge(queue, chance.sifs);
        }
        Some(sent)
    }

    #[inline(always)]
    fn single_user<Tag: Copy>(
        id: usize,
        queue: &mut Queue<'a, Tag>,
        receiver: usize,
        rate: &'a Rate,
        chance: &Opportunity,
    ) -> Option<Self> {
        let Opportunity { link, sifs, time_left, is_first, .. } = *chance;
        let is_in_time = |frames, bytes| {
            time_left == f64::INFINITY || rate.ppdu_s(frames, bytes) + sifs + rate.reply_s(frames) <= time_left
        };
        let fit = |frames, bytes| (frames == 1 && is_first) || (bytes <= rate.max_bytes && is_in_time(frames, bytes));
        let (window, size) = (&mut queue.receivers[receiver].window, rate.block_ack_window);
        let load = match (&rate.ppdu, &mut queue.flows) {
            (Ppdu::ByFrames(_), None) if queue.links == 1 && time_left == f64::INFINITY => {
                window.load_by_count(size, rate.max_frames())
            }
            (_, flows) => window.load(link, size, rate.max_frames(), fit, || flows.as_mut()?.pop(receiver)),
        };
        (load.frames > 0).then(|| Self {
            id,
            ppdu_s: rate.ppdu_s(load.frames, load.bytes),
            reply_s: rate.reply_s(load.frames),
            first: Aggregate { receiver, rate, load },
            others: Vec::new(),
        })
    }

    /// The channel is split into as many units as `first` and the next in the order can fill.
    #[inline(never)]
    fn multi_user<Tag: Copy>(
        id: usize,
        queue: &mut Queue<'a, Tag>,
        first: usize,
        chance: &Opportunity,
    ) -> Option<Self> {
        let splits = &queue.receivers[first].rate.resource_units;
        let takes_part = |&other: &usize| other != first && !queue.receivers[other].rate.resource_units.is_empty();
        let others: Vec<usize> = queue.candidates(chance.link).filter(takes_part).take(splits.last()?.0 - 1).collect();
        let split = splits.iter().rposition(|(units, _)| *units <= 1 + others.len())?;
        let mut on_unit = |receiver: usize| {
            let rate: &'a Rate = queue.receivers[receiver].rate;
            Self::single_user(id, queue, receiver, &rate.resource_units[split].1, chance)
        };
        let mut sent = on_unit(first)?;
        for other in others.into_iter().take(splits[split].0 - 1).filter_map(on_unit) {
            (sent.ppdu_s, sent.reply_s) = (sent.ppdu_s.max(other.ppdu_s), sent.reply_s.max(other.reply_s));
            sent.others.push(other.first);
        }
        Some(sent)
    }

    fn charge<Tag: Copy>(&self, queue: &mut Queue<Tag>, sifs: f64) {
        let Some(scheduler) = &mut queue.scheduler else { return };
        let airtime = (self.ppdu_s + sifs + self.reply_s) / self.users() as f64;
        self.aggregates().for_each(|aggregate| scheduler.charge(aggregate.receiver, airtime));
        self.aggregates().for_each(|aggregate| queue.reschedule(aggregate.receiver));
    }

    #[inline]
    pub fn users(&self) -> usize {
        1 + self.others.len()
    }

    #[inline(always)]
    pub fn aggregates(&self) -> impl Iterator<Item = &Aggregate<'a>> {
        (0..self.users()).map(|place| if place == 0 { &self.first } else { &self.others[place - 1] })
    }

    /// The packets of one of its aggregates.
    #[inline]
    pub fn packets<'q, Tag: Copy>(
        &self,
        queue: &'q Queue<Tag>,
        aggregate: &Aggregate,
    ) -> impl Iterator<Item = &'q Packet<Tag>> {
        queue.receivers[aggregate.receiver].window.packets_of(aggregate.load)
    }
}

#[cfg(test)]
mod tests {
    use super::super::tests::{US, best_effort, rate, slowed};
    use super::*;

    const CHANCE: Opportunity =
        Opportunity { link: 0, sifs: 16.0 * US, time_left: f64::INFINITY, is_first: true, retried: None };

    /// The frames of each aggregate, and the PPDU in µs, when each of so many receivers has ten packets of 100 bytes.
    fn assembled(rate: &Rate, receivers: usize, chance: Opportunity) -> Option<(Vec<u32>, f64)> {
        let access = best_effort();
        let mut queue = Queue::new(0, &access, 100);
        for node in 1..=receivers {
            let receiver = queue.add_receiver(node, rate);
            (0..10).for_each(|_| _ = queue.push(receiver, 0, Packet::new(0.0, 100, ())));
        }
        let sent = Transmission::assemble(0, &mut queue, &chance)?;
        Some((sent.aggregates().map(Aggregate::frames).collect(), (sent.ppdu_s / US).round()))
    }

    #[test]
    fn an_aggregate_keeps_to_each_limit() {
        assert_eq!(assembled(&rate(), 2, CHANCE), Some((vec![10], 1040.0)));
        assert_eq!(assembled(&Rate { block_ack_window: 7, ..rate() }, 1, CHANCE), Some((vec![7], 740.0)));
        assert_eq!(assembled(&Rate { max_bytes: 599, ..rate() }, 1, CHANCE), Some((vec![5], 540.0)));
        assert_eq!(assembled(&Rate { replies: vec![0.0; 2], ..rate() }, 1, CHANCE), Some((vec![2], 240.0)));
    }

    #[test]
    fn a_txop_cuts_an_aggregate_to_fit_with_its_reply_but_the_first_keeps_a_packet() {
        let within = |us: f64, is_first| assembled(&rate(), 1, Opportunity { time_left: us * US, is_first, ..CHANCE });
        assert_eq!(within(389.0, false), Some((vec![3], 340.0)));
        assert_eq!(within(387.0, false), Some((vec![2], 240.0)));
        assert_eq!(within(100.0, true), Some((vec![1], 140.0)));
        assert_eq!(within(100.0, false), None);
    }

    #[test]
    fn ofdma_takes_the_most_units_that_the_waiting_receivers_fill() {
        let rate = Rate { resource_units: [1, 2, 4].map(|units| (units, slowed(units as f64))).into(), ..rate() };
        for (waiting, units) in [(1, 1), (3, 2), (4, 4), (7, 4)] {
            assert_eq!(assembled(&rate, waiting, CHANCE), Some((vec![10; units], 40.0 + 1000.0 * units as f64)));
        }
    }
}
