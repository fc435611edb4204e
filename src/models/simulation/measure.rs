//! Reading a replication's running sums at the marks of its window, so that no packet need ask which window it is in.

use super::tally::{Histogram, Record, Tally, Window};

/// A replication that keeps sums from time 0 on, for each class or stream.
pub(super) trait Running {
    /// Runs on to `time`, and gives the sums then. All their frame seconds are early ones.
    fn run_until(&mut self, time: f64) -> Vec<Tally>;

    /// The delays since the last call.
    fn take_delays(&mut self) -> Vec<Histogram>;

    fn measure(&mut self, window: &Window) -> Vec<Record> {
        let opening = self.run_until(window.from);
        self.take_delays();
        let [middle, closing] = [window.middle, window.to].map(|time| self.run_until(time));
        let record = |(place, delays): (usize, Histogram)| Record {
            tally: between(opening[place], middle[place].early_frame_seconds, closing[place]),
            delays,
        };
        self.take_delays().into_iter().enumerate().map(record).collect()
    }
}

/// A window's sums, from the running ones at its ends and the frame seconds by its middle.
pub(super) fn between(opening: Tally, by_middle: f64, closing: Tally) -> Tally {
    Tally {
        early_frame_seconds: by_middle - opening.early_frame_seconds,
        late_frame_seconds: closing.early_frame_seconds - by_middle,
        ..closing - opening
    }
}
