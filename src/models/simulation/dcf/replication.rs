//! One replication of a cell: each station has one queue and one source, on a medium that all hear.

use rand::RngExt;

use super::scenario::{Class, Feed, Scenario};
use crate::models::dcf::contention::MBIT_PER_BIT;
use crate::models::simulation::Random;
use crate::models::simulation::mac::{Mac, Management, Packet, Queue, SharedMedium, Transmission, UpperLayer};
use crate::models::simulation::measure::Running;
use crate::models::simulation::run::Start;
use crate::models::simulation::source::Source;
use crate::models::simulation::tally::{Histogram, Record, Tally, Window};

struct Station<'a> {
    class: &'a Class,
    /// Its class's place.
    record: usize,
    source: Source,
    /// A frame's service starts with its arrival, or with the last departure before its own if that is later.
    last_departure: f64,
}

struct Stations<'a> {
    stations: Vec<Station<'a>>,
    /// For each class, from time 0 on.
    records: Vec<Record>,
    horizon: f64,
}

/// Adds frames as far as they fit, each for any one of the `receivers`. Returns how many did.
#[inline(always)]
fn add_frames(queue: &mut Queue<()>, frames: usize, time: f64, receivers: usize, random: &mut Random) -> usize {
    let admitted = frames.min(queue.free_places());
    for _ in 0..admitted {
        let receiver = if receivers == 1 { 0 } else { random.random_range(0..receivers) };
        queue.push(receiver, 0, Packet::new(time, 0, ()));
    }
    admitted
}

impl UpperLayer for Stations<'_> {
    type Tag = ();
    const TAKES_DELIVERIES: bool = false;

    #[inline(always)]
    fn admit(&mut self, id: usize, queue: &mut Queue<()>, time: f64, random: &mut Random) {
        let Station { class, record, ref mut source, last_departure } = self.stations[id];
        while source.time <= time {
            let Feed::Traffic { ref sampler, receivers, .. } = class.feed else { return };
            let tally = &mut self.records[record].tally;
            if queue.is_empty() {
                tally.empty_s += (source.time - last_departure).max(0.0);
            }
            let admitted = add_frames(queue, source.frames as usize, source.time, receivers, random);
            tally.offered += f64::from(source.frames);
            tally.refused += f64::from(source.frames - admitted as u32);
            sampler.advance(source, self.horizon, random);
        }
    }

    #[inline(always)]
    fn next_arrival(&self, id: usize) -> f64 {
        self.stations[id].source.time
    }

    #[inline(always)]
    fn on_attempt(&mut self, _: &Queue<()>, sent: &Transmission, has_collided: bool, _: f64) {
        let Station { class, record, .. } = self.stations[sent.id];
        let tally = &mut self.records[record].tally;
        tally.attempts += 1.0;
        tally.carried += f64::from(sent.first.frames()) * class.frames_a_packet;
        tally.collisions += f64::from(u8::from(has_collided));
    }

    #[inline(always)]
    fn on_departure(&mut self, id: usize, packet: &Packet<()>, is_dropped: bool, time: f64) {
        let Station { class, record, last_departure, .. } = self.stations[id];
        let Record { tally, delays } = &mut self.records[record];
        let started = if packet.arrival > last_departure { packet.arrival } else { last_departure };
        tally.serve(class.frames_a_packet, time - started);
        if is_dropped {
            tally.dropped += class.frames_a_packet;
        }
        if let Feed::Traffic { .. } = class.feed {
            tally.delay_s += time - packet.arrival;
            tally.wait_s += started - packet.arrival;
            delays.count(time - packet.arrival);
        }
    }

    #[inline(always)]
    fn after_departures(&mut self, id: usize, queue: &mut Queue<()>, time: f64) {
        self.stations[id].last_departure = time;
        if let Feed::Saturated = self.stations[id].class.feed {
            (0..queue.free_places()).for_each(|_| _ = queue.push(0, 0, Packet::new(time, 0, ())));
        }
    }
}

struct Replication<'a>(SharedMedium<'a, Stations<'a>, 1>);

impl<'a> Replication<'a> {
    fn new(scenario: &'a Scenario, start: Start, horizon: f64, mut random: Random) -> Self {
        let (mut queues, mut stations) = (Vec::new(), Vec::new());
        for (record, class) in scenario.classes.iter().enumerate() {
            for _ in 0..class.cell.stations as usize {
                let (room, receivers, held, source) = match class.feed {
                    Feed::Saturated => (class.rate.max_frames() as usize, 1, usize::MAX, Source::SILENT),
                    Feed::Traffic { ref sampler, room, receivers } => {
                        (room, receivers, start.frames(room), sampler.start(horizon, &mut random))
                    }
                };
                let mut queue = Queue::new(queues.len(), &class.access, room);
                (0..receivers).for_each(|receiver| _ = queue.add_receiver(receiver, &class.rate));
                add_frames(&mut queue, held, 0.0, receivers, &mut random);
                queues.push(queue);
                stations.push(Station { class, record, source, last_departure: 0.0 });
            }
        }
        let stations = Stations { stations, records: vec![Record::default(); scenario.classes.len()], horizon };
        Self(SharedMedium::new(Mac::new(queues, random), stations, scenario.spacing, 1, Management::default()))
    }
}

impl Running for Replication<'_> {
    fn run_until(&mut self, time: f64) -> Vec<Tally> {
        self.0.run_until(time);
        let Stations { stations, records, .. } = &self.0.upper;
        let sums = |Record { tally, .. }: &Record| Tally { early_frame_seconds: tally.delay_s, ..*tally };
        let mut tallies: Vec<Tally> = records.iter().map(sums).collect();
        for (id, (station, queue)) in stations.iter().zip(&self.0.mac.queues).enumerate() {
            let tally = &mut tallies[station.record];
            tally.observed_slots += self.0.slots_seen(id, time);
            if let Feed::Traffic { .. } = station.class.feed {
                tally.observed_s += time;
                tally.empty_s += if queue.is_empty() { (time - station.last_departure).max(0.0) } else { 0.0 };
                tally.early_frame_seconds += queue.packets().map(|packet| time - packet.arrival).sum::<f64>();
            }
        }
        tallies
    }

    fn take_delays(&mut self) -> Vec<Histogram> {
        self.0.upper.records.iter_mut().map(|record| std::mem::take(&mut record.delays)).collect()
    }
}

/// A record for each class.
pub(super) fn simulate(scenario: &Scenario, start: Start, window: &Window, random: Random) -> Vec<Record> {
    let mut records = Replication::new(scenario, start, window.to, random).measure(window);
    for (Record { tally, .. }, class) in records.iter_mut().zip(&scenario.classes) {
        let delivered_bits = (tally.served - tally.dropped) * class.cell.payload_bits;
        tally.throughput_mbps = delivered_bits * MBIT_PER_BIT / (window.to - window.from);
    }
    records
}
