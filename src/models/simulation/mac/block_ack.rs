//! The packets for one receiver in their sequence, with the BlockAck window and the receiver's reordering buffer.
//!
//! A packet keeps its place until all before it are done, so its index is its distance from the window's start.

use std::collections::VecDeque;

use super::packet::{Packet, Receiving, Sending};

/// The packets that one attempt took.
#[derive(Clone, Copy)]
pub(super) struct Load {
    pub frames: u32,
    pub bytes: u32,
    /// They are the window's first, with no others among them.
    pub is_at_front: bool,
}

/// What the sender makes of an attempt.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Outcome {
    /// A reply said which packets were received.
    Acknowledged,
    Unanswered,
    /// Unanswered at the retry limit.
    Discarded,
}

pub(super) struct BlockAckWindow<Tag> {
    packets: VecDeque<Packet<Tag>>,
    /// The first so many have been sent, and so many of those wait to be sent again.
    sent: usize,
    retries: usize,
    last_delivery: f64,
}

impl<Tag: Copy> BlockAckWindow<Tag> {
    pub fn new() -> Self {
        Self { packets: VecDeque::new(), sent: 0, retries: 0, last_delivery: 0.0 }
    }

    #[inline]
    pub fn push(&mut self, packet: Packet<Tag>) {
        self.packets.push_back(packet);
    }

    /// Those that take a place in the sender's buffer.
    pub fn held(&self) -> impl Iterator<Item = &Packet<Tag>> {
        self.packets.iter().filter(|packet| packet.sending != Sending::DONE)
    }

    /// Those that are on their way, in either end's buffer.
    pub fn undelivered(&self) -> impl Iterator<Item = &Packet<Tag>> {
        self.packets.iter().filter(|packet| match packet.receiving {
            Receiving::Missing => packet.sending != Sending::DONE,
            receiving => receiving == Receiving::Buffered,
        })
    }

    #[inline]
    pub fn on_link(&self, link: usize, load: Load) -> impl Iterator<Item = &Packet<Tag>> {
        self.packets.iter().filter(move |packet| packet.sending == Sending::on_link(link)).take(load.frames as usize)
    }

    /// Whether a window of this `size` lets a packet go that has not been sent before.
    #[inline]
    pub fn is_open(&self, size: usize) -> bool {
        self.sent < size
    }

    /// The first packet that may be sent now.
    #[inline]
    pub fn first_ready(&self, size: usize) -> Option<&Packet<Tag>> {
        match self.retries {
            0 => self.packets.get(self.sent).filter(|_| self.is_open(size)),
            _ => self.packets.iter().find(|packet| packet.sending == Sending::WAITING),
        }
    }

    /// Puts packets on a link in their order, while the frames and bytes so far `fit`. `more` supplies further ones.
    #[inline]
    pub fn load(
        &mut self,
        link: usize,
        size: usize,
        max_frames: u32,
        fit: impl Fn(u32, u32) -> bool,
        mut more: impl FnMut() -> Option<Packet<Tag>>,
    ) -> Load {
        let (mut frames, mut bytes, mut end) = (0, 0, 0);
        let mut place = if self.retries == 0 { self.sent } else { 0 };
        while place < size && frames < max_frames {
            let Some(packet) = self.packets.get_mut(place) else {
                let Some(packet) = more() else { break };
                self.packets.push_back(packet);
                continue;
            };
            if packet.sending == Sending::WAITING {
                if !fit(frames + 1, bytes + u32::from(packet.bytes)) {
                    break;
                }
                packet.sending = Sending::on_link(link);
                self.retries -= usize::from(place < self.sent);
                (frames, bytes, end) = (frames + 1, bytes + u32::from(packet.bytes), place + 1);
            }
            place += 1;
        }
        self.sent = self.sent.max(end);
        Load { frames, bytes, is_at_front: end == frames as usize }
    }

    /// Has the receiver take each packet of a load for which `subframe_end` gives a time. That is told the frames and
    /// bytes up to the packet's end. Says whether any came.
    pub fn receive(&mut self, link: usize, load: Load, mut subframe_end: impl FnMut(u32, u32) -> Option<f64>) -> bool {
        let (mut bytes, mut has_any) = (0, false);
        let on_link = self.packets.iter_mut().filter(|packet| packet.sending == Sending::on_link(link));
        for (frames, packet) in (1..=load.frames).zip(on_link) {
            bytes += u32::from(packet.bytes);
            let Some(time) = subframe_end(frames, bytes) else { continue };
            has_any = true;
            if !packet.is_received() {
                (packet.receiving, packet.received_after) = (Receiving::Buffered, (time - packet.arrival) as f32);
            }
        }
        has_any
    }

    /// Delivers the received packets up to the first that is still to come, or past it if the receiver `gives_up`.
    pub fn deliver(&mut self, gives_up: bool, mut on_delivery: impl FnMut(&Packet<Tag>, f64)) {
        for packet in self.packets.iter_mut().take(self.sent) {
            match packet.receiving {
                Receiving::Missing if packet.sending != Sending::DONE && !gives_up => break,
                Receiving::Buffered => {
                    packet.receiving = Receiving::Delivered;
                    self.last_delivery = self.last_delivery.max(packet.arrival + f64::from(packet.received_after));
                    on_delivery(packet, self.last_delivery);
                }
                _ => {}
            }
        }
    }

    /// Ends a load's attempt at `time`, and shows each packet that leaves the buffer. [`Self::advance`] must follow.
    #[inline]
    pub fn conclude(
        &mut self,
        link: usize,
        load: Load,
        outcome: Outcome,
        time: f64,
        mut on_departure: impl FnMut(&Packet<Tag>),
    ) {
        let on_link = self.packets.iter_mut().filter(|packet| packet.sending == Sending::on_link(link));
        for packet in on_link.take(load.frames as usize) {
            if outcome == Outcome::Discarded || (outcome == Outcome::Acknowledged && packet.is_received()) {
                packet.sending = Sending::DONE;
                on_departure(packet);
            } else {
                packet.sending = Sending::WAITING;
                self.retries += 1;
            }
        }
        if outcome == Outcome::Discarded {
            self.last_delivery = self.last_delivery.max(time);
        }
    }

    /// Moves the window's start past the packets that are done.
    #[inline]
    pub fn advance(&mut self) {
        while self.packets.front().is_some_and(|packet| packet.sending == Sending::DONE) {
            self.packets.pop_front();
            self.sent -= 1;
        }
    }

    /// The short way through all the steps from [`Self::receive`] on, for a load at the front that came whole and
    /// was acknowledged. `on_packet` is told the frames and bytes up to a packet's end, and gives that end's time.
    #[inline]
    pub fn acknowledge_front(&mut self, load: Load, mut on_packet: impl FnMut(&Packet<Tag>, u32, u32, f64) -> f64) {
        let mut bytes = 0;
        for frames in 1..=load.frames {
            let Some(packet) = self.packets.pop_front() else { break };
            bytes += u32::from(packet.bytes);
            self.last_delivery = on_packet(&packet, frames, bytes, self.last_delivery);
        }
        self.sent -= load.frames as usize;
    }

    /// Whether packets that were sent keep places in it.
    #[inline]
    pub fn has_sent(&self) -> bool {
        self.sent > 0
    }

    /// Moves the packets that do not `stay` to `withdrawn`, and says whether one of them had been sent. The sequence
    /// then starts afresh, with nothing on a link.
    pub fn withdraw(&mut self, mut stay: impl FnMut(&mut Tag) -> bool, withdrawn: &mut Vec<Packet<Tag>>) -> bool {
        let (mut place, mut had_been_sent) = (0, false);
        self.packets.retain_mut(|packet| {
            let stays = packet.sending == Sending::DONE || stay(&mut packet.tag);
            if !stays {
                withdrawn.push(*packet);
                had_been_sent |= place < self.sent;
            }
            place += 1;
            stays
        });
        if had_been_sent {
            self.packets.retain(|packet| packet.sending != Sending::DONE);
            self.packets.iter_mut().for_each(|packet| packet.sending = Sending::WAITING);
            (self.sent, self.retries) = (0, 0);
        }
        had_been_sent
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SIZE: usize = 4;

    fn window_of(packets: u32) -> BlockAckWindow<u32> {
        let mut window = BlockAckWindow::new();
        (0..packets).for_each(|number| window.push(Packet::new(0.0, 100, number)));
        window
    }

    fn load(window: &mut BlockAckWindow<u32>, link: usize, most: u32) -> (Load, Vec<u32>) {
        let load = window.load(link, SIZE, most, |_, _| true, || None);
        (load, window.on_link(link, load).map(|packet| packet.tag).collect())
    }

    /// The nth subframe ends at `start` + n, and the one at the place `lost` does not come. Gives the deliveries.
    fn finish(window: &mut BlockAckWindow<u32>, link: usize, load: Load, start: f64, lost: u32) -> Vec<(u32, f64)> {
        let mut delivered = Vec::new();
        let has_any = window.receive(link, load, |frames, _| (frames != lost).then_some(start + f64::from(frames)));
        window.conclude(link, load, if has_any { Outcome::Acknowledged } else { Outcome::Discarded }, start, |_| {});
        window.deliver(false, |packet, time| delivered.push((packet.tag, time)));
        window.advance();
        delivered
    }

    #[test]
    fn a_lost_frame_holds_back_the_window_and_the_frames_behind_it() {
        let mut window = window_of(9);
        let (first, _) = load(&mut window, 0, 9);
        assert_eq!(finish(&mut window, 0, first, 0.0, 2), [(0, 1.0)]);
        let (second, sent) = load(&mut window, 0, 9);
        assert_eq!(sent, [1, 4]);
        assert_eq!(finish(&mut window, 0, second, 10.0, 0), [(1, 11.0), (2, 11.0), (3, 11.0), (4, 12.0)]);
        assert_eq!(load(&mut window, 0, 9).1, [5, 6, 7, 8]);
    }

    #[test]
    fn a_discarded_frame_frees_those_behind_it() {
        let mut window = window_of(2);
        let (first, _) = load(&mut window, 0, 9);
        assert_eq!(finish(&mut window, 0, first, 0.0, 1), []);
        let (second, _) = load(&mut window, 0, 9);
        assert_eq!(finish(&mut window, 0, second, 20.0, 1), [(1, 20.0)]);
        assert_eq!(window.held().count(), 0);
    }

    #[test]
    fn links_share_the_window_and_deliver_in_sequence() {
        let mut window = window_of(9);
        let ((slow, _), (fast, sent)) = (load(&mut window, 0, 3), load(&mut window, 1, 3));
        assert_eq!(sent, [3]);
        assert_eq!(finish(&mut window, 1, fast, 1.5, 0), []);
        assert!(window.first_ready(SIZE).is_none());
        assert_eq!(finish(&mut window, 0, slow, 0.0, 0), [(0, 1.0), (1, 2.0), (2, 3.0), (3, 3.0)]);
    }

    #[test]
    fn a_frame_whose_reply_was_lost_is_delivered_once() {
        let (mut window, mut deliveries) = (window_of(1), 0);
        for outcome in [Outcome::Unanswered, Outcome::Acknowledged] {
            let (load, sent) = load(&mut window, 0, 9);
            assert_eq!(sent, [0]);
            assert!(window.receive(0, load, |_, _| Some(1.0)));
            window.deliver(false, |_, _| deliveries += 1);
            window.conclude(0, load, outcome, 1.0, |_| {});
            window.advance();
        }
        assert_eq!((deliveries, window.held().count()), (1, 0));
    }
}
