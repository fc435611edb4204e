//! What tcpdump and tshark print: a line for each packet, with its time and then a summary in words.

use super::cells::Cells;
use super::clock;
use super::columns::{self, Layout};
use super::heading::OPENING_LINES;
use super::options::TraceOptions;
use super::packets::Packets;
use crate::error::{Location, Result, shortened};

/// What the two programs print around the packets.
const REMARKS: [&str; 8] = [
    "tcpdump:",
    "listening on",
    "reading from file",
    "Capturing on",
    "Running as user",
    "packets captured",
    "packets received",
    "packets dropped",
];

#[derive(Clone, Copy, PartialEq)]
enum Program {
    Tcpdump,
    Tshark,
}

/// A packet's line.
struct Line<'a> {
    is_numbered: bool,
    time: &'a str,
    summary: &'a str,
}

fn first_word(text: &str) -> (&str, &str) {
    let (word, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
    (word, rest.trim_start())
}

fn is_digits(word: &str) -> bool {
    !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_digit())
}

impl<'a> Line<'a> {
    fn read(line: &'a str) -> Option<Self> {
        let (number, after_number) = first_word(line.trim());
        let is_numbered = is_digits(number);
        let from_time = if is_numbered { after_number } else { line.trim() };
        let (word, mut summary) = first_word(from_time);
        let is_seconds = word
            .trim_start_matches('-')
            .split_once(['.', ','])
            .is_some_and(|(whole, part)| is_digits(whole) && is_digits(part));
        if !is_seconds && !word.contains(':') {
            // A date, with its time in the next word.
            summary = first_word(summary).1;
        }
        let time = from_time[..from_time.len() - summary.len()].trim_end();
        let is_time = is_seconds || (word.starts_with(|c: char| c.is_ascii_digit()) && clock::read(time).is_some());
        (is_time && !summary.is_empty()).then_some(Self { is_numbered, time, summary })
    }

    fn program(&self) -> Option<Program> {
        let has = |arrow| self.summary.split_whitespace().any(|word| word == arrow);
        // Early versions of tshark did not number their lines.
        let starts_with_hosts = matches!(self.summary.split_whitespace().nth(1), Some("→" | "->"));
        if starts_with_hosts || (self.is_numbered && (has("→") || has("->"))) {
            Some(Program::Tshark)
        } else {
            let is_known =
                matches!(first_word(self.summary).0, "IP" | "IP6" | "ARP,") || self.summary.contains(" MHz ");
            (is_known || has(">")).then_some(Program::Tcpdump)
        }
    }

    /// Empty if the line does not give it.
    fn size(&self, program: Program) -> &'a str {
        let words = || self.summary.split_whitespace().map(|word| word.trim_end_matches([',', ':', ')']));
        if program == Program::Tshark && !self.is_numbered {
            // The earliest had no length after the protocol either, but perhaps a port.
            let is_port = matches!(words().nth(5), Some(">" | "->" | "→"));
            return words().nth(4).filter(|word| is_digits(word) && !is_port).unwrap_or_default();
        }
        let leads = |word: &str| match program {
            Program::Tcpdump => word == "length",
            // The protocol's name comes before the length.
            Program::Tshark => word == "802.11" || word.starts_with(char::is_alphabetic),
        };
        let after_lead = words().zip(words().skip(1)).find(|(before, word)| leads(before) && is_digits(word));
        // tcpdump ends a line of DNS in `(29)`, and one of `-q` in `tcp 1448`.
        let at_end = || {
            let (before, last) = self.summary.rsplit_once(' ').filter(|_| program == Program::Tcpdump)?;
            let bracketed = last.strip_prefix('(').and_then(|last| last.strip_suffix(')'));
            bracketed.or(before.ends_with(" tcp").then_some(last)).filter(|word| is_digits(word))
        };
        after_lead.map(|(_, word)| word).or_else(at_end).unwrap_or_default()
    }
}

/// `None` if the text is of neither program.
pub(super) fn read(text: &str, options: &TraceOptions, source: &Location) -> Result<Option<Packets>> {
    // Tabs are tshark's fields, which are a table.
    let opening = text.lines().take(OPENING_LINES).filter(|line| !line.trim().contains('\t'));
    let Some(program) = opening.filter_map(Line::read).find_map(|line| line.program()) else { return Ok(None) };
    let place = if program == Program::Tcpdump { "tcpdump's lines" } else { "tshark's lines" };
    let (mut cells, mut strays) = (Cells::new(Vec::new(), source), Vec::new());
    for (index, text) in text.lines().enumerate() {
        match Line::read(text) {
            _ if cells.rows() == options.most_packets() => break,
            Some(line) => cells.add_row(index + 1, &mut [line.time, line.size(program)].into_iter())?,
            // An indented line goes on with the packet above.
            None if text.starts_with(char::is_whitespace) && !is_digits(first_word(text.trim()).0) => {}
            None if (cells.rows() == 0 && !seems_a_packet(text)) || is_remark(text) => {}
            None => strays.push((index + 1, text)),
        }
    }
    let mut packets = columns::read(cells.into_table(), Layout::picked_from(place), options, source)?;
    packets.warnings.extend(stray_lines(&strays, text, source)?);
    if program == Program::Tcpdump && options.uses_sizes() {
        packets.notes.push("a size is the first `length` on a line: the payload's, unless tcpdump had -e or -v".into());
    }
    Ok(Some(packets))
}

pub(super) fn is_remark(line: &str) -> bool {
    let line = line.trim();
    line.is_empty() || line.starts_with(['#', '%']) || REMARKS.iter().any(|remark| line.contains(remark))
}

fn seems_a_packet(line: &str) -> bool {
    line.starts_with("+ ") || [" IP ", " IP6 ", " → "].iter().any(|word| line.contains(word))
}

/// The warning for lines among the packets that were not understood, each with its number. One that seems to be a packet
/// is an error, unless the `whole` text was cut short there.
pub(super) fn stray_lines(strays: &[(usize, &str)], whole: &str, source: &Location) -> Result<Option<String>> {
    if let Some((number, text)) =
        strays.iter().find(|(number, text)| seems_a_packet(text) && *number < whole.lines().count())
    {
        return Err(source
            .on_line(*number)
            .error(format!("the packet `{}` cannot be read; correct it, or delete it", shortened(text))));
    }
    let Some((number, text)) = strays.first() else { return Ok(None) };
    let count = if strays.len() == 1 {
        "1 line is no packet and was".into()
    } else {
        format!("{} lines are no packets and were", strays.len())
    };
    Ok(Some(format!("{count} left out, from line {number}: `{}`", shortened(text.trim()))))
}

/// Refuses the summary of a Wi-Fi frame that is the channel's work and not its load. Only a capture has what it takes to
/// sort such frames out.
pub(super) fn refuse_wifi_overhead(text: &str, source: &Location) -> Result<()> {
    const WIFI: [&str; 5] = ["802.11", " MHz ", " RA:", ", SN=", ", Flags="];
    const OVERHEAD: [&str; 10] = [
        "Acknowledg",
        "Block Ack",
        " BA RA:",
        "Beacon",
        "-to-send",
        "-To-Send",
        "Probe Re",
        "Null function",
        "Action, ",
        "Retry ",
    ];
    // Wireshark spells the flags as in `Flags=.p..R..T`.
    let is_retry = |line: &str| line.split_once("Flags=").is_some_and(|(_, flags)| flags.get(4..5) == Some("R"));
    let has_any = |text: &str, words: &[&str]| words.iter().any(|word| text.contains(word));
    let is_overhead =
        |line: &str| has_any(line, &WIFI) && !is_remark(line) && (has_any(line, &OVERHEAD) || is_retry(line));
    match has_any(text, &WIFI).then(|| text.lines().position(is_overhead)).flatten() {
        Some(index) => Err(source.on_line(index + 1).error(
            "this Wi-Fi frame is a retry or carries no data, and is no load; give the capture itself, or export data \
             frames only, with the display filter `wlan.fc.type == 2 && wlan.fc.retry == 0 && !(wlan.fc.subtype & 4)`",
        )),
        None => Ok(()),
    }
}
