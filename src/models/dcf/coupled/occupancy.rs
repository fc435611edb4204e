//! How Q frames lie in n buffers of K, when every way of placing them is equally likely.
//!
//! With w(Q) the number of ways, counting the ways to add one frame gives
//! Q·w(Q) = (Q − 1 + n − n(K + 1)·full(Q − 1))·w(Q − 1). That is stable while the cell is at most half full, and the
//! other half is its mirror image, with frames and holes exchanged.

/// The counts pass f64's range, so each is kept as a mantissa and a number of these steps in the exponent.
const EXPONENT_STEP: i32 = 512;
const MAX_MANTISSA: f64 = f64::from_bits((1023 + EXPONENT_STEP as u64) << 52);

#[derive(Default)]
pub(super) struct Occupancy<T> {
    /// c: the mean number of stations that have a frame.
    pub busy_stations: T,
    /// f: the chance that a station's buffer is full.
    pub full_prob: T,
    /// 1 − f, which keeps its digits in a full cell.
    pub open_prob: T,
}

#[derive(Clone, Copy)]
struct Placements {
    mantissa: f64,
    exponent: i32,
    empty_prob: f64,
    busy_stations: f64,
    full_prob: f64,
}

struct Occupancies {
    stations: f64,
    capacity: usize,
    lower_half: Vec<Placements>,
}

/// A column for each field, with the levels from 1 to `length`. Those beyond nK repeat that one.
pub(super) fn occupancies(stations: usize, buffer: usize, length: usize) -> Occupancy<Vec<f64>> {
    let occupancies = Occupancies::new(stations, buffer);
    let [mut busy_stations, mut full_prob, mut open_prob] = [(); 3].map(|()| Vec::with_capacity(length));
    for level in (1..=length).map(|level| occupancies.at(level.min(stations * buffer))) {
        busy_stations.push(level.busy_stations);
        full_prob.push(level.full_prob);
        open_prob.push(level.open_prob);
    }
    Occupancy { busy_stations, full_prob, open_prob }
}

impl Occupancies {
    fn new(stations: usize, buffer: usize) -> Self {
        let (capacity, n) = (stations * buffer, stations as f64);
        let places = n * (buffer + 1) as f64;
        let mut last = Placements { mantissa: 1.0, exponent: 0, empty_prob: 1.0, busy_stations: 0.0, full_prob: 0.0 };
        let mut lower_half = Vec::with_capacity(capacity / 2 + 1);
        lower_half.push(last);
        for level in 1..=capacity / 2 {
            let frames = level as f64;
            let additions = frames - 1.0 + n - places * last.full_prob;
            let mut next = Placements {
                mantissa: last.mantissa * additions / frames,
                exponent: last.exponent,
                empty_prob: (n - 1.0 - (places - frames) * last.full_prob) / additions,
                busy_stations: n * frames * (1.0 - last.full_prob) / additions,
                full_prob: 0.0,
            };
            if next.mantissa > MAX_MANTISSA {
                next.mantissa /= MAX_MANTISSA;
                next.exponent += EXPONENT_STEP;
            }
            // A station is full in as many ways as it is empty with K frames fewer.
            if let Some(rest) = level.checked_sub(buffer).map(|rest| lower_half[rest]) {
                next.full_prob = rest.empty_prob * rest.mantissa / next.mantissa;
                if rest.exponent != next.exponent {
                    next.full_prob = libm::scalbn(next.full_prob, rest.exponent - next.exponent);
                }
            }
            lower_half.push(next);
            last = next;
        }
        Self { stations: n, capacity, lower_half }
    }

    /// For a level from 1 to nK.
    #[inline(always)]
    fn at(&self, level: usize) -> Occupancy<f64> {
        let (busy_stations, full_prob, open_prob) = match self.lower_half.get(level) {
            Some(frames) => (frames.busy_stations, frames.full_prob, 1.0 - frames.full_prob),
            None => {
                let holes = &self.lower_half[self.capacity - level];
                (self.stations * (1.0 - holes.full_prob), holes.empty_prob, holes.busy_stations / self.stations)
            }
        };
        Occupancy { busy_stations: busy_stations.max(1.0), full_prob, open_prob }
    }
}
