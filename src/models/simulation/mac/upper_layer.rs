//! What a scenario and a medium know of each other.

use super::events::EventQueue;
use super::packet::Packet;
use super::queue::Queue;
use super::transmission::Transmission;
use crate::models::simulation::Random;

/// Where packets come from, and what is counted of them. `id` is a place in [`Mac::queues`].
pub(crate) trait UpperLayer {
    /// What it writes on a packet.
    type Tag: Copy;
    /// Whether it needs [`Self::on_delivery`].
    const TAKES_DELIVERIES: bool = true;

    /// Puts a queue's arrivals up to `time` in it. Only a departure makes room, so on a shared medium the arrivals
    /// at a queue that is contending need no events: they are drawn when the queue is next looked at.
    fn admit(&mut self, _id: usize, _queue: &mut Queue<Self::Tag>, _time: f64, _random: &mut Random) {}

    /// The first arrival that [`Self::admit`] has not taken.
    fn next_arrival(&self, _id: usize) -> f64 {
        f64::INFINITY
    }

    /// A timer that it set is due.
    fn on_timer(&mut self, _timer: usize, _mac: &mut Mac<Self::Tag>, _now: f64) {}

    /// An attempt is over, and had the channel for `airtime`. Its packets are still in the queue.
    fn on_attempt(&mut self, queue: &Queue<Self::Tag>, sent: &Transmission, has_collided: bool, airtime: f64);

    /// By `time`, the receiver had this packet and all before it in sequence.
    fn on_delivery(&mut self, _packet: &Packet<Self::Tag>, _time: f64) {}

    /// A packet has left its queue: acknowledged, or dropped at the retry limit.
    fn on_departure(&mut self, id: usize, packet: &Packet<Self::Tag>, is_dropped: bool, time: f64);

    /// Follows the departures of one attempt.
    fn after_departures(&mut self, _id: usize, _queue: &mut Queue<Self::Tag>, _time: f64) {}

    /// Sends what the deliveries and losses since the last call have given rise to.
    fn react(&mut self, _mac: &mut Mac<Self::Tag>, _now: f64) {}
}

/// What a medium and an upper layer both work on.
pub(crate) struct Mac<'a, Tag> {
    /// Those of one node stand together, the highest access category first.
    pub queues: Vec<Queue<'a, Tag>>,
    pub events: EventQueue,
    pub random: Random,
    /// The queues that have been given packets which the medium has yet to notice.
    pub(super) filled: Vec<usize>,
}

impl<'a, Tag: Copy> Mac<'a, Tag> {
    pub fn new(queues: Vec<Queue<'a, Tag>>, random: Random) -> Self {
        Self { queues, events: EventQueue::default(), random, filled: Vec::new() }
    }

    /// [`Queue::push`], for a packet that does not come through [`UpperLayer::admit`].
    #[inline]
    pub fn enqueue(&mut self, id: usize, receiver: usize, flow: usize, packet: Packet<Tag>) -> Option<Packet<Tag>> {
        if self.filled.last() != Some(&id) {
            self.filled.push(id);
        }
        self.queues[id].push(receiver, flow, packet)
    }

    #[inline]
    pub fn admit(&mut self, upper: &mut impl UpperLayer<Tag = Tag>, id: usize, time: f64) {
        upper.admit(id, &mut self.queues[id], time, &mut self.random);
    }
}
