//! The packets for one receiver in their sequence, with the BlockAck window and the receiver's reordering buffer.
//!
//! A packet keeps its place until all before it are done, so its index is its distance from the window's start.

use std::collections::VecDeque;
use std::hint::select_unpredictable;

use super::packet::{Packet, Receiving, Sending};

/// The packets that one attempt took.
#[derive(Clone, Copy)]
pub(super) struct Load {
    pub frames: u32,
    pub bytes: u32,
    /// They are the window's first, with no others among them.
    pub is_at_front: bool,
    /// They are the first with this mark.
    mark: Sending,
}

impl Load {
    #[inline]
    pub fn is_by_count(self) -> bool {
        self.mark == Sending::WAITING
    }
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
    pub fn packets_of(&self, load: Load) -> impl Iterator<Item = &Packet<Tag>> {
        self.packets.iter().filter(move |packet| packet.sending == load.mark).take(load.frames as usize)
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
        Load { frames, bytes, is_at_front: end == frames as usize, mark: Sending::on_link(link) }
    }

    /// The short way, where only the number of frames matters and there is no other link to keep them from.
    #[inline(always)]
    pub fn load_by_count(&mut self, size: usize, max_frames: u32) -> Load {
        let (is_at_front, repeated) = (self.retries == self.sent, self.retries.min(max_frames as usize));
        let fresh = (self.packets.len().min(size) - self.sent).min(max_frames as usize - repeated);
        (self.sent, self.retries) = (self.sent + fresh, self.retries - repeated);
        Load { frames: (repeated + fresh) as u32, bytes: 0, is_at_front, mark: Sending::WAITING }
    }

    /// Shows each packet of a load to `visit`, with its number from 1.
    #[inline(always)]
    fn for_each_of(&mut self, load: Load, mut visit: impl FnMut(u32, &mut Packet<Tag>)) {
        if load.frames == 1 && load.is_at_front {
            return visit(1, &mut self.packets[0]);
        }
        let ((front, back), mut frames) = (self.packets.as_mut_slices(), 0);
        for part in [front, back] {
            for packet in part {
                if frames == load.frames {
                    return;
                } else if packet.sending == load.mark {
                    frames += 1;
                    visit(frames, packet);
                }
            }
        }
    }

    /// Has the receiver take the packets of a load that come, and says whether any did. `subframe_end` is told the
    /// frames and bytes up to a packet's end. It gives that end's time, and whether the packet came.
    #[inline(always)]
    pub fn receive(&mut self, load: Load, mut subframe_end: impl FnMut(u32, u32) -> (f64, bool)) -> bool {
        let (mut bytes, mut has_any) = (0, false);
        self.for_each_of(load, |frames, packet| {
            bytes += u32::from(packet.bytes);
            let (time, has_come) = subframe_end(frames, bytes);
            has_any |= has_come;
            if !packet.is_received() {
                packet.received_after = (time - packet.arrival) as f32;
                packet.receiving = select_unpredictable(has_come, Receiving::Buffered, Receiving::Missing);
            }
        });
        has_any
    }

    /// Delivers the received packets up to the first that is still to come, or past it if the receiver `gives_up`.
    #[inline]
    pub fn deliver(&mut self, gives_up: bool, mut on_delivery: impl FnMut(&Packet<Tag>, f64)) {
        for place in 0..self.sent {
            let packet = &mut self.packets[place];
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
    #[inline(always)]
    pub fn conclude(&mut self, load: Load, outcome: Outcome, time: f64, mut on_departure: impl FnMut(&Packet<Tag>)) {
        let mut retries = 0;
        self.for_each_of(load, |_, packet| {
            if outcome == Outcome::Discarded || (outcome == Outcome::Acknowledged && packet.is_received()) {
                packet.sending = Sending::DONE;
                on_departure(packet);
            } else {
                (packet.sending, retries) = (Sending::WAITING, retries + 1);
            }
        });
        self.retries += retries;
        if outcome == Outcome::Discarded {
            self.last_delivery = self.last_delivery.max(time);
        }
    }

    /// [`Self::receive`] and [`Self::conclude`] in one pass, for a load by count whose reply cannot be lost and whose
    /// deliveries are not shown. Says how many packets came and left. If none did, the load stays as it was.
    #[inline(always)]
    pub fn acknowledge(
        &mut self,
        load: Load,
        mut comes: impl FnMut() -> bool,
        mut on_departure: impl FnMut(&Packet<Tag>),
    ) -> u32 {
        let mut lost = 0;
        self.for_each_of(load, |_, packet| {
            if comes() {
                packet.sending = Sending::DONE;
                on_departure(packet);
            } else {
                lost += 1;
            }
        });
        if lost < load.frames {
            self.retries += lost as usize;
        }
        load.frames - lost
    }

    /// Moves the window's start past the packets that are done.
    #[inline]
    pub fn advance(&mut self) {
        while self.packets.pop_front_if(|packet| packet.sending == Sending::DONE).is_some() {
            self.sent -= 1;
        }
    }

    /// The short way through all the steps from [`Self::receive`] on, for a load at the front that came whole and
    /// was acknowledged. `on_packet` is told the frames and bytes up to a packet's end, and gives that end's time.
    #[inline(always)]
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
        (load, window.packets_of(load).map(|packet| packet.tag).collect())
    }

    /// The nth subframe ends at `start` + n, and the one at the place `lost` does not come. Gives the deliveries.
    fn finish(window: &mut BlockAckWindow<u32>, load: Load, start: f64, lost: u32) -> Vec<(u32, f64)> {
        let mut delivered = Vec::new();
        let has_any = window.receive(load, |frames, _| (start + f64::from(frames), frames != lost));
        window.conclude(load, if has_any { Outcome::Acknowledged } else { Outcome::Discarded }, start, |_| {});
        window.deliver(false, |packet, time| delivered.push((packet.tag, time)));
        window.advance();
        delivered
    }

    #[test]
    fn a_lost_frame_holds_back_the_window_and_the_frames_behind_it() {
        let mut window = window_of(9);
        let (first, _) = load(&mut window, 0, 9);
        assert_eq!(finish(&mut window, first, 0.0, 2), [(0, 1.0)]);
        let (second, sent) = load(&mut window, 0, 9);
        assert_eq!(sent, [1, 4]);
        assert_eq!(finish(&mut window, second, 10.0, 0), [(1, 11.0), (2, 11.0), (3, 11.0), (4, 12.0)]);
        assert_eq!(load(&mut window, 0, 9).1, [5, 6, 7, 8]);
    }

    #[test]
    fn counting_takes_the_packets_that_marking_does() {
        let (mut marked, mut counted) = (window_of(400), window_of(400));
        for round in 0..100 {
            let (most, lost) = (1 + round % 5, round * 7 % 4);
            let ((by_marks, sent), by_count) = (load(&mut marked, 0, most), counted.load_by_count(SIZE, most));
            assert_eq!(counted.packets_of(by_count).map(|packet| packet.tag).collect::<Vec<_>>(), sent);
            assert!(by_marks.is_at_front || !by_count.is_at_front);
            assert_eq!(finish(&mut counted, by_count, 0.0, lost), finish(&mut marked, by_marks, 0.0, lost));
        }
    }

    #[test]
    fn a_discarded_frame_frees_those_behind_it() {
        let mut window = window_of(2);
        let (first, _) = load(&mut window, 0, 9);
        assert_eq!(finish(&mut window, first, 0.0, 1), []);
        let (second, _) = load(&mut window, 0, 9);
        assert_eq!(finish(&mut window, second, 20.0, 1), [(1, 20.0)]);
        assert_eq!(window.held().count(), 0);
    }

    #[test]
    fn links_share_the_window_and_deliver_in_sequence() {
        let mut window = window_of(9);
        let ((slow, _), (fast, sent)) = (load(&mut window, 0, 3), load(&mut window, 1, 3));
        assert_eq!(sent, [3]);
        assert_eq!(finish(&mut window, fast, 1.5, 0), []);
        assert!(window.first_ready(SIZE).is_none());
        assert_eq!(finish(&mut window, slow, 0.0, 0), [(0, 1.0), (1, 2.0), (2, 3.0), (3, 3.0)]);
    }

    #[test]
    fn a_frame_whose_reply_was_lost_is_delivered_once() {
        let (mut window, mut deliveries) = (window_of(1), 0);
        for outcome in [Outcome::Unanswered, Outcome::Acknowledged] {
            let (load, sent) = load(&mut window, 0, 9);
            assert_eq!(sent, [0]);
            assert!(window.receive(load, |_, _| (1.0, true)));
            window.deliver(false, |_, _| deliveries += 1);
            window.conclude(load, outcome, 1.0, |_| {});
            window.advance();
        }
        assert_eq!((deliveries, window.held().count()), (1, 0));
    }
}
