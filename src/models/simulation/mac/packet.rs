//! A packet in a sender's queue.

/// Where a packet stands with its sender.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Sending(u8);

impl Sending {
    pub const WAITING: Self = Self(u8::MAX);
    /// It has left the buffer, and only keeps its place in the sequence.
    pub const DONE: Self = Self(u8::MAX - 1);

    #[inline]
    pub fn on_link(link: usize) -> Self {
        Self(link as u8)
    }
}

/// Where it stands with its receiver.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Receiving {
    Missing,
    /// It waits for those before it.
    Buffered,
    Delivered,
}

#[derive(Clone, Copy)]
pub(crate) struct Packet<Tag> {
    /// When it joined this queue.
    pub arrival: f64,
    pub tag: Tag,
    /// What it takes of an aggregate.
    pub(super) bytes: u16,
    pub(super) sending: Sending,
    pub(super) receiving: Receiving,
    /// From its arrival to the end of the subframe that was received.
    pub(super) received_after: f32,
}

impl<Tag> Packet<Tag> {
    #[inline]
    pub fn new(arrival: f64, bytes: u16, tag: Tag) -> Self {
        Self { arrival, tag, bytes, sending: Sending::WAITING, receiving: Receiving::Missing, received_after: 0.0 }
    }

    /// Its sender may not know: replies can be lost.
    #[inline]
    pub fn is_received(&self) -> bool {
        self.receiving != Receiving::Missing
    }
}
