//! What changes in a mesh through time: the flows' rates, and which nodes and links are up.

use std::collections::HashSet;
use std::ops::Range;

use crate::contract::Setup;
use crate::error::Result;
use crate::input::Entry;
use crate::models::network::diffusion::schedule::MAX_CHANGES;
use crate::models::network::sections::{Names, amount, tables};

/// What a schedule can take down.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Part {
    Node(usize),
    /// Its ends, in order. They stop hearing each other.
    Link([usize; 2]),
}

#[derive(Clone, Copy)]
pub(crate) enum Event {
    /// Of one flow, or of all.
    Rate {
        flow: Option<usize>,
        arrival_rate: f64,
    },
    Switch {
        part: Part,
        is_up: bool,
    },
}

pub(crate) struct Change {
    pub start: f64,
    pub event: Event,
}

impl Change {
    pub fn is_switch(&self) -> bool {
        matches!(self.event, Event::Switch { .. })
    }

    /// Those of `flows` flows whose rate it sets, and that rate.
    pub fn rate(&self, flows: usize) -> Option<(Range<usize>, f64)> {
        let Event::Rate { flow, arrival_rate } = self.event else { return None };
        Some((flow.map_or(0..flows, |flow| flow..flow + 1), arrival_rate))
    }
}

/// The changes in order of time.
pub(super) fn read(setup: &Setup, nodes: &Names, flows: &Names) -> Result<Vec<Change>> {
    let (mut changes, mut rates_set, mut parts_switched) = (Vec::new(), HashSet::new(), HashSet::new());
    for table in tables(setup, "schedule", MAX_CHANGES)? {
        table.allow_only(&["start_s", "flow", "arrival_rate", "node", "link", "state"])?;
        let start = amount(table.require("start_s")?)?.abs();
        let event = read_event(table, nodes, flows)?;
        let (is_new, what) = match event {
            Event::Rate { flow, .. } => (rates_set.insert((start.to_bits(), flow)), "rate"),
            Event::Switch { part, .. } => (parts_switched.insert((start.to_bits(), part)), "state"),
        };
        if !is_new {
            return Err(table.error(format!("the schedule sets the same {what} twice at {start} s")));
        }
        changes.push(Change { start, event });
    }
    // At one time, a change to a named flow overrides a change to all.
    let names_flow = |change: &Change| matches!(change.event, Event::Rate { flow: Some(_), .. });
    changes.sort_by(|a, b| a.start.total_cmp(&b.start).then(names_flow(a).cmp(&names_flow(b))));
    Ok(changes)
}

fn read_event(table: &Entry, nodes: &Names, flows: &Names) -> Result<Event> {
    let has = |key: &&str| table.get(key).is_some();
    if !["node", "link", "state"].iter().any(has) {
        let flow = table.get("flow").map(|entry| flows.find(entry)).transpose()?;
        return Ok(Event::Rate { flow, arrival_rate: amount(table.require("arrival_rate")?)? });
    } else if ["flow", "arrival_rate"].iter().any(has) {
        return Err(table.error("an entry of the schedule sets either a rate or the state of a node or link, not both"));
    }
    let part = match (table.get("node"), table.get("link")) {
        (Some(node), None) => Part::Node(nodes.find(node)?),
        (None, Some(link)) => match nodes.find_all(link)?[..] {
            [one, other] if one != other => Part::Link([one.min(other), one.max(other)]),
            _ => return Err(link.error("`link` must name two different nodes, such as link = [\"a\", \"b\"]")),
        },
        _ => return Err(table.error("`state` goes with either one `node` or one `link`")),
    };
    const STATES: [&str; 2] = ["down", "up"];
    Ok(Event::Switch { part, is_up: STATES[table.require("state")?.choice(&STATES)?] == "up" })
}
