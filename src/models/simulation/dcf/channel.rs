//! One replication of a cell, from one transmission to the next.
//!
//! Idle slots are never stepped through. The channel keeps a running count of them, and a station's backoff is the
//! count at which it ends, so freezing costs nothing and a frame costs a few operations on two heaps.
//! A station that has just collided, or that has just been given a frame, counts from a time of its own. It is a
//! straggler until the next transmission lines it up with the rest.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rand::RngExt;

use super::scenario::{Class, Scenario};
use crate::models::dcf::contention::MBIT_PER_BIT;
use crate::models::dcf::timing::Timing;
use crate::models::simulation::Random;
use crate::models::simulation::buffer::{Buffer, Context};
use crate::models::simulation::run::Start;
use crate::models::simulation::tally::{Record, Window};

#[derive(Clone, Copy)]
enum Countdown {
    /// It ends when the channel's count of idle slots reaches this.
    InLine(u64),
    Straggling {
        from: f64,
        slots: u64,
    },
}

struct Station {
    buffer: Buffer,
    countdown: Countdown,
    class: u32,
    /// The attempts that its first frame has lost.
    stage: u32,
}

/// Stations by a key, least first.
type Agenda = BinaryHeap<Reverse<(u64, u32)>>;

struct Channel<'a> {
    scenario: &'a Scenario,
    window: &'a Window,
    random: Random,
    records: Vec<Record>,
    stations: Vec<Station>,
    /// The stations in line that have a frame, by the end of their countdown.
    contenders: Agenda,
    /// The empty stations, by the bits of their next arrival's time, which sort as the times do.
    sleepers: Agenda,
    stragglers: Vec<u32>,
    senders: Vec<u32>,
    /// When the stations in line start to count again, and the idle slots before that.
    idle_from: f64,
    idle_slots: u64,
    /// Idle slots and transmissions within the window.
    measured_slots: f64,
}

pub(super) fn simulate(scenario: &Scenario, start: Start, window: &Window, random: Random) -> Vec<Record> {
    let mut channel = Channel::new(scenario, start, window, random);
    loop {
        let start = channel.next_start();
        channel.measured_slots += window.share_of(channel.idle_from, start) / scenario.slot;
        if start >= window.to {
            return channel.close();
        }
        channel.transmit(start);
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
            contenders: Agenda::new(),
            sleepers: Agenda::new(),
            stragglers: Vec::new(),
            senders: Vec::new(),
            idle_from: 0.0,
            idle_slots: 0,
            measured_slots: 0.0,
        };
        for (index, class) in scenario.classes.iter().enumerate() {
            for _ in 0..class.cell.stations as u32 {
                let (record, random) = (&mut channel.records[index], &mut channel.random);
                let buffer = Buffer::new(start, &mut Context { feed: &class.feed, window, record, random });
                let id = channel.stations.len() as u32;
                channel.stations.push(Station {
                    buffer,
                    countdown: Countdown::InLine(0),
                    class: index as u32,
                    stage: 0,
                });
                let slots = channel.draw(id);
                channel.line_up(id, slots);
                channel.sleep_if_empty(id);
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
        let cell = &self.class_of(id).cell;
        let window = (cell.window as u64) << self.stations[id as usize].stage.min(cell.stages.doublings);
        self.random.random_range(0..window)
    }

    /// Has a station count `slots` with the others. An empty one counts too, but nothing happens when it is done.
    #[inline]
    fn line_up(&mut self, id: u32, slots: u64) {
        let station = &mut self.stations[id as usize];
        station.countdown = Countdown::InLine(self.idle_slots + slots);
        if !station.buffer.is_empty() {
            self.contenders.push(Reverse((self.idle_slots + slots, id)));
        }
    }

    #[inline]
    fn straggle(&mut self, id: u32, from: f64, slots: u64) {
        let before =
            std::mem::replace(&mut self.stations[id as usize].countdown, Countdown::Straggling { from, slots });
        if let Countdown::InLine(_) = before {
            self.stragglers.push(id);
        }
    }

    #[inline]
    fn sleep_if_empty(&mut self, id: u32) {
        let buffer = &self.stations[id as usize].buffer;
        if buffer.is_empty() {
            self.sleepers.push(Reverse((buffer.next_arrival().to_bits(), id)));
        }
    }

    /// When a station starts to count, and the slots that it then has left.
    #[inline]
    fn countdown_of(&self, id: u32) -> (f64, u64) {
        match self.stations[id as usize].countdown {
            Countdown::InLine(end) => (self.idle_from, end.saturating_sub(self.idle_slots)),
            Countdown::Straggling { from, slots } => (from, slots),
        }
    }

    /// When a station's count reaches zero, if the channel stays idle.
    #[inline]
    fn due(&self, id: u32) -> f64 {
        let (from, slots) = self.countdown_of(id);
        from + slots as i64 as f64 * self.scenario.slot
    }

    /// The whole slots between two times, or `None` if they are the wrong way round.
    #[inline]
    fn slots_between(&self, from: f64, to: f64) -> Option<u64> {
        (to >= from).then(|| ((to - from) / self.scenario.slot) as i64 as u64)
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

    /// Lets a station that has been given a frame finish the count that it is on.
    #[inline]
    fn contend(&mut self, id: u32) {
        if let Countdown::InLine(end) = self.stations[id as usize].countdown {
            self.contenders.push(Reverse((end, id)));
        }
    }

    /// When the next transmission starts, after the arrivals on the idle channel until then.
    fn next_start(&mut self) -> f64 {
        let mut start = self.contenders.peek().map_or(f64::INFINITY, |Reverse((_, id))| self.due(*id));
        for &id in &self.stragglers {
            if !self.stations[id as usize].buffer.is_empty() {
                start = start.min(self.due(id));
            }
        }
        while let Some((id, arrival)) = self.wake_one_before(start) {
            let (from, slots) = self.countdown_of(id);
            if slots == 0 || self.due(id) <= arrival {
                self.straggle(id, from.max(arrival + self.scenario.difs), 0);
            } else {
                self.contend(id);
            }
            start = start.min(self.due(id));
        }
        start
    }

    /// Counts every station down to when the transmission is `heard`, and lists those that have sent by then.
    fn gather_senders(&mut self, heard: f64) {
        self.senders.clear();
        if let Some(passed) = self.slots_between(self.idle_from, heard) {
            self.idle_slots += passed;
            while let Some(&Reverse((_, id))) =
                self.contenders.peek().filter(|Reverse((end, _))| *end <= self.idle_slots)
            {
                self.contenders.pop();
                self.senders.push(id);
            }
        }
        let mut index = 0;
        while let Some(&id) = self.stragglers.get(index) {
            let (from, slots) = self.countdown_of(id);
            let Some(passed) = self.slots_between(from, heard) else {
                index += 1;
                continue;
            };
            self.stragglers.swap_remove(index);
            if slots <= passed && !self.stations[id as usize].buffer.is_empty() {
                self.stations[id as usize].countdown = Countdown::InLine(self.idle_slots);
                self.senders.push(id);
            } else {
                self.line_up(id, slots.saturating_sub(passed));
            }
        }
    }

    fn transmit(&mut self, start: f64) {
        self.gather_senders(start + self.scenario.sensing);
        if self.window.holds(start) {
            self.measured_slots += 1.0;
            for &id in &self.senders {
                let tally = &mut self.records[self.stations[id as usize].class as usize].tally;
                tally.attempts += 1.0;
                tally.collisions += f64::from(u8::from(self.senders.len() > 1));
            }
        }
        let timing_of = |id: &u32| &self.class_of(*id).cell.timing;
        if let [id] = self.senders[..] {
            let held = timing_of(&id).success;
            let acknowledged = start + held - self.scenario.difs;
            self.freeze_until(start + held);
            self.finish_frame(id, acknowledged);
            let slots = self.draw(id);
            self.line_up(id, slots);
            self.wake_while_busy(acknowledged);
        } else {
            let longest = |time: fn(&Timing) -> f64| self.senders.iter().map(timing_of).map(time).fold(0.0, f64::max);
            let (airtime, held) = (longest(|timing| timing.opening), longest(|timing| timing.collision));
            let busy_until = start + airtime + self.scenario.propagation;
            self.freeze_until(start + held);
            for index in 0..self.senders.len() {
                self.lose_attempt(self.senders[index], start, busy_until);
            }
            self.wake_while_busy(busy_until);
        }
    }

    /// The stragglers that had not started to count fall in line, unless they must wait even longer.
    fn freeze_until(&mut self, idle_from: f64) {
        self.idle_from = idle_from;
        let mut index = 0;
        while let Some(&id) = self.stragglers.get(index) {
            let (from, slots) = self.countdown_of(id);
            if from <= idle_from {
                self.stragglers.swap_remove(index);
                self.line_up(id, slots);
            } else {
                index += 1;
            }
        }
    }

    /// A station that is counted out when its frame finds the channel busy draws a new count.
    fn wake_while_busy(&mut self, busy_until: f64) {
        while let Some((id, _)) = self.wake_one_before(busy_until) {
            match (self.countdown_of(id), self.stations[id as usize].countdown) {
                ((_, 1..), _) => self.contend(id),
                (_, Countdown::InLine(_)) => {
                    let slots = self.draw(id);
                    self.line_up(id, slots);
                }
                ((from, _), Countdown::Straggling { .. }) => {
                    let slots = self.draw(id);
                    self.straggle(id, from, slots);
                }
            }
        }
    }

    fn lose_attempt(&mut self, id: u32, start: f64, busy_until: f64) {
        let cell = &self.class_of(id).cell;
        let timed_out = start + cell.timing.opening + self.scenario.reply_timeout;
        let station = &mut self.stations[id as usize];
        station.stage = station.stage.saturating_add(1);
        if cell.stages.retry_limit.is_some_and(|limit| station.stage > limit) {
            self.records[station.class as usize].tally.dropped += f64::from(u8::from(self.window.holds(timed_out)));
            self.finish_frame(id, timed_out);
        }
        let slots = self.draw(id);
        self.straggle(id, timed_out.max(busy_until) + self.scenario.difs, slots);
    }

    #[inline]
    fn finish_frame(&mut self, id: u32, time: f64) {
        let (buffer, mut context) = self.buffer_of(id);
        buffer.depart(time, &mut context);
        self.stations[id as usize].stage = 0;
        self.sleep_if_empty(id);
    }

    fn close(mut self) -> Vec<Record> {
        for Station { buffer, class, .. } in self.stations {
            let (feed, record) = (&self.scenario.classes[class as usize].feed, &mut self.records[class as usize]);
            buffer.close(&mut Context { feed, window: self.window, record, random: &mut self.random });
        }
        for (Record { tally, .. }, Class { cell, .. }) in self.records.iter_mut().zip(&self.scenario.classes) {
            let delivered_bits = (tally.served - tally.dropped) * cell.payload_bits;
            tally.throughput_mbps = delivered_bits * MBIT_PER_BIT / (self.window.to - self.window.from);
            tally.observed_slots = self.measured_slots * cell.stations;
        }
        self.records
    }
}
