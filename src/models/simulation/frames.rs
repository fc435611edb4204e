//! The frames that a buffer holds, by receiver.
//!
//! Receivers are equally likely, so they need no names: only those that have a frame waiting have a queue.

use std::collections::VecDeque;

use rand::RngExt;

use super::Random;

/// Each frame is the time at which it arrived.
#[derive(Default)]
pub(super) struct Frames {
    /// Those for the oldest frame's receiver.
    first: VecDeque<f64>,
    /// Those for each other receiver, in the order of their oldest frames. None is empty.
    others: VecDeque<VecDeque<f64>>,
    count: usize,
}

impl Frames {
    #[inline]
    pub fn count(&self) -> usize {
        self.count
    }

    /// How many wait for the oldest frame's receiver.
    #[inline]
    pub fn for_first_receiver(&self) -> usize {
        self.first.len()
    }

    pub fn arrivals(&self) -> impl Iterator<Item = f64> {
        self.first.iter().chain(self.others.iter().flatten()).copied()
    }

    /// Adds a frame for one of so many `receivers`.
    #[inline]
    pub fn push(&mut self, arrival: f64, receivers: usize, random: &mut Random) {
        let receiver = if receivers == 1 || self.count == 0 { 0 } else { random.random_range(0..receivers) };
        match receiver.checked_sub(1) {
            None => self.first.push_back(arrival),
            Some(other) if other < self.others.len() => self.others[other].push_back(arrival),
            Some(_) => self.others.push_back(VecDeque::from([arrival])),
        }
        self.count += 1;
    }

    /// Removes `leaving` frames at random from the first receiver's first `carried`, and shows each to `on_leaving`.
    /// The rest keep their places.
    #[inline]
    pub fn remove(&mut self, leaving: usize, carried: usize, random: &mut Random, mut on_leaving: impl FnMut(f64)) {
        let mut staying = carried - leaving;
        for index in (0..carried).rev() {
            if staying == 0 {
                break;
            } else if random.random_range(0..=index) < staying {
                staying -= 1;
                self.first.swap(index, leaving + staying);
            }
        }
        (0..leaving).filter_map(|_| self.first.pop_front()).for_each(&mut on_leaving);
        self.count -= leaving;
        if !self.others.is_empty() {
            self.bring_oldest_to_the_front();
        }
    }

    fn bring_oldest_to_the_front(&mut self) {
        let oldest = self.first.front().copied().unwrap_or(f64::INFINITY);
        let place = self.others.partition_point(|queue| queue[0] < oldest);
        if place > 0 {
            let next = self.others.pop_front().unwrap_or_default();
            let served = std::mem::replace(&mut self.first, next);
            if !served.is_empty() {
                self.others.insert(place - 1, served);
            }
        }
    }
}
