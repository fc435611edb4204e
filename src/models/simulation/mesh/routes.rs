//! The routes that frames are on, hop by hop.

use super::scenario::Scenario;
use crate::models::simulation::mac::Queue;

/// What a frame carries.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub flow: u32,
    /// Its place in [`Routes`].
    pub hop: u32,
    pub born: f64,
}

#[derive(Clone, Copy)]
pub(super) struct Hop {
    pub from: usize,
    pub to: usize,
    /// The place of `to` among the receivers of `from`'s queue.
    pub receiver: usize,
    pub is_last: bool,
}

/// One route after another.
#[derive(Default)]
pub(super) struct Routes(Vec<Hop>);

impl Routes {
    /// The first hop of a route through these nodes, unless it has none.
    pub fn add<'a>(&mut self, nodes: &[usize], scenario: &'a Scenario, queues: &mut [Queue<'a, Frame>]) -> Option<u32> {
        let first = self.0.len() as u32;
        for (place, pair) in nodes.windows(2).enumerate() {
            let (from, to, queue) = (pair[0], pair[1], &mut queues[pair[0]]);
            let receiver =
                queue.find_receiver(to).unwrap_or_else(|| queue.add_receiver(to, &scenario.radio_of(from).rate));
            self.0.push(Hop { from, to, receiver, is_last: place + 2 == nodes.len() });
        }
        (nodes.len() > 1).then_some(first)
    }

    #[inline]
    pub fn hop(&self, hop: u32) -> Hop {
        self.0[hop as usize]
    }
}
