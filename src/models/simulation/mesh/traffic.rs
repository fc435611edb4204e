//! What runs over a mesh's MAC: its flows' sources, and the relaying of their frames.

use super::feed::Emitter;
use super::meters::{Loss, NodeMeter, Readings};
use super::routes::{Frame, Hop, Routes};
use crate::models::simulation::mac::{Event, Mac, Packet, Queue, Transmission, UpperLayer};

pub(super) struct Traffic<'a> {
    pub routes: Routes,
    /// For each flow. One that is cut off has no first hop.
    pub first_hops: Vec<Option<u32>>,
    pub emitters: Vec<Emitter<'a>>,
    pub meters: Vec<NodeMeter>,
    pub readings: Readings<'a>,
    /// Frames that have come to the end of their hop. A node takes them when the data frame ends.
    pub received: Vec<Frame>,
}

impl Traffic<'_> {
    /// Has a flow's next arrival come as a timer.
    pub fn await_arrival(&self, flow: usize, mac: &mut Mac<Frame>) {
        mac.events.schedule(self.emitters[flow].next_time(), Event::Timer, flow);
    }

    #[inline]
    fn enqueue(&mut self, frame: Frame, mac: &mut Mac<Frame>, now: f64) {
        let Hop { from, receiver, .. } = self.routes.hop(frame.hop);
        let is_refused = mac.enqueue(from, receiver, 0, Packet::new(now, 0, frame)).is_some();
        self.meters[from].count_arrival(now, is_refused);
        if is_refused {
            self.readings.lose(frame, Loss::Blocked, now);
        }
    }
}

impl UpperLayer for Traffic<'_> {
    type Tag = Frame;

    #[inline]
    fn on_timer(&mut self, flow: usize, mac: &mut Mac<Frame>, now: f64) {
        // A change of rate leaves the old rate's next arrival among the events.
        if self.emitters[flow].next_time() != now {
            return;
        }
        for _ in 0..self.emitters[flow].emit() {
            let frame = Frame { flow: flow as u32, hop: 0, born: now };
            self.readings.offer(frame);
            match self.first_hops[flow] {
                Some(hop) => self.enqueue(Frame { hop, ..frame }, mac, now),
                None => self.readings.lose(frame, Loss::CutOff, now),
            }
        }
        self.await_arrival(flow, mac);
    }

    #[inline]
    fn on_attempt(&mut self, _: &Queue<Frame>, sent: &Transmission, has_collided: bool, _: f64) {
        self.meters[sent.id].count_attempt(has_collided);
    }

    #[inline]
    fn on_delivery(&mut self, packet: &Packet<Frame>, _: f64) {
        self.received.push(packet.tag);
    }

    #[inline]
    fn on_departure(&mut self, id: usize, packet: &Packet<Frame>, is_dropped: bool, now: f64) {
        self.meters[id].count_departure(now, packet.arrival, is_dropped);
        if !packet.is_received() {
            self.readings.lose(packet.tag, Loss::Dropped, now);
        }
    }

    #[inline]
    fn after_departures(&mut self, id: usize, _: &mut Queue<Frame>, now: f64) {
        self.meters[id].end_service(now);
    }

    #[inline]
    fn react(&mut self, mac: &mut Mac<Frame>, now: f64) {
        for place in 0..self.received.len() {
            let frame = self.received[place];
            if self.routes.hop(frame.hop).is_last {
                self.readings.deliver(frame, now);
            } else {
                self.enqueue(Frame { hop: frame.hop + 1, ..frame }, mac, now);
            }
        }
        self.received.clear();
    }
}
