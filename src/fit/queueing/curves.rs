//! Queueing curves: the delay and loss of a queue with exponential service, over a grid of loads and buffers.
//!
//! The service is exponential because a process's curves are then cheap: one pass from the full buffer down gives
//! every buffer, and the loads fill the lanes. The unit of time is a mean service.

use rand::{RngExt, SeedableRng};
use rand_distr::Exp1;
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

use crate::error::Result;
use crate::fit::Progress;
use crate::input::Recording;

pub(super) const LOADS: [f64; 8] = [0.15, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.92];
pub(super) const BUFFERS: [usize; 8] = [3, 8, 20, 40, 80, 160, 320, 640];
/// A short trace is played again, with other service times, until it has brought this many frames.
const MIN_PLAYED_FRAMES: f64 = 4e5;

#[derive(Clone, Copy, Default)]
pub(super) struct Point {
    pub delay: f64,
    pub blocking: f64,
}

/// By load, and then by buffer.
pub(super) type Curves = [[Point; BUFFERS.len()]; LOADS.len()];

/// Plays the trace from an empty queue.
pub(super) fn of_trace(trace: &Recording, seed: u64, progress: &Progress) -> Result<Curves> {
    let (rate, plays) = (trace.arrival_rate(), (MIN_PLAYED_FRAMES / trace.frames()).ceil());
    let mut curves = Curves::default();
    curves.par_iter_mut().zip(LOADS).try_for_each(|(curve, load)| {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let (mut admitted, mut delays) = ([0u64; BUFFERS.len()], [0.0; BUFFERS.len()]);
        for _ in 0..plays as usize {
            progress(0)?;
            let mut lengths = [0usize; BUFFERS.len()];
            for (gap, &batch) in trace.gaps.iter().zip(&trace.batches) {
                // Every buffer meets the same services, and the largest holds the longest queue.
                let (mut left, mut services) = (gap * rate / load, 0);
                while services < lengths[BUFFERS.len() - 1] {
                    left -= random.sample::<f64, _>(Exp1);
                    if left < 0.0 {
                        break;
                    }
                    services += 1;
                }
                for (place, buffer) in BUFFERS.into_iter().enumerate() {
                    let ahead = lengths[place].saturating_sub(services);
                    let frames = (batch as usize).min(buffer - ahead);
                    // A frame stays for a mean service for itself, and one for each frame ahead.
                    delays[place] += (frames * (2 * ahead + frames + 1) / 2) as f64;
                    admitted[place] += frames as u64;
                    lengths[place] = ahead + frames;
                }
            }
        }
        let offered = plays * trace.frames();
        *curve = std::array::from_fn(|place| Point {
            delay: delays[place] / admitted[place] as f64,
            blocking: 1.0 - admitted[place] as f64 / offered,
        });
        Ok(())
    })?;
    Ok(curves)
}

/// The sizes of batches, which are the same in every phase.
pub(super) enum BatchLaw {
    /// A batch has one more frame with this chance. It costs the same whatever the sizes.
    Geometric(f64),
    /// The chance of each size from 1.
    Listed(Vec<f64>),
}

impl BatchLaw {
    pub fn mean(&self) -> f64 {
        match self {
            Self::Geometric(more) => 1.0 / (1.0 - more),
            Self::Listed(chances) => chances.iter().zip(1..).map(|(chance, size)| chance * f64::from(size)).sum(),
        }
    }
}
