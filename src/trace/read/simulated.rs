//! The event traces of ns-2, nam and ns-3. An arrival is an enqueue event.

use std::collections::BTreeMap;

use super::cells::Cells;
use super::columns::{self, Layout};
use super::heading::OPENING_LINES;
use super::options::TraceOptions;
use super::packets::Packets;
use super::printed::{is_remark, stray_lines};
use crate::error::{Location, Result};

/// A message lists this many queues.
const MAX_LISTED: usize = 8;

#[derive(Clone, Copy, PartialEq)]
enum Format {
    /// `+ 1.004 0 1 udp 1000 ------- 0 0.0 1.0 0 0`
    Ns2,
    /// `s 1.004 _0_ AGT --- 0 cbr 512 …`. It has no enqueue events, so an arrival is what an agent sends.
    Ns2Wireless,
    /// `+ -t 1.004 -s 0 -d 1 -e 1000 …`, or `s -t 1.004 -Ni 0 -Nl AGT -Il 512 …`
    Ns2Tagged,
    /// `+ 1.004 /NodeList/0/DeviceList/1/…/Enqueue ns3::PppHeader …`
    Ns3,
}

struct Event<'a> {
    format: Format,
    is_arrival: bool,
    time: &'a str,
    size: &'a str,
    /// Its name is the two numbers with a dash between them, or the first alone.
    queue: [&'a str; 2],
}

fn after<'a>(words: &[&'a str], tag: &str) -> Option<&'a str> {
    words.windows(2).find(|pair| pair[0] == tag).map(|pair| pair[1])
}

impl<'a> Event<'a> {
    fn read(line: &'a str, words: &mut Vec<&'a str>) -> Option<Self> {
        words.clear();
        words.extend(line.split_whitespace());
        let (kind, time) = (words.first().filter(|kind| kind.len() == 1)?, *words.get(1)?);
        let is_enqueue = *kind == "+";
        let is_sent = |layer: Option<&str>| kind.eq_ignore_ascii_case("s") && layer == Some("AGT");
        let event = |format, is_arrival, time, size, queue| Some(Self { format, is_arrival, time, size, queue });
        let tag = |tags: [&str; 2]| after(words, tags[0]).or(after(words, tags[1])).unwrap_or_default();
        match words[2..] {
            _ if kind.starts_with(|c: char| c.is_ascii_digit()) => None,
            [time_after, ..] if time == "-t" => {
                let queue = [tag(["-Ni", "-s"]), after(words, "-d").unwrap_or_default()];
                event(
                    Format::Ns2Tagged,
                    is_enqueue || is_sent(after(words, "-Nl")),
                    time_after,
                    tag(["-Il", "-e"]),
                    queue,
                )
            }
            _ if !time.trim_start_matches('+').starts_with(|c: char| c.is_ascii_digit()) => None,
            [path, ..] if path.starts_with("/NodeList/") || line.contains("ns3::") => {
                let mut parts = path.strip_prefix("/NodeList/").unwrap_or_default().split('/').step_by(2);
                let queue = [parts.next().unwrap_or_default(), parts.next().unwrap_or_default()];
                let payload = || words.iter().find_map(|word| word.strip_prefix("(size=")?.strip_suffix(')'));
                let size = after(words, "length:").or_else(payload).unwrap_or_default();
                event(Format::Ns3, is_enqueue, time, size, queue)
            }
            [node, layer, _, _, _, size, ..] if node.starts_with('_') => {
                event(Format::Ns2Wireless, is_sent(Some(layer)), time, size, [node.trim_matches('_'), ""])
            }
            [from, to, _, size, flags, _, ..] if flags.contains("--") => {
                event(Format::Ns2, is_enqueue, time, size, [from, to])
            }
            _ => None,
        }
    }
}

fn name([first, second]: [&str; 2]) -> String {
    if second.is_empty() { first.into() } else { format!("{first}-{second}") }
}

/// `None` if the text is no simulator's trace.
pub(super) fn read(text: &str, options: &TraceOptions, source: &Location) -> Result<Option<Packets>> {
    let mut words = Vec::new();
    // A wireless trace may open with many lines of movement, which start with one letter too.
    let opening = text.lines().filter(|line| !line.starts_with("M ")).take(OPENING_LINES);
    let Some(first) = opening.into_iter().find_map(|line| Event::read(line, &mut words)) else { return Ok(None) };
    let place = match first.format {
        Format::Ns2 => "the enqueue events of an ns-2 trace",
        Format::Ns2Wireless | Format::Ns2Tagged => "the enqueue and agent's send events of an ns-2 trace",
        Format::Ns3 => "the enqueue events of an ns-3 trace",
    };
    let wanted = options
        .queue
        .as_deref()
        .map(|queue| queue.trim().split_once('-').map_or([queue.trim(), ""], <[&str; 2]>::from));
    let mut cells = Cells::new(vec!["time".into()], source);
    let (mut queues, mut strays) = (BTreeMap::new(), Vec::new());
    for (index, line) in text.lines().enumerate() {
        match Event::read(line, &mut words) {
            _ if cells.rows() == options.most_packets() => break,
            Some(event) if event.is_arrival => {
                *queues.entry(event.queue).or_insert(0) += 1;
                if wanted.is_none_or(|wanted| wanted == event.queue || wanted == ["all", ""]) {
                    let time = event.time.trim_start_matches('+').trim_end_matches('s');
                    cells.add_row(index + 1, &mut [time, event.size].into_iter())?;
                }
            }
            Some(_) => {}
            None if words.first() == Some(&"+") => strays.push((index + 1, line)),
            // Any other line that starts with one letter is an event of another kind.
            None if cells.rows() == 0
                || is_remark(line)
                || words[0].len() == 1
                || first.format == Format::Ns2Wireless => {}
            None => strays.push((index + 1, line)),
        }
    }
    let mut listed: Vec<_> = queues.iter().collect();
    listed.sort_by_key(|(_, packets)| std::cmp::Reverse(**packets));
    let listed: Vec<_> =
        listed.iter().take(MAX_LISTED).map(|(queue, packets)| format!("{} ({packets})", name(**queue))).collect();
    let listed = listed.join(", ") + if queues.len() > MAX_LISTED { " and more" } else { "" };
    if queues.is_empty() {
        return Err(source.error("this simulator's trace has no enqueue events (`+`); for ns-3's Wi-Fi, use its pcap"));
    } else if cells.rows() == 0 {
        return Err(source.error(format!("no packet arrives at that --queue; they arrive at {listed}")));
    } else if queues.len() > 1 && wanted.is_none() {
        return Err(source.error(format!(
            "packets arrive at {} queues, so one may count once for each hop; pass --queue with one of {listed}, or with `all`",
            queues.len()
        )));
    }
    let mut packets = columns::read(cells.into_table(), Layout::picked_from(place), options, source)?;
    packets.warnings.extend(stray_lines(&strays, text, source)?);
    Ok(Some(packets))
}
