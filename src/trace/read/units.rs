//! The units of time that a column's name, a title or a row of units may give.

use super::options::TimeUnit::{self, Microseconds, Milliseconds, Nanoseconds, Seconds};

/// So many of a unit that `--unit` has.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Unit {
    pub base: TimeUnit,
    pub multiple: f64,
    pub in_words: &'static str,
}

const OWN: [(TimeUnit, &[&str]); 4] = [
    (Seconds, &["s", "sec", "secs", "second"]),
    (Milliseconds, &["ms", "msec", "msecs", "millis", "millisecond"]),
    (Microseconds, &["us", "µs", "μs", "usec", "usecs", "micros", "microsecond"]),
    (Nanoseconds, &["ns", "nsec", "nsecs", "nanos", "nanosecond"]),
];
const COARSE: [(f64, &str, &[&str]); 3] = [
    (60.0, "minutes", &["min", "mins", "minute"]),
    (3600.0, "hours", &["h", "hr", "hrs", "hour"]),
    (86_400.0, "days", &[]),
];

impl From<TimeUnit> for Unit {
    fn from(base: TimeUnit) -> Self {
        Self { base, multiple: 1.0, in_words: base.in_words() }
    }
}

impl Unit {
    /// Reads one word, in any brackets.
    pub fn read(word: &str) -> Option<Self> {
        let word = word.trim_matches(['(', ')', '[', ']', ' ']).to_lowercase();
        let own = OWN.map(|(base, spellings)| (Self::from(base), spellings));
        let coarse =
            COARSE.map(|(multiple, in_words, spellings)| (Self { base: Seconds, multiple, in_words }, spellings));
        let is_meant =
            |(unit, spellings): &(Self, &[&str])| unit.in_words == word || spellings.contains(&word.as_str());
        own.into_iter().chain(coarse).find(is_meant).map(|(unit, _)| unit)
    }

    pub fn is_coarse(self) -> bool {
        self.multiple > 1.0
    }
}
