//! One replication of a cell, from one transmission to the next.

use std::cmp::Reverse;

use rand::RngExt;

use super::countdown::{Agenda, Countdowns};
use super::scenario::{Class, Scenario};
use crate::models::dcf::contention::MBIT_PER_BIT;
use crate::models::dcf::timing::Timing;
use crate::models::simulation::Random;
use crate::models::simulation::buffer::{Buffer, Context};
use crate::models::simulation::run::Start;
use crate::models::simulation::tally::{Record, Window};

struct Station {
    buffer: Buffer,
    class: u32,
    /// The attempts in a row that delivered nothing.
    stage: u32,
}

#[derive(Clone, Copy)]
struct Attempt<'a> {
    sender: u32,
    frames: usize,
    timing: &'a Timing,
}

struct Channel<'a> {
    scenario: &'a Scenario,
    window: &'a Window,
    random: Random,
    records: Vec<Record>,
    stations: Vec<Station>,
    countdowns: Countdowns,
    /// The empty stations, by the bits of their next arrival's time, which sort as the times do.
    sleepers: Agenda,
}

pub(super) fn simulate(scenario: &Scenario, start: Start, window: &Window, random: Random) -> Vec<Record> {
    let mut channel = Channel::new(scenario, start, window, random);
    let (mut senders, mut attempts) = (Vec::new(), Vec::new());
    loop {
        let start = channel.next_start();
        let heard = start + scenario.sensing;
        channel.countdowns.measure(window, start, heard);
        if start >= window.to {
            return channel.close();
        }
        senders.clear();
        channel.countdowns.count_down(heard, |id| senders.push(id));
        if let [sender] = senders[..] {
            let attempt = channel.attempt(sender, start, false);
            channel.send_alone(attempt, start);
        } else {
            attempts.clear();
            attempts.extend(senders.iter().map(|&sender| channel.attempt(sender, start, true)));
            channel.collide(&attempts, start);
        }
    }
}

impl<'a> Channel<'a> {
    fn new(scenario: &'a Scenario, start: Start, window: &'a Window, random: Random) -> Self {
        let mut channel = Self {
            scenario,
            window,
            random,
            records: vec![Record::default(); scenario.classes.len()],
            stations: Vec::new(),
            countdowns: Countdowns::new(scenario),
            sleepers: Agenda::new(),
        };
        for (index, class) in scenario.classes.iter().enumerate() {
            for _ in 0..class.cell.stations as u32 {
                let (record, random) = (&mut channel.records[index], &mut channel.random);
                let buffer = Buffer::new(start, &mut Context { feed: &class.feed, window, record, random });
                let id = channel.stations.len() as u32;
                channel.stations.push(Station { buffer, class: index as u32, stage: 0 });
                channel.countdowns.add(scenario.line_of(class));
                channel.sleep_if_empty(id);
                let slots = channel.draw(id);
                channel.countdowns.line_up(id, slots);
            }
        }
        channel
    }

    #[inline]
    fn class_of(&self, id: u32) -> &'a Class {
        &self.scenario.classes[self.stations[id as usize].class as usize]
    }

    #[inline]
    fn buffer_of(&mut self, id: u32) -> (&mut Buffer, Context<'_>) {
        let feed = &self.class_of(id).feed;
        let station = &mut self.stations[id as usize];
        let record = &mut self.records[station.class as usize];
        (&mut station.buffer, Context { feed, window: self.window, record, random: &mut self.random })
    }

    #[inline]
    fn draw(&mut self, id: u32) -> u64 {
        self.random.random_range(0..self.class_of(id).window(self.stations[id as usize].stage))
    }

    #[inline]
    fn sleep_if_empty(&mut self, id: u32) {
        let buffer = &self.stations[id as usize].buffer;
        if buffer.is_empty() {
            self.sleepers.push(Reverse((buffer.next_arrival().to_bits(), id)));
            self.countdowns.sleep(id);
        }
    }

    /// Gives the first empty station its frames, if they arrive before `time`.
    #[inline]
    fn wake_one_before(&mut self, time: f64) -> Option<(u32, f64)> {
        let Reverse((arrival, id)) = *self.sleepers.peek().filter(|Reverse((arrival, _))| *arrival < time.to_bits())?;
        self.sleepers.pop();
        let (buffer, mut context) = self.buffer_of(id);
        buffer.admit(f64::from_bits(arrival), &mut context);
        Some((id, f64::from_bits(arrival)))
    }

    /// When the next transmission starts, after the arrivals on the idle channel until then.
    fn next_start(&mut self) -> f64 {
        let mut start = self.countdowns.first_due();
        while let Some((id, arrival)) = self.wake_one_before(start) {
            self.countdowns.wake_on_idle_channel(id, arrival);
            start = start.min(self.countdowns.due(id));
        }
        start
    }

    fn wake_while_busy(&mut self, busy_until: f64) {
        while let Some((id, _)) = self.wake_one_before(busy_until) {
            let window = self.class_of(id).window(0);
            self.countdowns.wake_on_busy_channel(id, || self.random.random_range(0..window));
        }
    }

    /// Loads and counts what a station sends at `start`.
    #[inline]
    fn attempt(&mut self, sender: u32, start: f64, collides: bool) -> Attempt<'a> {
        let class = self.class_of(sender);
        let (buffer, mut context) = self.buffer_of(sender);
        let frames = buffer.aggregate(start, class.aggregate_limit(), &mut context);
        if context.window.holds(start) {
            let tally = &mut context.record.tally;
            tally.attempts += 1.0;
            tally.carried += frames as f64;
            tally.collisions += f64::from(u8::from(collides));
        }
        Attempt { sender, frames, timing: class.timing(frames) }
    }

    /// The other stations hear the data and defer for its reply, even if errors at the receiver mean that none comes.
    #[inline]
    fn send_alone(&mut self, attempt: Attempt, start: f64) {
        let Attempt { sender, frames, timing } = attempt;
        let acknowledged = start + timing.success - timing.aifs;
        self.countdowns.freeze(|aifs| start + timing.success + (aifs - timing.aifs));
        match self.class_of(sender).delivered(frames, &mut self.random) {
            0 => {
                let sent = acknowledged - timing.ack - self.scenario.sifs - 2.0 * timing.propagation;
                self.give_up(attempt, sent, sent + timing.propagation);
            }
            delivered => {
                self.finish(attempt, delivered, acknowledged);
                let slots = self.draw(sender);
                self.countdowns.line_up(sender, slots);
            }
        }
        self.wake_while_busy(acknowledged);
    }

    fn collide(&mut self, attempts: &[Attempt], start: f64) {
        let latest = |time: &dyn Fn(&Timing) -> f64| attempts.iter().map(|one| time(one.timing)).fold(0.0, f64::max);
        let busy_until = latest(&|timing| start + timing.opening + timing.propagation);
        self.countdowns.freeze(|aifs| latest(&|timing| start + timing.collision + (aifs - timing.aifs)));
        for &attempt in attempts {
            self.give_up(attempt, start + attempt.timing.opening, busy_until);
        }
        self.wake_while_busy(busy_until);
    }

    /// A station whose frame was `sent` by some time waits in vain for the reply, and backs off or drops its frames.
    fn give_up(&mut self, attempt: Attempt, sent: f64, busy_until: f64) {
        let Attempt { sender, frames, timing } = attempt;
        let (timed_out, retry_limit) = (sent + timing.reply_timeout, self.class_of(sender).cell.stages.retry_limit);
        let station = &mut self.stations[sender as usize];
        station.stage = station.stage.saturating_add(1);
        if retry_limit.is_some_and(|limit| station.stage > limit) {
            if self.window.holds(timed_out) {
                self.records[station.class as usize].tally.dropped += frames as f64;
            }
            self.finish(attempt, frames, timed_out);
        }
        let slots = self.draw(sender);
        self.countdowns.straggle(sender, timed_out.max(busy_until) + timing.aifs, slots);
    }

    /// Lets `leaving` of an attempt's frames go, and resets the window.
    #[inline]
    fn finish(&mut self, attempt: Attempt, leaving: usize, time: f64) {
        let (buffer, mut context) = self.buffer_of(attempt.sender);
        buffer.depart_some(time, leaving, attempt.frames, &mut context);
        self.stations[attempt.sender as usize].stage = 0;
        self.sleep_if_empty(attempt.sender);
    }

    fn close(mut self) -> Vec<Record> {
        for Station { buffer, class, .. } in self.stations {
            let (feed, record) = (&self.scenario.classes[class as usize].feed, &mut self.records[class as usize]);
            buffer.close(&mut Context { feed, window: self.window, record, random: &mut self.random });
        }
        for (Record { tally, .. }, class) in self.records.iter_mut().zip(&self.scenario.classes) {
            let delivered_bits = (tally.served - tally.dropped) * class.cell.payload_bits;
            tally.throughput_mbps = delivered_bits * MBIT_PER_BIT / (self.window.to - self.window.from);
            tally.observed_slots = self.countdowns.measured_slots(self.scenario.line_of(class)) * class.cell.stations;
        }
        self.records
    }
}
