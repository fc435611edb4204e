//! A round of contention: from the end of one busy slot to the end of the next, slot by slot.

use super::counters::Running;
use super::senders::Crowd;
use crate::models::dcf::timing::Timing;

/// A class, as a round needs it.
pub(super) struct Contender {
    pub stations: f64,
    /// Its AIFS less the least, in slots.
    pub deferral: usize,
    /// Its T_s and T_c end with the least AIFS.
    pub timing: Timing,
    /// For a collision that lasts as long as each class's, the further slots that it waits for its reply.
    pub lags: Vec<usize>,
    /// The counter of a station that has just sent alone, and of one that has just collided.
    pub fresh: [Vec<Running>; 2],
    /// For any other station, the chance of sending in each slot that it counts.
    pub waiting: Vec<f64>,
    /// The chance that one of those was in the last collision too, as its third station or a further one.
    pub bystander_prob: f64,
}

/// A class's sums over the rounds, each weighted by its chance.
#[derive(Clone, Copy, Default)]
pub(super) struct Sums {
    pub alone: f64,
    pub collided: f64,
    pub collision_seconds: f64,
    /// The stations that begin to wait with a counter that has been drawn before, and the slots left in those counters.
    pub entries: f64,
    pub slots_entered: f64,
    /// The attempts of the waiting stations, and the slots that they count.
    pub waiting_attempts: f64,
    pub waiting_slots: f64,
}

/// Stations of one class that send with the same chance in a slot.
#[derive(Clone, Copy)]
struct Group {
    class: usize,
    stations: f64,
    sends: f64,
    /// For a station with a fresh counter, the slots left in that if it does not send.
    slots_left: Option<f64>,
    /// All its stations but one.
    fellows: Crowd,
    /// The stations of the groups before it.
    before: Crowd,
}

pub(super) struct Rounds<'a> {
    /// From the shortest T_c to the longest.
    pub classes: &'a [Contender],
    /// Each way that a round can end: the class that sent alone, or those of two stations that collided, in order.
    pub endings: &'a [Vec<usize>],
    /// The slot that stands for all the later ones.
    pub last_slot: usize,
    pub sums: Vec<Sums>,
    /// The chance of each ending.
    pub next: Vec<f64>,
    pub seconds: f64,
}

impl Rounds<'_> {
    /// Adds the round that follows the ending `senders`, which has this `chance`.
    pub fn follow(&mut self, senders: &[usize], chance: f64) {
        let (collided, longest) = (senders.len() > 1, senders[senders.len() - 1]);
        // For each class: its other stations, and the weights of those that were not in the collision and were.
        let mut others = Vec::new();
        for (index, class) in self.classes.iter().enumerate() {
            let stations = class.stations - senders.iter().filter(|&&sender| sender == index).count() as f64;
            let further = if collided { class.bystander_prob } else { 0.0 };
            self.sums[index].entries += chance * stations * further;
            self.sums[index].slots_entered += chance * stations * further * class.fresh[1][0].slots_left;
            others.push((stations, [1.0 - further, further], 0.0));
        }
        let (mut reached, mut groups) = (chance, Vec::new());
        for slot in 0..=self.last_slot {
            groups.clear();
            let mut all = Crowd::EMPTY;
            let mut add = |class, stations: f64, sends, slots_left| {
                let fellows = Crowd::of(stations - 1.0, sends);
                groups.push(Group { class, stations, sends, slots_left, fellows, before: all });
                all = all.with(fellows.with(Crowd::of(1.0, sends)));
            };
            for (index, (class, (stations, weights, counting))) in self.classes.iter().zip(&mut others).enumerate() {
                let lag = if collided { class.lags[longest.max(index)] } else { 0 };
                let (counter, counted) = (&class.fresh[usize::from(collided)], slot.checked_sub(class.deferral + lag));
                // The last slot repeats, so its chance is the one that keeps the counter's mean.
                let (sends, slots_left) = match counted {
                    None => (0.0, counter[0].slots_left),
                    Some(counted) if slot < self.last_slot => (counter[counted].sends, counter[counted + 1].slots_left),
                    Some(counted) => (counter[counted].slots_left.recip(), counter[counted].slots_left),
                };
                senders
                    .iter()
                    .filter(|&&sender| sender == index)
                    .for_each(|_| add(index, 1.0, sends, Some(slots_left)));
                if slot >= class.deferral && *stations > 0.0 {
                    let [earlier, further] = *weights;
                    let waiting = class.waiting[slot - class.deferral];
                    add(index, *stations, (earlier * waiting + further * sends).min(1.0), None);
                    *counting = *stations * if counted.is_some() { 1.0 } else { earlier };
                    let silent = [earlier * (1.0 - waiting), further * (1.0 - sends)];
                    *weights = silent.map(|weight| weight / (silent[0] + silent[1]).max(f64::MIN_POSITIVE));
                }
            }
            let visits = if slot < self.last_slot { reached } else { reached / all.some() };
            for (sums, (.., counting)) in self.sums.iter_mut().zip(&others) {
                sums.waiting_slots += visits * counting;
            }
            self.add_slot(&groups, all, visits);
            reached *= all.none;
            if reached == 0.0 {
                break;
            }
        }
    }

    /// Adds a slot in which `groups` contend, and which is reached so many times.
    fn add_slot(&mut self, groups: &[Group], all: Crowd, visits: f64) {
        self.seconds += visits * all.none * self.classes[0].timing.slot;
        // The groups after the present one, and the length of their collision with it, times its chance.
        let (mut after, mut longer_seconds) = (Crowd::EMPTY, 0.0);
        // For each class, the mean number of senders and of pairs of them.
        let mut counts = vec![(0.0, 0.0); self.classes.len()];
        for &Group { class, stations, sends, slots_left, fellows, before } in groups.iter().rev() {
            let (timing, sums) = (&self.classes[class].timing, &mut self.sums[class]);
            let (own, shorter) = (fellows.with(Crowd::of(1.0, sends)), before.with(fellows));
            let (rest, attempts) = (shorter.with(after), visits * stations * sends);
            sums.alone += attempts * rest.none;
            sums.collided += attempts * rest.some();
            sums.collision_seconds += attempts * (longer_seconds + after.none * shorter.some() * timing.collision);
            match slots_left {
                Some(slots_left) => {
                    let entries = visits * (1.0 - sends) * rest.some();
                    sums.entries += entries;
                    sums.slots_entered += entries * slots_left;
                }
                None => sums.waiting_attempts += attempts,
            }
            self.next[class] += attempts * rest.none;
            let is_longest = visits * after.none * (own.several + own.one * before.some());
            self.seconds += attempts * rest.none * timing.success + is_longest * timing.collision;
            longer_seconds += after.none * own.some() * timing.collision;
            after = after.with(own);
            let (senders, pairs) = &mut counts[class];
            *pairs += stations * sends * (*senders + 0.5 * (stations - 1.0) * sends);
            *senders += stations * sends;
        }
        // Two of a collision's stations, picked at random, stand for it.
        let pairs =
            |two: &Vec<usize>| if two[0] == two[1] { counts[two[0]].1 } else { counts[two[0]].0 * counts[two[1]].0 };
        let collisions = &self.endings[self.classes.len()..];
        let for_pair = visits * all.several / collisions.iter().map(pairs).sum::<f64>().max(f64::MIN_POSITIVE);
        for (next, two) in self.next[self.classes.len()..].iter_mut().zip(collisions) {
            *next += for_pair * pairs(two);
        }
    }
}
