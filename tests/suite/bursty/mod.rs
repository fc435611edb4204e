//! Traffic, the BMAP queues, the bursty cell, and cells with classes.

mod buffer;
mod cell;
mod classes;
mod gpu;
mod queue;
mod reference;
mod traffic;
