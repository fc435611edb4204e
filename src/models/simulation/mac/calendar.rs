//! Queues by the count of slots at which their backoffs end.
//!
//! Nearly all end within the standard's largest window, so those stand on a wheel of that many slots, where adding
//! one and finding the first take no search. A heap holds the rest.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

const WORDS: usize = 16;
const SLOTS: usize = 64 * WORDS;
const NONE: u32 = u32::MAX;

pub(super) struct Calendar {
    /// The earliest end. `u64::MAX` if there is none.
    first: u64,
    /// A bit for each slot that has a queue, and one for each word of those that is not 0.
    taken: [u64; WORDS],
    taken_words: u16,
    /// The queues of a slot form a list: each slot's first, and each queue's next.
    heads: [u32; SLOTS],
    next: Vec<u32>,
    distant: BinaryHeap<Reverse<(u64, u32)>>,
}

impl Calendar {
    pub fn new(queues: usize) -> Self {
        let (next, distant) = (vec![NONE; queues], BinaryHeap::new());
        Self { first: u64::MAX, taken: [0; WORDS], taken_words: 0, heads: [NONE; SLOTS], next, distant }
    }

    #[inline]
    pub fn first_end(&self) -> Option<u64> {
        (self.first < u64::MAX).then_some(self.first)
    }

    /// No queue in it may end before `counted`.
    #[inline]
    pub fn add(&mut self, id: usize, counted: u64, slots: u64) {
        self.first = self.first.min(counted + slots);
        if slots >= SLOTS as u64 {
            return self.distant.push(Reverse((counted + slots, id as u32)));
        }
        let slot = (counted + slots) as usize % SLOTS;
        self.next[id] = std::mem::replace(&mut self.heads[slot], id as u32);
        self.taken[slot / 64] |= 1 << (slot % 64);
        self.taken_words |= 1 << (slot / 64);
    }

    /// The queue that [`Self::pop`] would give.
    pub fn peek(&self) -> Option<usize> {
        match self.distant.peek() {
            Some(&Reverse((end, id))) if end == self.first => Some(id as usize),
            _ => self.first_end().map(|end| self.heads[end as usize % SLOTS] as usize),
        }
    }

    /// Takes out one of the first. There must be one.
    #[inline(always)]
    pub fn pop(&mut self) -> usize {
        if !self.distant.is_empty() {
            return self.pop_with_distant();
        }
        self.pop_from_wheel()
    }

    #[cold]
    fn pop_with_distant(&mut self) -> usize {
        let id = self.peek().unwrap_or_default();
        if self.distant.peek().is_some_and(|Reverse((end, _))| *end == self.first) {
            self.distant.pop();
            self.first = self.first_on_wheel();
        } else {
            self.pop_from_wheel();
        }
        self.first = self.distant.peek().map_or(self.first, |Reverse((end, _))| self.first.min(*end));
        id
    }

    #[inline(always)]
    fn pop_from_wheel(&mut self) -> usize {
        let slot = self.first as usize % SLOTS;
        let id = self.heads[slot] as usize;
        self.heads[slot] = self.next[id];
        if self.heads[slot] == NONE {
            self.taken[slot / 64] &= !(1 << (slot % 64));
            self.taken_words &= !(u16::from(self.taken[slot / 64] == 0) << (slot / 64));
            self.first = self.first_on_wheel();
        }
        id
    }

    /// From `first` on, and once round.
    #[inline(always)]
    fn first_on_wheel(&self) -> u64 {
        let (word, bit) = (self.first as usize % SLOTS / 64, self.first % 64);
        let rest_of_word = self.taken[word] >> bit;
        let words_ahead = 1 + self.taken_words.rotate_right(word as u32 + 1).trailing_zeros() as usize;
        let in_later_word =
            64 * words_ahead as u64 - bit + u64::from(self.taken[(word + words_ahead) % WORDS].trailing_zeros());
        let ahead =
            std::hint::select_unpredictable(rest_of_word != 0, rest_of_word.trailing_zeros().into(), in_later_word);
        std::hint::select_unpredictable(self.taken_words == 0, u64::MAX, self.first + ahead)
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::super::tests::random;
    use super::*;

    #[test]
    fn queues_come_in_the_order_of_their_ends_on_the_wheel_or_beyond() {
        for (queues, window) in [(1, 1024), (3, 2000), (40, 16), (40, 5000)] {
            let (mut calendar, mut random, mut counted) = (Calendar::new(queues), random(), 0);
            let mut ends: Vec<u64> = (0..queues).map(|_| random.random_range(0..window)).collect();
            ends.iter().enumerate().for_each(|(id, &slots)| calendar.add(id, counted, slots));
            for _ in 0..5000 {
                counted = *ends.iter().min().unwrap();
                assert_eq!(calendar.first_end(), Some(counted));
                let (peeked, id) = (calendar.peek(), calendar.pop());
                assert_eq!((peeked, ends[id]), (Some(id), counted));
                ends[id] = counted + random.random_range(0..window);
                calendar.add(id, counted, ends[id] - counted);
            }
            (0..queues).for_each(|_| _ = calendar.pop());
            assert_eq!(calendar.first_end(), None);
        }
    }
}
