//! One node's buffer for one access category, kept by receiver.

use super::backoff::AccessParameters;
use super::block_ack::BlockAckWindow;
use super::flow_queues::FlowQueues;
use super::packet::Packet;
use super::rate::Rate;
use super::scheduler::{Policy, Scheduler};

pub(super) struct Receiver<'a, Tag> {
    pub node: usize,
    pub rate: &'a Rate,
    pub window: BlockAckWindow<Tag>,
}

pub(crate) struct Queue<'a, Tag> {
    pub node: usize,
    pub access: &'a AccessParameters,
    /// The packets that it can hold and that it does, those in flight included.
    room: usize,
    pub(super) held: usize,
    /// It contends on the first so many.
    pub(super) links: usize,
    /// Some receiver takes more than one frame at a time.
    aggregates: bool,
    pub(super) receivers: Vec<Receiver<'a, Tag>>,
    /// `None` while there is no choice to make.
    pub(super) scheduler: Option<Box<Scheduler>>,
    /// Where packets wait until they are sent. Without them, they wait in their receiver's sequence.
    pub(super) flows: Option<Box<FlowQueues<Tag>>>,
}

impl<'a, Tag: Copy> Queue<'a, Tag> {
    /// First in, first out.
    pub fn new(node: usize, access: &'a AccessParameters, room: usize) -> Self {
        Self {
            node,
            access,
            room,
            held: 0,
            links: 1,
            aggregates: false,
            receivers: Vec::new(),
            scheduler: None,
            flows: None,
        }
    }

    /// Its place among the queue's receivers.
    pub fn add_receiver(&mut self, node: usize, rate: &'a Rate) -> usize {
        self.receivers.push(Receiver { node, rate, window: BlockAckWindow::new() });
        self.links = self.links.max(rate.links);
        self.aggregates |= rate.max_frames() > 1;
        match &mut self.scheduler {
            Some(scheduler) => scheduler.add_receiver(),
            None if self.receivers.len() > 1 => self.schedule_by(Policy::OldestPacket),
            None => {}
        }
        self.receivers.len() - 1
    }

    pub fn find_receiver(&self, node: usize) -> Option<usize> {
        self.receivers.iter().position(|receiver| receiver.node == node)
    }

    pub fn schedule_by(&mut self, policy: Policy) {
        let scheduler = self.scheduler.insert(Box::new(Scheduler::new(policy)));
        self.receivers.iter().for_each(|_| scheduler.add_receiver());
        (0..self.receivers.len()).for_each(|receiver| self.reschedule(receiver));
    }

    /// Gives each of so many `flows` a line of its own. For an empty queue that has all its receivers.
    pub fn separate_flows(&mut self, flows: usize) {
        self.flows = Some(Box::new(FlowQueues::new(self.receivers.len(), flows)));
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.held
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.held == 0
    }

    #[inline]
    pub fn free_places(&self) -> usize {
        self.room - self.held
    }

    pub fn packets(&self) -> impl Iterator<Item = &Packet<Tag>> {
        let in_sequence = self.receivers.iter().flat_map(|receiver| receiver.window.held());
        in_sequence.chain(self.flows.iter().flat_map(|flows| flows.packets()))
    }

    /// With those that a receiver holds back for the sake of order.
    pub fn undelivered(&self) -> impl Iterator<Item = &Packet<Tag>> {
        let in_sequence = self.receivers.iter().flat_map(|receiver| receiver.window.undelivered());
        in_sequence.chain(self.flows.iter().flat_map(|flows| flows.packets()))
    }

    /// Adds a packet. A full buffer gives one back: this one, or that of a longer line. `flow` is its line, where
    /// flows are separate.
    #[inline(always)]
    pub fn push(&mut self, receiver: usize, flow: usize, packet: Packet<Tag>) -> Option<Packet<Tag>> {
        let mut dropped = None;
        if self.held < self.room {
            self.held += 1;
        } else {
            dropped = self.flows.as_mut().and_then(|flows| flows.make_room_for(flow));
            if dropped.is_none() {
                return Some(packet);
            }
        }
        match &mut self.flows {
            Some(flows) => flows.push(receiver, flow, packet),
            None => self.receivers[receiver].window.push(packet),
        }
        if self.scheduler.as_ref().is_some_and(|scheduler| !scheduler.is_waiting(receiver)) {
            self.reschedule(receiver);
        }
        dropped
    }

    /// The arrival of the first packet that could go to a receiver now.
    #[inline]
    fn first_ready(&self, receiver: usize) -> Option<f64> {
        let Receiver { window, rate, .. } = &self.receivers[receiver];
        let of_flows = || self.flows.as_ref().filter(|_| window.is_open(rate.block_ack_window))?.next(receiver);
        window.first_ready(rate.block_ack_window).or_else(of_flows).map(|packet| packet.arrival)
    }

    /// Follows any change in what a receiver has ready.
    #[inline]
    pub(super) fn reschedule(&mut self, receiver: usize) {
        if self.scheduler.is_some() {
            self.update_scheduler(receiver);
        }
    }

    fn update_scheduler(&mut self, receiver: usize) {
        let oldest = self.first_ready(receiver);
        let Some(scheduler) = &mut self.scheduler else { return };
        scheduler.update(receiver, oldest);
        if self.held == 0 {
            scheduler.forgive();
        }
    }

    /// The receivers that have a packet ready for a link, in the scheduler's order.
    pub(super) fn candidates(&self, link: usize) -> impl Iterator<Item = usize> {
        let order = self.scheduler.iter().flat_map(|scheduler| scheduler.order());
        order.filter(move |&receiver| link < self.receivers[receiver].rate.links)
    }

    /// The first of those, unless the receiver of an attempt that is to be `retried` is among them.
    #[inline(always)]
    pub(super) fn next_receiver(&self, link: usize, retried: Option<u32>) -> Option<usize> {
        let Some(scheduler) = &self.scheduler else {
            return (self.held > 0 && (self.links == 1 || self.first_ready(0).is_some())).then_some(0);
        };
        let retried = retried.map(|receiver| receiver as usize).filter(|&receiver| scheduler.is_waiting(receiver));
        retried.or_else(|| self.candidates(link).next())
    }

    /// With one link, this is never asked while packets are in flight.
    #[inline(always)]
    pub(super) fn is_ready(&self, link: usize) -> bool {
        self.held > 0 && (self.links == 1 || self.next_receiver(link, None).is_some())
    }

    /// Whether it may send anything but its oldest packet alone.
    #[inline]
    pub(super) fn has_choice(&self) -> bool {
        self.aggregates || self.scheduler.is_some()
    }

    /// Has every receiver pass on what it holds back for the sake of order.
    pub fn flush_reordering(&mut self, mut on_delivery: impl FnMut(&Packet<Tag>)) {
        self.receivers.iter_mut().for_each(|receiver| receiver.window.deliver(true, |packet, _| on_delivery(packet)));
    }
}

#[cfg(test)]
mod tests {
    use super::super::tests::{best_effort, rate};
    use super::*;

    #[test]
    fn a_full_buffer_refuses_the_newcomer_or_drops_from_the_longest_line() {
        let (access, rate) = (best_effort(), rate());
        for (is_fair, dropped) in [(false, 3), (true, 2)] {
            let mut queue = Queue::new(0, &access, 3);
            let [heavy, light] = [1, 2].map(|node| queue.add_receiver(node, &rate));
            if is_fair {
                queue.separate_flows(2);
            }
            (0..3).for_each(|tag| assert!(queue.push(heavy, 0, Packet::new(0.0, 0, tag)).is_none()));
            assert_eq!(queue.push(light, 1, Packet::new(1.0, 0, 3)).map(|packet| packet.tag), Some(dropped));
            assert_eq!((queue.len(), queue.packets().count()), (3, 3));
        }
    }

    #[test]
    fn a_receiver_on_one_link_is_passed_over_on_the_others() {
        let (access, old, new) = (best_effort(), rate(), Rate { links: 2, ..rate() });
        let mut queue = Queue::new(0, &access, 10);
        let [old, new] = [(1, &old), (2, &new)].map(|(node, rate)| queue.add_receiver(node, rate));
        queue.push(old, 0, Packet::new(0.0, 0, ()));
        assert!(queue.is_ready(0) && !queue.is_ready(1));
        queue.push(new, 0, Packet::new(1.0, 0, ()));
        assert_eq!([0, 1].map(|link| queue.next_receiver(link, None)), [Some(old), Some(new)]);
        assert_eq!(queue.next_receiver(0, Some(new as u32)), Some(new));
    }
}
