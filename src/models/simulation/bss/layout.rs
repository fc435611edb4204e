//! The queues of every node, and the path of each client's packets through them.

use super::scenario::{Arrivals, CATEGORIES, Scenario};
use crate::models::bss::cell::{Scheduler, TCP_HEADER_BYTES};
use crate::models::bss::exchange::subframe_bytes;
use crate::models::simulation::mac::{Policy, Queue};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Cargo {
    Datagrams,
    /// Those of a connection. The path of its ACKs is the next.
    Segments(u32),
    Acks(u32),
}

/// One client's packets of one stream, or their ACKs.
#[derive(Clone, Copy)]
pub(super) struct Path {
    pub stream: usize,
    pub cargo: Cargo,
    pub queue: usize,
    /// Places among that queue's receivers and flows.
    pub receiver: usize,
    pub line: usize,
    /// What a packet takes of an aggregate.
    pub bytes: u16,
}

pub(super) struct Layout<'a, Tag> {
    pub queues: Vec<Queue<'a, Tag>>,
    pub paths: Vec<Path>,
    connections: u32,
}

impl<'a, Tag: Copy> Layout<'a, Tag> {
    pub fn new(scenario: &'a Scenario) -> Self {
        let mut layout = Self { queues: Vec::new(), paths: Vec::new(), connections: 0 };
        let groups = scenario.cell.groups.iter().enumerate();
        let clients: Vec<usize> = groups.flat_map(|(place, group)| std::iter::repeat_n(place, group.count)).collect();
        for cell in 0..scenario.cell.access_points {
            layout.add_cell(scenario, cell * (1 + clients.len()), &clients);
        }
        layout
    }

    /// Adds the access point that is the node `ap`, and after it a client of each of these groups.
    fn add_cell(&mut self, scenario: &'a Scenario, ap: usize, clients: &[usize]) {
        let is_tcp = |flow: usize| matches!(scenario.arrivals[flow], Arrivals::Tcp);
        // The sender is a client of this group, or else the access point.
        let sends = |group: Option<usize>, category: usize| {
            let mut own = scenario.streams.iter().filter(|stream| group.is_none_or(|group| stream.group == group));
            own.any(|stream| stream.category == category && (stream.is_down == group.is_none() || is_tcp(stream.flow)))
        };
        let of_ap: [usize; 4] = std::array::from_fn(|category| {
            if sends(None, category) {
                self.queues.push(Queue::new(ap, &scenario.ap_access[category], scenario.cell.ap_buffer));
            }
            self.queues.len().wrapping_sub(1)
        });
        let mut lines = [0; CATEGORIES.len()];
        for (node, &group) in (ap + 1..).zip(clients) {
            for category in 0..CATEGORIES.len() {
                let (own, mut receiver) = (self.queues.len(), None);
                if sends(Some(group), category) {
                    self.queues.push(Queue::new(node, &scenario.client_access[category], scenario.cell.client_buffer));
                    self.queues[own].add_receiver(ap, &scenario.uplinks[group]);
                }
                let mut add_path = |layout: &mut Self, stream, cargo, is_down, packet_bytes| {
                    let bytes = subframe_bytes(packet_bytes) as u16;
                    let mut path = Path { stream, cargo, queue: own, receiver: 0, line: 0, bytes };
                    if is_down {
                        let add = || layout.queues[of_ap[category]].add_receiver(node, &scenario.downlinks[group]);
                        (path.queue, path.receiver) = (of_ap[category], *receiver.get_or_insert_with(add));
                        (path.line, lines[category]) = (lines[category], lines[category] + 1);
                    }
                    layout.paths.push(path);
                };
                for (place, stream) in scenario.streams.iter().enumerate() {
                    let (bytes, connection) = (scenario.cell.flows[stream.flow].packet_bytes, self.connections);
                    if (stream.group, stream.category) != (group, category) {
                        continue;
                    } else if is_tcp(stream.flow) {
                        add_path(self, place, Cargo::Segments(connection), stream.is_down, bytes);
                        add_path(self, place, Cargo::Acks(connection), !stream.is_down, TCP_HEADER_BYTES);
                        self.connections += 1;
                    } else {
                        add_path(self, place, Cargo::Datagrams, stream.is_down, bytes);
                    }
                }
            }
        }
        let is_fair = scenario.cell.scheduler == Scheduler::Airtime;
        let has_ofdma = clients.iter().any(|&group| !scenario.downlinks[group].resource_units.is_empty());
        for (queue, lines) in of_ap.into_iter().zip(lines).filter(|(_, lines)| *lines > 0) {
            if is_fair {
                self.queues[queue].separate_flows(lines);
            }
            if is_fair || has_ofdma {
                self.queues[queue].schedule_by(Policy::LeastAirtime);
            }
        }
    }
}
