//! One replication of a mesh: its agenda, its queues, and the frames' ways through them.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap, HashMap, VecDeque};

use rand::{RngExt, SeedableRng};

use super::exchange::{Attempt, Transmission};
use super::feed::Emitter;
use super::meters::{Loss, NodeMeter, Readings, Seen, Survey};
use super::scenario::Scenario;
use super::view::View;
use crate::models::network::mesh::graph::Graph;
use crate::models::network::mesh::schedule::Change;
use crate::models::simulation::Random;

/// At one time they come in this order, so that frames that only touch do not overlap.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Happening {
    Change,
    Mark,
    End,
    Timeout,
    Arrival,
    Start,
    Alarm,
}

/// By the bits of their times, which sort as the times do. Each has its node, flow, change or mark.
#[derive(Default)]
pub(super) struct Agenda(BinaryHeap<Reverse<(u64, Happening, u32)>>);

impl Agenda {
    #[inline]
    pub fn add(&mut self, time: f64, happening: Happening, subject: usize) {
        if time.is_finite() {
            self.0.push(Reverse((time.to_bits(), happening, subject as u32)));
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub flow: u32,
    /// Its place in [`Ways`].
    pub step: u32,
    pub born: f64,
    /// When it joined its present queue.
    pub queued: f64,
}

/// The nodes that frames will pass, one way after another.
#[derive(Default)]
pub(super) struct Ways(Vec<Option<usize>>);

impl Ways {
    /// The first step of a way, unless it is empty.
    fn add(&mut self, way: &[usize]) -> Option<u32> {
        let first = self.0.len() as u32;
        self.0.extend(way.iter().copied().map(Some).chain([None]));
        way.first().map(|_| first)
    }

    fn node(&self, step: u32) -> Option<usize> {
        self.0[step as usize]
    }

    /// A frame at the end of its way is in no queue.
    pub fn next_node(&self, step: u32) -> usize {
        self.node(step + 1).unwrap_or_default()
    }
}

#[derive(Clone, Default)]
pub(super) struct Node {
    pub view: View,
    pub alarm: f64,
    pub queue: VecDeque<Frame>,
    /// The attempts that its first frame has lost, and whether the next node has that frame already.
    pub stage: u32,
    pub is_passed_on: bool,
    pub attempt: Option<Attempt>,
    /// What it is sending, or will send after SIFS.
    pub next: Option<Transmission>,
    pub audience: Vec<usize>,
    pub meter: NodeMeter,
}

pub(super) struct Replication<'a> {
    pub scenario: &'a Scenario<'a>,
    pub graph: Cow<'a, Graph>,
    pub nodes: Vec<Node>,
    pub agenda: Agenda,
    pub ways: Ways,
    pub random: Random,
    /// For each flow. One that is cut off has no first step.
    first_steps: Vec<Option<u32>>,
    emitters: Vec<Emitter<'a>>,
    readings: Readings<'a>,
}

pub(super) fn simulate(scenario: &Scenario, survey: &Survey, random: Random) -> Vec<Seen> {
    let mut run = Replication::new(scenario, survey, random);
    while let Some(Reverse((time, happening, subject))) = run.agenda.0.pop() {
        let (now, id) = (f64::from_bits(time), subject as usize);
        if run.readings.are_done(now) {
            break;
        }
        match happening {
            Happening::Change => run.make_changes(id, now),
            Happening::Mark => {
                run.readings.mark(id, &run.nodes, &scenario.times);
                run.agenda.add(survey.mark_time(id + 1), Happening::Mark, id + 1);
            }
            Happening::End => run.end_frame(id, now),
            Happening::Timeout => run.conclude(id, false, now),
            Happening::Arrival => run.emit(id, now),
            Happening::Start => run.start_frame(id, now),
            Happening::Alarm => run.ring_alarm(id, now),
        }
    }
    run.readings.close()
}

impl<'a> Replication<'a> {
    fn new(scenario: &'a Scenario, survey: &'a Survey, mut random: Random) -> Self {
        // A flow draws from a stream of its own, so that nothing else depends on how long the replication lasts.
        let emitter = |feed| Emitter::new(feed, survey.horizon(), Random::from_rng(&mut random));
        let emitters = scenario.first_feeds.iter().map(|&feed| &scenario.feeds[feed]).map(emitter).collect();
        let mut ways = Ways::default();
        let mut run = Self {
            scenario,
            graph: Cow::Borrowed(scenario.graph),
            nodes: vec![Node { alarm: f64::INFINITY, ..Node::default() }; scenario.rooms.len()],
            agenda: Agenda::default(),
            first_steps: scenario.graph.routes.iter().map(|route| ways.add(route)).collect(),
            ways,
            random,
            emitters,
            readings: Readings::new(survey, scenario.first_feeds.len()),
        };
        survey.distributions().for_each(|node| run.nodes[node].meter.keep_lengths());
        (0..run.nodes.len()).for_each(|id| run.draw_count(id));
        run.fill_buffers();
        for (flow, emitter) in run.emitters.iter().enumerate() {
            run.agenda.add(emitter.next_time(), Happening::Arrival, flow);
        }
        run.agenda.add(survey.mark_time(0), Happening::Mark, 0);
        run.await_change(0);
        run
    }

    /// Gives each node its first frames, from the flows that it sends on, in proportion to their rates.
    fn fill_buffers(&mut self) {
        let mut shares = vec![Vec::<(f64, Frame)>::new(); self.nodes.len()];
        for (flow, (route, first)) in self.graph.routes.iter().zip(&self.first_steps).enumerate() {
            let rate = self.scenario.feeds[self.scenario.first_feeds[flow]].arrival_rate();
            for (step, hop) in (first.unwrap_or_default()..).zip(route.windows(2)).filter(|_| rate > 0.0) {
                // Born before any window opens, they count in no flow's losses.
                let frame = Frame { flow: flow as u32, step, born: -f64::MIN_POSITIVE, queued: 0.0 };
                let before = shares[hop[0]].last().map_or(0.0, |(sum, _)| *sum);
                shares[hop[0]].push((before + rate, frame));
            }
        }
        for (id, shares) in shares.iter().enumerate() {
            let Some(&(total, _)) = shares.last() else { continue };
            for _ in 0..self.scenario.start.frames(self.scenario.rooms[id]) {
                let drawn = total * self.random.random::<f64>();
                let chosen = shares.partition_point(|(sum, _)| *sum < drawn).min(shares.len() - 1);
                self.nodes[id].queue.push_back(shares[chosen].1);
            }
            self.set_alarm(id);
        }
    }

    fn emit(&mut self, flow: usize, now: f64) {
        // A change of rate leaves the old rate's next arrival on the agenda.
        if self.emitters[flow].next_time() != now {
            return;
        }
        for _ in 0..self.emitters[flow].emit() {
            let frame = Frame { flow: flow as u32, step: 0, born: now, queued: now };
            self.readings.offer(frame);
            match self.first_steps[flow] {
                Some(step) => self.enqueue(Frame { step, ..frame }, self.graph.routes[flow][0], now),
                None => self.readings.lose(frame, Loss::CutOff, now),
            }
        }
        self.agenda.add(self.emitters[flow].next_time(), Happening::Arrival, flow);
    }

    /// The node `to` has received a frame.
    pub fn pass_on(&mut self, frame: Frame, to: usize, now: f64) {
        match self.ways.node(frame.step + 2) {
            Some(_) => self.enqueue(Frame { step: frame.step + 1, queued: now, ..frame }, to, now),
            None => self.readings.deliver(frame, now),
        }
    }

    fn enqueue(&mut self, frame: Frame, id: usize, now: f64) {
        let node = &mut self.nodes[id];
        let is_full = node.queue.len() >= self.scenario.rooms[id];
        node.meter.count_arrival(now, node.queue.len(), is_full);
        if is_full {
            return self.readings.lose(frame, Loss::Blocked, now);
        }
        node.queue.push_back(frame);
        if node.queue.len() == 1 {
            if node.view.wake(now, &self.scenario.times) {
                self.draw_count(id);
            }
            self.set_alarm(id);
        }
    }

    /// Ends the service of a node's first frame.
    pub fn finish_frame(&mut self, id: usize, is_acknowledged: bool, now: f64) {
        let node = &mut self.nodes[id];
        let Some(frame) = node.queue.pop_front() else { return };
        node.meter.count_departure(now, node.queue.len() + 1, frame.queued, !is_acknowledged);
        node.stage = 0;
        if !std::mem::take(&mut node.is_passed_on) {
            self.readings.lose(frame, Loss::Dropped, now);
        }
    }

    fn await_change(&mut self, next: usize) {
        if let Some(change) = self.scenario.layout.changes.get(next) {
            self.agenda.add(change.start, Happening::Change, next);
        }
    }

    /// Makes the change `first`, and the others of the same time.
    fn make_changes(&mut self, first: usize, now: f64) {
        let scenario = self.scenario;
        let due = scenario.layout.changes[first..].iter().take_while(|change| change.start == now);
        let (next, mut feeds) = (first + due.clone().count(), BTreeMap::new());
        for (flows, rate) in due.clone().filter_map(|change| change.rate(self.emitters.len())) {
            feeds.extend(flows.map(|flow| (flow, scenario.scheduled_feed(flow, rate))));
        }
        for (flow, feed) in feeds {
            if self.emitters[flow].change(feed, now) {
                self.agenda.add(self.emitters[flow].next_time(), Happening::Arrival, flow);
            }
        }
        if due.clone().any(Change::is_switch) {
            self.graph.to_mut().follow(scenario.layout, first..next);
            self.reroute(now);
        }
        self.await_change(next);
    }

    /// Gives every flow, and every frame that is under way, its way on. Frames that have none are lost.
    fn reroute(&mut self, now: f64) {
        let old_ways = std::mem::take(&mut self.ways);
        self.first_steps = self.graph.routes.iter().map(|route| self.ways.add(route)).collect();
        let mut router = self.graph.router(self.scenario.layout);
        for (id, node) in self.nodes.iter_mut().enumerate() {
            let (mut steps, mut is_first) = (HashMap::new(), true);
            node.meter.pass_time(now, node.queue.len());
            node.queue.retain_mut(|frame| {
                let onward = || self.ways.add(&router.onward(frame.flow as usize, id));
                let step = *steps.entry(frame.flow).or_insert_with(onward);
                let goes_elsewhere = step.map(|step| self.ways.next_node(step)) != Some(old_ways.next_node(frame.step));
                if std::mem::take(&mut is_first) && goes_elsewhere {
                    node.stage = 0;
                    node.attempt.iter_mut().for_each(|attempt| attempt.is_void = true);
                    if std::mem::take(&mut node.is_passed_on) {
                        return false;
                    }
                }
                match step {
                    Some(step) => frame.step = step,
                    None => self.readings.lose(*frame, Loss::CutOff, now),
                }
                step.is_some()
            });
            if node.queue.is_empty() {
                node.view.stand_down();
            }
        }
    }
}
