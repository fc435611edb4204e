//! Which columns hold the times and the sizes, by their names or their places.

use super::options::{TimeKind, TraceOptions};
use super::units::Unit;
use crate::error::{Location, Result, shortened, unknown};

/// Column names, best first, without their case, punctuation or unit. Wireshark's and tshark's are among them.
const STAMP_NAMES: [&str; 16] = [
    "time",
    "timestamp",
    "frametimeepoch",
    "frametimerelative",
    "frametime",
    "frametimeutc",
    "wscoltime",
    "arrivaltime",
    "arrival",
    "timeepoch",
    "epoch",
    "relativetime",
    "datetime",
    "ts",
    "t",
    "seconds",
];
const GAP_NAMES: [&str; 11] = [
    "interarrival",
    "interarrivaltime",
    "iat",
    "gap",
    "interval",
    "frametimedeltadisplayed",
    "frametimedelta",
    "timedelta",
    "deltatime",
    "delta",
    "dt",
];
const SIZE_NAMES: [&str; 11] = [
    "size",
    "length",
    "framelen",
    "len",
    "bytes",
    "packetsize",
    "packetlength",
    "pktsize",
    "pktlen",
    "framesize",
    "framelength",
];

pub(super) fn is_count(name: &str) -> bool {
    const COUNTS: [&str; 6] = ["count", "counts", "packets", "pkts", "frames", "arrivals"];
    words(name).iter().any(|word| COUNTS.iter().any(|count| count.eq_ignore_ascii_case(word)))
}

/// A name's words. A unit may be joined to the last, as in `timeMs`.
fn words(name: &str) -> Vec<&str> {
    let mut words: Vec<&str> = name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    if let Some(last) = words.pop_if(|last| Unit::read(last).is_none()) {
        let is_joint = |&at: &usize| last[..at].ends_with(char::is_lowercase) && Unit::read(&last[at..]).is_some();
        match last.match_indices(char::is_uppercase).map(|(at, _)| at).find(is_joint) {
            Some(at) => words.extend([&last[..at], &last[at..]]),
            None => words.push(last),
        }
    }
    words
}

/// A column's name as the lists spell it, and the unit of time that it ends in or is.
fn stem(name: &str) -> (String, Option<Unit>) {
    let mut words = words(name);
    let last = words.last().copied().unwrap_or_default();
    // A lone letter is a variable's name.
    let unit = Unit::read(last).filter(|_| words.len() > 1 || last.len() > 1);
    if words.len() > 1 && (unit.is_some() || last == "B" || last.eq_ignore_ascii_case("bytes")) {
        words.pop();
        words.pop_if(|word| word.eq_ignore_ascii_case("in"));
    }
    (words.concat().to_lowercase(), unit)
}

/// The unit in a title such as `Arrivals (ms)` or `times in ms`. A line with figures is about something else.
pub(super) fn unit_in_title(title: &str) -> Option<Unit> {
    let mut words = words(title);
    words.retain(|word| !word.eq_ignore_ascii_case("in") && !word.eq_ignore_ascii_case("are"));
    let is_time = |word: &str| {
        let word = word.to_lowercase();
        let is_named = |name: &&str| word == *name || word.strip_suffix('s') == Some(name);
        STAMP_NAMES.iter().chain(&GAP_NAMES).chain(&["unit"]).any(is_named)
    };
    let unit_at = |at: usize| {
        // In `time min max`, `min` is no unit.
        let unit = Unit::read(words[at]).filter(|unit| !unit.is_coarse() || at + 1 == words.len())?;
        (words.len() == 1 || is_time(words[at.checked_sub(1)?])).then_some(unit)
    };
    (0..words.len()).find_map(unit_at).filter(|_| !title.contains(|c: char| c.is_ascii_digit()))
}

pub(super) fn is_listed(name: &str) -> bool {
    [&STAMP_NAMES[..], &GAP_NAMES, &SIZE_NAMES].concat().contains(&stem(name).0.as_str())
}

pub(super) fn is_known(name: &str, options: &TraceOptions) -> bool {
    let is_named = [&options.time_column, &options.size_column]
        .into_iter()
        .flatten()
        .any(|named| named.eq_ignore_ascii_case(name));
    is_named || is_listed(name)
}

fn find_listed(names: &[&str], list: &[&str]) -> Option<usize> {
    list.iter().find_map(|listed| names.iter().position(|name| stem(name).0 == *listed))
}

pub(super) fn find_size(names: &[&str]) -> Option<usize> {
    find_listed(names, &SIZE_NAMES)
}

/// The column whose name says that it holds times, of the `wanted` kind if there are both.
pub(super) fn find_time(names: &[&str], wanted: Option<TimeKind>) -> Option<usize> {
    let among = |names: &[&str]| {
        let (stamps, gaps) = (find_listed(names, &STAMP_NAMES), find_listed(names, &GAP_NAMES));
        if wanted == Some(TimeKind::Gaps) { gaps.or(stamps) } else { stamps.or(gaps) }
    };
    // Minutes and hours are the last choice: `gap_min` may be a least gap.
    let fine: Vec<&str> =
        names.iter().map(|&name| if stem(name).1.is_some_and(Unit::is_coarse) { "" } else { name }).collect();
    // Beside another unit, as in `sec,usec`, it is only a part of the time.
    let mut units =
        (0..names.len()).filter(|&column| Unit::read(names[column]).is_some() && stem(names[column]).1.is_some());
    let only_unit = units.next().filter(|&column| units.next().is_none() && !fine[column].is_empty());
    among(&fine).or_else(|| among(names)).or(only_unit)
}

/// The column that the user gave, by its name or by its position.
fn find_named(names: &[&str], wanted: &str, source: &Location) -> Result<usize> {
    let by_name = names.iter().position(|name| name.eq_ignore_ascii_case(wanted.trim()));
    let by_position = || wanted.parse::<usize>().ok()?.checked_sub(1).filter(|&column| column < names.len());
    by_name.or_else(by_position).ok_or_else(|| match names[0] {
        "" => source.error(format!("it has no header, so a column is a number from 1 to {}", names.len())),
        _ => source.error(unknown("column", wanted, names.iter().copied())),
    })
}

/// The time column, and the size column if there is one. `shown` is where a comment or the values
/// show them to be.
pub(super) fn choose(
    names: &[&str],
    shown: (Option<usize>, Option<usize>),
    options: &TraceOptions,
    source: &Location,
) -> Result<(usize, Option<usize>)> {
    let is_bare_pair = names == ["", ""];
    let named = |wanted: &Option<String>| wanted.as_deref().map(|wanted| find_named(names, wanted, source)).transpose();
    let given = named(&options.time_column)?;
    let size =
        named(&options.size_column)?.or_else(|| find_size(names)).or(shown.1.filter(|&size| Some(size) != given));
    let listed = find_time(names, options.times).or(shown.0.filter(|&time| Some(time) != size));
    let by_place = (0..names.len())
        .find(|&column| Some(column) != size)
        .filter(|_| names.len() == 1 || (is_bare_pair && size.is_some()));
    let time = given.or(listed).or(by_place).ok_or_else(|| {
        let columns = if names[0].is_empty() { format!("1 to {}", names.len()) } else { shortened(&names.join(", ")) };
        source.error(format!("which column holds the times? Pass --time-column with one of {columns}"))
    })?;
    let size = size.or(is_bare_pair.then(|| 1 - time)).filter(|&size| size != time);
    let used = [
        (Some(time), &options.time_column, "time"),
        (size.filter(|_| options.uses_sizes()), &options.size_column, "size"),
    ];
    for (column, given, what) in used {
        let Some(name) = column.map(|column| names[column]).filter(|name| !name.is_empty()) else { continue };
        let is_by_position = given.as_ref().is_some_and(|given| !given.trim().eq_ignore_ascii_case(name));
        if !is_by_position && names.iter().filter(|other| other.eq_ignore_ascii_case(name)).count() > 1 {
            let name = shortened(name);
            return Err(
                source.error(format!("there are two columns named `{name}`; pass --{what}-column with a position"))
            );
        }
    }
    Ok((time, size))
}

/// What a column's name says of its times.
pub(super) fn meaning(name: &str) -> (Option<TimeKind>, Option<Unit>) {
    let (name, unit) = stem(name);
    let lists = [(TimeKind::Gaps, &GAP_NAMES[..]), (TimeKind::Timestamps, &STAMP_NAMES)];
    (lists.into_iter().find(|(_, list)| list.contains(&name.as_str())).map(|(kind, _)| kind), unit)
}
