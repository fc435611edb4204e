//! Traffic, the BMAP queues, the bursty cell, and cells with classes.

mod buffer;
mod cell;
mod classes;
mod delays;
mod gpu;
mod queue;
mod reference;
mod servers;
mod traffic;
mod trends;
