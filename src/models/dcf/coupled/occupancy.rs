//! How Q frames lie in n buffers of K, when every way of placing them is equally likely.
//!
//! With w(Q) the number of ways, counting the ways to add one frame gives
//! Q·w(Q) = (Q − 1 + n − n(K + 1)·full(Q − 1))·w(Q − 1). That is stable while the cell is at most half full, and the
//! other half is its mirror image, with frames and holes exchanged.

/// The counts pass f64's range, so each is kept as a mantissa and a number of these steps in the exponent.
const EXPONENT_STEP: i32 = 512;
const MAX_MANTISSA: f64 = f64::from_bits((1023 + EXPONENT_STEP as u64) << 52);

/// A column for each field, from level 1 on. The levels beyond nK repeat that one.
#[derive(Default)]
pub(super) struct Occupancies {
    /// n and K
    shape: [usize; 2],
    /// c: the mean number of stations that have a frame.
    pub busy_stations: Vec<f64>,
    /// f: the chance that a station's buffer is full.
    pub full_prob: Vec<f64>,
    /// 1 − f, which keeps its digits in a full cell.
    pub open_prob: Vec<f64>,
}

impl Occupancies {
    /// Makes them those of a cell, unless they are. The columns get a multiple of `block` levels.
    pub fn set(&mut self, stations: usize, buffer: usize, block: usize) {
        if std::mem::replace(&mut self.shape, [stations, buffer]) == [stations, buffer] {
            return;
        }
        let (capacity, n) = (stations * buffer, stations as f64);
        let (places, per_station) = (n * (buffer + 1) as f64, 1.0 / n);
        let Self { busy_stations, full_prob, open_prob, .. } = self;
        for (column, at_top) in [(&mut *busy_stations, n), (&mut *full_prob, 1.0), (&mut *open_prob, 0.0)] {
            column.clear();
            column.resize(capacity.next_multiple_of(block), at_top);
        }
        // All the ways, and those in which a given station is full. No level waits for a division in the one before.
        let (mut ways, mut full_ways, mut exponent) = (1.0, 0.0, 0);
        let mut empty_ways = Vec::with_capacity(capacity / 2 + 1);
        empty_ways.push((ways, exponent));
        for level in 1..capacity / 2 + 1 {
            let frames = level as f64;
            let mut per_frame = 1.0 / frames;
            let mut open_ways = ways - full_ways;
            if ways > MAX_MANTISSA {
                (per_frame, open_ways) = (per_frame / MAX_MANTISSA, open_ways / MAX_MANTISSA);
                exponent += EXPONENT_STEP;
            }
            let empty = ((n - 1.0) * ways - (places - frames) * full_ways) * per_frame;
            ways = ((frames - 1.0 + n) * ways - places * full_ways) * per_frame;
            empty_ways.push((empty, exponent));
            // A station is full in as many ways as it is empty with K frames fewer.
            full_ways = match level.checked_sub(buffer).map(|rest| empty_ways[rest]) {
                Some((rest, own)) if own == exponent => rest,
                Some((rest, own)) => libm::scalbn(rest, own - exponent),
                None => 0.0,
            };
            let per_way = 1.0 / ways;
            let (busy, full) = (n * open_ways * per_way, full_ways * per_way);
            let holes = capacity - level - 1;
            (busy_stations[holes], full_prob[holes]) = ((n * (1.0 - full)).max(1.0), empty * per_way);
            open_prob[holes] = busy * per_station;
            (busy_stations[level - 1], full_prob[level - 1], open_prob[level - 1]) = (busy.max(1.0), full, 1.0 - full);
        }
    }
}
