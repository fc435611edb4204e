//! What one replication counts, for one class of stations or for one queue.

/// The part of a replication that is measured.
#[derive(Clone, Copy)]
pub(super) struct Window {
    pub from: f64,
    pub middle: f64,
    pub to: f64,
}

/// How much of the time from `start` to `end` lies between `from` and `to`.
#[inline]
fn overlap(start: f64, end: f64, from: f64, to: f64) -> f64 {
    let length = if end < to { end } else { to } - if start > from { start } else { from };
    if length > 0.0 { length } else { 0.0 }
}

impl Window {
    /// For a trace that is played once: every frame counts, and the run ends when the last has left.
    pub const WHOLE: Self = Self { from: 0.0, middle: f64::MAX, to: f64::MAX };

    #[inline]
    pub fn holds(&self, time: f64) -> bool {
        self.from <= time && time < self.to
    }

    #[inline]
    pub fn share_of(&self, start: f64, end: f64) -> f64 {
        overlap(start, end, self.from, self.to)
    }
}

macro_rules! tally {
    ($($(#[$about:meta])* $field:ident),*) => {
        /// Sums over the measured window. Those of several classes add up to the cell's.
        #[derive(Clone, Copy, Default)]
        pub(super) struct Tally {
            $($(#[$about])* pub $field: f64),*
        }

        impl std::ops::Add for Tally {
            type Output = Self;
            fn add(self, other: Self) -> Self {
                Self { $($field: self.$field + other.$field),* }
            }
        }

        impl std::ops::Sub for Tally {
            type Output = Self;
            fn sub(self, other: Self) -> Self {
                Self { $($field: self.$field - other.$field),* }
            }
        }
    };
}

tally!(
    offered,
    refused,
    /// Frames whose service ended, dropped ones too.
    served,
    /// Of those, the ones whose delay passed a deadline.
    late,
    dropped,
    attempts,
    /// Frames, summed over the attempts.
    carried,
    collisions,
    /// What the attempts took of the channel.
    airtime_s,
    throughput_mbps,
    /// Summed over the served frames.
    delay_s,
    wait_s,
    service_s,
    service_squared,
    /// The integral of the queue length over the first half of the window, and over the second.
    early_frame_seconds,
    late_frame_seconds,
    /// Summed over the stations.
    empty_s,
    observed_s,
    observed_slots
);

impl Tally {
    /// Counts a frame's stay in a buffer.
    #[inline]
    pub fn hold(&mut self, window: &Window, arrival: f64, departure: f64) {
        self.early_frame_seconds += overlap(arrival, departure, window.from, window.middle);
        self.late_frame_seconds += overlap(arrival, departure, window.middle, window.to);
    }

    /// Counts `frames` whose service took `service_s` each.
    #[inline]
    pub fn serve(&mut self, frames: f64, service_s: f64) {
        self.served += frames;
        self.service_s += frames * service_s;
        self.service_squared += frames * service_s.powi(2);
    }

    pub fn frame_seconds(&self) -> f64 {
        self.early_frame_seconds + self.late_frame_seconds
    }
}

/// The delays seen, in bins that are at most 0.4 % wide.
#[derive(Clone, Default)]
pub(super) struct Histogram {
    first: u64,
    /// The count and the sum of each bin's delays, from `first` on.
    bins: Vec<(f64, f64)>,
}

impl Histogram {
    /// A bin is a number's exponent and the first 8 bits of its fraction.
    const IGNORED_BITS: u32 = 44;
    /// A delay of zero would stretch the bins over every exponent.
    const SHORTEST: f64 = 1e-30;

    #[inline]
    fn bin(&mut self, number: u64) -> &mut (f64, f64) {
        if number.wrapping_sub(self.first) >= self.bins.len() as u64 {
            self.reach(number);
        }
        &mut self.bins[(number - self.first) as usize]
    }

    #[cold]
    fn reach(&mut self, number: u64) {
        if self.bins.is_empty() {
            self.first = number;
        }
        if number < self.first {
            self.bins.splice(..0, std::iter::repeat_n((0.0, 0.0), (self.first - number) as usize));
            self.first = number;
        }
        self.bins.resize(self.bins.len().max((number - self.first) as usize + 1), (0.0, 0.0));
    }

    #[inline]
    pub fn count(&mut self, delay: f64) {
        let (count, sum) = self.bin(delay.max(Self::SHORTEST).to_bits() >> Self::IGNORED_BITS);
        *count += 1.0;
        *sum += delay;
    }

    pub fn merge(&mut self, other: &Self) {
        for (number, (other_count, other_sum)) in (other.first..).zip(&other.bins) {
            let (count, sum) = self.bin(number);
            *count += other_count;
            *sum += other_sum;
        }
    }

    /// The mean of the bin that the quantile is in, which is exact for a delay that many frames share. NaN if empty.
    pub fn quantile(&self, share: f64) -> f64 {
        let mut left = share * self.bins.iter().map(|(count, _)| count).sum::<f64>();
        let found = self.bins.iter().find(|(count, _)| {
            left -= count;
            left <= 0.0
        });
        found.map_or(f64::NAN, |(count, sum)| sum / count)
    }
}

/// One replication's record of one class.
#[derive(Clone, Default)]
pub(super) struct Record {
    pub tally: Tally,
    pub delays: Histogram,
}

impl Record {
    /// Several classes as one.
    pub fn pooled(classes: &[Self]) -> Self {
        let mut all = Self::default();
        for class in classes {
            all.tally = all.tally + class.tally;
            all.delays.merge(&class.delays);
        }
        all
    }
}
