//! A line for each flow of each receiver. A receiver's flows take turns, and the longest line is always at hand.

use std::collections::VecDeque;

use super::packet::Packet;

struct Line<Tag> {
    packets: VecDeque<Packet<Tag>>,
    /// Its place in `by_length`.
    rank: usize,
}

pub(super) struct FlowQueues<Tag> {
    lines: Vec<Line<Tag>>,
    /// For each receiver, its lines that hold a packet, in the order of their turns.
    turns: Vec<VecDeque<u32>>,
    /// The lines, longest first. A length moves by one at a time, so one swap keeps them sorted.
    by_length: Vec<usize>,
    /// How many lines are longer than 0, 1, 2, … packets.
    longer_than: Vec<usize>,
}

impl<Tag: Copy> FlowQueues<Tag> {
    pub fn new(receivers: usize, flows: usize) -> Self {
        Self {
            lines: (0..flows).map(|rank| Line { packets: VecDeque::new(), rank }).collect(),
            turns: vec![VecDeque::new(); receivers],
            by_length: (0..flows).collect(),
            longer_than: Vec::new(),
        }
    }

    pub fn packets(&self) -> impl Iterator<Item = &Packet<Tag>> {
        self.lines.iter().flat_map(|line| &line.packets)
    }

    /// The packet whose turn it is.
    #[inline]
    pub fn next(&self, receiver: usize) -> Option<&Packet<Tag>> {
        self.lines[*self.turns[receiver].front()? as usize].packets.front()
    }

    #[inline]
    fn move_to(&mut self, flow: usize, rank: usize) {
        let (other, old_rank) = (self.by_length[rank], self.lines[flow].rank);
        (self.by_length[old_rank], self.lines[other].rank) = (other, old_rank);
        (self.by_length[rank], self.lines[flow].rank) = (flow, rank);
    }

    #[inline]
    pub fn push(&mut self, receiver: usize, flow: usize, packet: Packet<Tag>) {
        let length = self.lines[flow].packets.len();
        if length == 0 {
            self.turns[receiver].push_back(flow as u32);
        }
        if length == self.longer_than.len() {
            self.longer_than.push(0);
        }
        self.move_to(flow, self.longer_than[length]);
        self.longer_than[length] += 1;
        self.lines[flow].packets.push_back(packet);
    }

    #[inline]
    fn note_shorter(&mut self, flow: usize) {
        let length = self.lines[flow].packets.len();
        self.longer_than[length] -= 1;
        self.move_to(flow, self.longer_than[length]);
    }

    #[inline]
    pub fn pop(&mut self, receiver: usize) -> Option<Packet<Tag>> {
        let flow = self.turns[receiver].pop_front()?;
        let packet = self.lines[flow as usize].packets.pop_front()?;
        if !self.lines[flow as usize].packets.is_empty() {
            self.turns[receiver].push_back(flow);
        }
        self.note_shorter(flow as usize);
        Some(packet)
    }

    /// Drops the newest packet of the longest line, unless one more would make `flow`'s as long. So no line is emptied.
    #[inline]
    pub fn make_room_for(&mut self, flow: usize) -> Option<Packet<Tag>> {
        let longest = self.by_length[0];
        if self.lines[longest].packets.len() <= self.lines[flow].packets.len() + 1 {
            return None;
        }
        let dropped = self.lines[longest].packets.pop_back();
        self.note_shorter(longest);
        dropped
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::super::tests::random;
    use super::*;

    #[test]
    fn the_flows_of_a_receiver_take_turns() {
        let mut queues = FlowQueues::new(2, 3);
        for (receiver, flow, tag) in [(0, 0, 'a'), (0, 0, 'b'), (0, 0, 'c'), (1, 2, 'z'), (0, 1, 'x'), (0, 1, 'y')] {
            queues.push(receiver, flow, Packet::new(0.0, 0, tag));
        }
        assert_eq!(std::iter::from_fn(|| queues.pop(0)).map(|packet| packet.tag).collect::<String>(), "axbyc");
    }

    #[test]
    fn room_is_always_made_in_a_longest_line() {
        let (mut queues, mut lengths, mut random, mut drops) = (FlowQueues::new(5, 5), [0; 5], random(), 0);
        for _ in 0..5000 {
            let (flow, longest) = (random.random_range(0..5), lengths.into_iter().max().unwrap());
            match random.random_range(0..5) {
                0..2 => {
                    queues.push(flow, flow, Packet::new(0.0, 0, flow));
                    lengths[flow] += 1;
                }
                2..4 => lengths[flow] -= usize::from(queues.pop(flow).is_some()),
                _ => match queues.make_room_for(flow) {
                    Some(dropped) => {
                        assert_eq!(lengths[dropped.tag], longest);
                        (lengths[dropped.tag], drops) = (longest - 1, drops + 1);
                    }
                    None => assert!(lengths[flow] + 1 >= longest),
                },
            }
        }
        assert!(drops > 100);
    }
}
