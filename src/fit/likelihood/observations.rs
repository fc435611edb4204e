//! The observations that a likelihood is taken over, cut into chunks that each list their distinct gaps.

use rayon::prelude::*;

use crate::input::Recording;

/// A part of a trace is this many stretches, evenly spread, so that it meets the trace's different phases.
const STRETCHES: usize = 8;

pub(super) struct Chunk {
    /// Distinct and rising. Clocks tick, so a real trace has far fewer of them than packets.
    pub gaps: Vec<f64>,
    /// The index of each observation's gap, and of its batch size.
    pub observations: Vec<(u16, u16)>,
    pub duration: f64,
}

pub(super) struct Observations {
    pub chunks: Vec<Chunk>,
    pub length: usize,
}

impl Observations {
    /// About `length` observations of a trace, with times in `unit` seconds. `sizes` lists its batch sizes.
    pub fn new(trace: &Recording, length: usize, unit: f64, sizes: &[u32], phases: usize) -> Self {
        let total = trace.gaps.len();
        let places: Vec<usize> = if length < total {
            let stretch = length / STRETCHES;
            let first = |index: usize| index * (total - stretch) / (STRETCHES - 1);
            (0..STRETCHES).flat_map(|index| first(index)..first(index) + stretch).collect()
        } else {
            (0..total).collect()
        };
        // A thread holds several matrices for each gap of its chunk.
        let longest = match phases {
            ..=8 => 16_384,
            9..=16 => 4096,
            _ => 1024,
        };
        let chunk = |places: &[usize]| {
            let gap = |place: usize| trace.gaps[place] / unit;
            let mut gaps: Vec<f64> = places.iter().map(|&place| gap(place)).collect();
            let duration = gaps.iter().sum();
            gaps.sort_unstable_by(f64::total_cmp);
            gaps.dedup();
            gaps.shrink_to_fit();
            let observe = |&place: &usize| {
                let size = sizes.partition_point(|&size| size < trace.batches[place]);
                (gaps.partition_point(|&other| other < gap(place)) as u16, size as u16)
            };
            Chunk { observations: places.iter().map(observe).collect(), gaps, duration }
        };
        let even_length = places.len().div_ceil(places.len().div_ceil(longest));
        Self { chunks: places.par_chunks(even_length).map(chunk).collect(), length: places.len() }
    }
}
