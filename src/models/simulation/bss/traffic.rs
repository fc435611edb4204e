//! What runs over an access point's MAC: its sources and TCP connections, and the counts of each stream.

use rand::RngExt;
use rand_distr::Exp1;

use super::layout::{Cargo, Path};
use super::scenario::{Arrivals, Scenario};
use crate::models::simulation::Random;
use crate::models::simulation::mac::{Event, EventQueue, Mac, Packet, Queue, Transmission, UpperLayer};
use crate::models::simulation::periodic::Periodic;
use crate::models::simulation::source::{Sampler, Source};
use crate::models::simulation::tally::Record;
use crate::models::simulation::tcp::{Connection, TIMEOUT_S};

/// Connections start within this time, so that they fill a shared buffer in no fixed order.
const TCP_START_S: f64 = 1e-3;

#[derive(Clone, Copy)]
pub(super) struct Tag {
    pub path: u32,
    /// A segment's number, or the count that an ACK acknowledges.
    number: u64,
}

enum Clock<'a> {
    Poisson { mean_gap: f64 },
    Periodic(Periodic),
    Named(&'a Sampler, Source),
}

struct Sender<'a> {
    path: usize,
    clock: Clock<'a>,
    burst_packets: u32,
}

/// A connection, with the path of its segments.
struct Tcp {
    connection: Connection,
    path: usize,
    has_timer: bool,
}

/// What a connection has to do once the MAC has finished its step.
enum Task {
    Acknowledge(u64),
    Fill,
    CheckForStall,
}

pub(super) struct Traffic<'a> {
    pub paths: Vec<Path>,
    /// For each stream, from time 0 on.
    pub records: Vec<Record>,
    senders: Vec<Sender<'a>>,
    /// For each queue, its senders' next arrivals.
    arrivals: Vec<EventQueue>,
    horizon: f64,
    connections: Vec<Tcp>,
    tasks: std::collections::VecDeque<(usize, Task)>,
    /// The aggregates so far, and for each stream the last of them that it was counted in.
    aggregates: u64,
    counted_in: Vec<u64>,
}

impl<'a> Traffic<'a> {
    pub fn new(scenario: &'a Scenario, paths: Vec<Path>, horizon: f64, mac: &mut Mac<Tag>) -> Self {
        let mut arrivals: Vec<EventQueue> = mac.queues.iter().map(|_| EventQueue::default()).collect();
        let (mut senders, mut connections, random) = (Vec::new(), Vec::new(), &mut mac.random);
        for (place, path) in paths.iter().enumerate().filter(|(_, path)| !matches!(path.cargo, Cargo::Acks(_))) {
            let stream = scenario.streams[path.stream];
            let flow = &scenario.cell.flows[stream.flow];
            let (clock, first) = match scenario.arrivals[stream.flow] {
                Arrivals::Poisson { mean_gap } => {
                    (Clock::Poisson { mean_gap }, mean_gap * random.sample::<f64, _>(Exp1))
                }
                Arrivals::Periodic { period } => {
                    let (source, first) = Periodic::start(period, random);
                    (Clock::Periodic(source), first)
                }
                Arrivals::Named(ref sampler) => {
                    let source = sampler.start(horizon, random);
                    (Clock::Named(sampler, source), source.time)
                }
                Arrivals::Tcp => {
                    mac.events.schedule(TCP_START_S * random.random::<f64>(), Event::Timer, connections.len());
                    let connection = Connection::new(scenario.cell.tcp_window(flow, stream.group, stream.is_down));
                    connections.push(Tcp { connection, path: place, has_timer: true });
                    continue;
                }
            };
            arrivals[path.queue].schedule(first, Event::Arrival, senders.len());
            senders.push(Sender { path: place, clock, burst_packets: flow.burst_packets });
        }
        let (records, counted_in) = (vec![Record::default(); scenario.streams.len()], vec![0; scenario.streams.len()]);
        Self {
            paths,
            records,
            senders,
            arrivals,
            horizon,
            connections,
            tasks: <_>::default(),
            aggregates: 0,
            counted_in,
        }
    }

    /// Gives each buffer packets of its senders in turn, until it is full.
    pub fn fill_buffers(&mut self, queues: &mut [Queue<Tag>]) {
        let mut paths: Vec<usize> = self.senders.iter().map(|sender| sender.path).collect();
        while !paths.is_empty() {
            paths.retain(|&path| {
                let queue = &mut queues[self.paths[path].queue];
                let has_room = queue.free_places() > 0;
                if has_room {
                    self.offer(path, 0, 0.0, |receiver, line, packet| queue.push(receiver, line, packet));
                }
                has_room
            });
        }
    }

    /// Makes a packet, which `push` puts in the path's queue.
    #[inline]
    fn offer(
        &mut self,
        path: usize,
        number: u64,
        time: f64,
        push: impl FnOnce(usize, usize, Packet<Tag>) -> Option<Packet<Tag>>,
    ) {
        let Path { stream, cargo, receiver, line, bytes, .. } = self.paths[path];
        if !matches!(cargo, Cargo::Acks(_)) {
            self.records[stream].tally.offered += 1.0;
        }
        if let Some(packet) = push(receiver, line, Packet::new(time, bytes, Tag { path: path as u32, number })) {
            self.lose(packet.tag, false);
        }
    }

    /// To a full buffer, or else to the retry limit.
    #[inline]
    fn lose(&mut self, tag: Tag, is_dropped: bool) {
        let Path { stream, cargo, .. } = self.paths[tag.path as usize];
        if !matches!(cargo, Cargo::Acks(_)) {
            let tally = &mut self.records[stream].tally;
            *if is_dropped { &mut tally.dropped } else { &mut tally.refused } += 1.0;
        }
        let (Cargo::Segments(place) | Cargo::Acks(place)) = cargo else { return };
        let connection = &mut self.connections[place as usize].connection;
        if let Cargo::Acks(_) = cargo {
            connection.lose_ack()
        } else {
            connection.lose_segment(tag.number)
        }
        self.tasks.push_back((place as usize, Task::CheckForStall));
    }

    /// For a connection's packets, which come after their queue's other arrivals so far.
    fn send(&mut self, path: usize, numbers: std::ops::Range<u64>, mac: &mut Mac<Tag>, now: f64) {
        let id = self.paths[path].queue;
        mac.admit(self, id, now);
        for number in numbers {
            self.offer(path, number, now, |receiver, line, packet| mac.enqueue(id, receiver, line, packet));
        }
    }
}

impl UpperLayer for Traffic<'_> {
    type Tag = Tag;

    #[inline]
    fn admit(&mut self, id: usize, queue: &mut Queue<Tag>, until: f64, random: &mut Random) {
        while let Some((time, _, place)) = self.arrivals[id].pop_before(until.next_up()) {
            let Sender { path, ref mut clock, burst_packets } = self.senders[place];
            let (packets, next) = match clock {
                Clock::Poisson { mean_gap } => (burst_packets, time + *mean_gap * random.sample::<f64, _>(Exp1)),
                Clock::Periodic(source) => (burst_packets, time + source.next_gap(random)),
                Clock::Named(sampler, source) => {
                    let packets = source.frames;
                    sampler.advance(source, self.horizon, random);
                    (packets, source.time)
                }
            };
            self.arrivals[id].schedule(next, Event::Arrival, place);
            for _ in 0..packets {
                self.offer(path, 0, time, |receiver, line, packet| queue.push(receiver, line, packet));
            }
        }
    }

    #[inline]
    fn next_arrival(&self, id: usize) -> f64 {
        self.arrivals[id].next_time()
    }

    fn on_timer(&mut self, place: usize, _: &mut Mac<Tag>, _: f64) {
        self.connections[place].has_timer = false;
        self.connections[place].connection.time_out();
        self.tasks.push_back((place, Task::Fill));
    }

    #[inline]
    fn on_attempt(&mut self, queue: &Queue<Tag>, sent: &Transmission, _: bool, airtime: f64) {
        for aggregate in sent.aggregates() {
            self.aggregates += 1;
            let mut airtime = airtime / sent.users() as f64;
            for packet in sent.packets(queue, aggregate) {
                let Path { stream, cargo, .. } = self.paths[packet.tag.path as usize];
                let tally = &mut self.records[stream].tally;
                // Only its group's sum matters, so an aggregate's airtime goes to its first packet's stream.
                tally.airtime_s += std::mem::take(&mut airtime);
                if self.counted_in[stream] != self.aggregates && !matches!(cargo, Cargo::Acks(_)) {
                    self.counted_in[stream] = self.aggregates;
                    tally.attempts += 1.0;
                    tally.carried += f64::from(aggregate.frames());
                }
            }
        }
    }

    #[inline]
    fn on_delivery(&mut self, packet: &Packet<Tag>, time: f64) {
        let Path { stream, cargo, .. } = self.paths[packet.tag.path as usize];
        match cargo {
            Cargo::Datagrams => {}
            Cargo::Segments(place) => {
                let ack = self.connections[place as usize].connection.receive_segment();
                self.tasks.push_back((place as usize, ack.map_or(Task::CheckForStall, Task::Acknowledge)));
            }
            Cargo::Acks(place) => {
                self.connections[place as usize].connection.receive_ack(packet.tag.number);
                return self.tasks.push_back((place as usize, Task::Fill));
            }
        }
        let Record { tally, delays } = &mut self.records[stream];
        tally.served += 1.0;
        tally.delay_s += time - packet.arrival;
        delays.count(time - packet.arrival);
    }

    #[inline]
    fn on_departure(&mut self, _: usize, packet: &Packet<Tag>, is_dropped: bool, _: f64) {
        if is_dropped {
            self.lose(packet.tag, true);
        }
    }

    #[inline]
    fn react(&mut self, mac: &mut Mac<Tag>, now: f64) {
        while let Some((place, task)) = self.tasks.pop_front() {
            let path = self.connections[place].path;
            match task {
                Task::Acknowledge(count) => self.send(path + 1, count..count + 1, mac, now),
                Task::Fill => {
                    let segments = self.connections[place].connection.fill();
                    self.send(path, segments, mac, now);
                }
                Task::CheckForStall => {}
            }
            let tcp = &mut self.connections[place];
            if tcp.connection.is_stalled() && !std::mem::replace(&mut tcp.has_timer, true) {
                mac.events.schedule(now + TIMEOUT_S, Event::Timer, place);
            }
        }
    }
}
