//! The words on an axis, and the unit that its ticks are in.

use crate::analysis::scale::number_text;
use crate::analysis::source::Series;
use crate::contract::Kind;
use crate::error::shortened;

/// The endings of names that only repeat the unit.
const UNIT_ENDINGS: [&str; 13] = ["s", "ms", "us", "ns", "mbps", "mhz", "ghz", "m", "bits", "bytes", "j", "w", "dbm"];
const ACRONYMS: [&str; 13] =
    ["ack", "aifsn", "cv", "difs", "idc", "mac", "mcs", "phy", "ppdu", "scv", "sifs", "tcp", "txop"];
const SPELLED_OUT: [(&str, &str); 4] =
    [("prob", "probability"), ("std", "standard deviation"), ("ci95", "95 % half-interval"), ("max", "largest")];
/// The columns that hold means, and do not say so.
const MEANS: [&str; 3] = ["delay", "wait", "queue length"];
/// The units that seconds may be shown in, with how many make a second.
const TIME_UNITS: [(&str, f64); 4] = [("s", 1.0), ("ms", 1e3), ("µs", 1e6), ("us", 1e6)];

/// `delay_s` is `Mean delay`, and `delay_p99_s` is `Delay, 99th percentile`.
fn in_words(name: &str, has_unit: bool) -> String {
    let mut parts: Vec<&str> = name.split('_').collect();
    if has_unit && parts.len() > 1 {
        parts.pop_if(|ending| UNIT_ENDINGS.contains(ending));
    }
    let word = |part: &&str| match SPELLED_OUT.iter().find(|(short, _)| short == part) {
        Some((_, long)) => format!(" {long}"),
        None if ACRONYMS.contains(part) => format!(" {}", part.to_uppercase()),
        None if ["p50", "p90", "p95", "p99"].contains(part) => format!(", {}th percentile", &part[1..]),
        None => format!(" {part}"),
    };
    let words: String = parts.iter().map(word).collect();
    let words = if MEANS.contains(&words.trim()) { format!("mean{words}") } else { words.trim().to_owned() };
    words.chars().take(1).flat_map(char::to_uppercase).chain(words.chars().skip(1)).collect()
}

impl Series {
    /// The caption of an axis that reaches `highest`, and what its ticks multiply the values by. A caption that the user
    /// `asked` for may choose the unit of a time, as `Latency (ms)` does.
    pub(super) fn caption(&self, highest: f64, asked: Option<&str>) -> (String, f64) {
        let in_seconds = self.unit.as_deref().map_or(self.name.ends_with("_s"), |unit| unit == "s");
        match (asked, self.unit.as_deref()) {
            (Some(asked), _) => {
                let is_named = |(unit, _): &(&str, f64)| {
                    asked.contains(&format!("({unit})")) || asked.contains(&format!("[{unit}]"))
                };
                (
                    shortened(asked),
                    TIME_UNITS.into_iter().find(is_named).filter(|_| in_seconds).map_or(1.0, |unit| unit.1),
                )
            }
            // Labels and the columns of other programs keep the user's own words.
            (None, None) => (shortened(&self.name), 1.0),
            (None, Some("")) if matches!(self.kind, Kind::Choice(_)) => (shortened(&self.name), 1.0),
            (None, Some("")) => (shortened(&in_words(&self.name, false)), 1.0),
            (None, Some(unit)) => {
                let fitting = TIME_UNITS.into_iter().find(|(_, factor)| highest * factor >= 1.0).filter(|_| in_seconds);
                let (unit, factor) = fitting.unwrap_or((if unit == "us" { "µs" } else { unit }, 1.0));
                (shortened(&format!("{} ({unit})", in_words(&self.name, true))), factor)
            }
        }
    }

    pub(super) fn show(&self, value: f64) -> String {
        if self.kind == Kind::Real && value.is_finite() {
            number_text(value)
        } else {
            shortened(&self.kind.show(value))
        }
    }
}
