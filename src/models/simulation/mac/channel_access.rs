//! Every queue's backoff on a link that all of them hear.
//!
//! Queues with the same AIFS form a cohort, which keeps a running count of slots, and a backoff is the count at which
//! it ends. So freezing costs nothing, and an attempt costs the same however many contend. A queue that got no reply, or
//! that waits DIFS from an arrival, counts from a time of its own until the next transmission aligns it again.

use super::backoff::{AccessParameters, Backoff, Spacing};
use super::calendar::Calendar;

#[derive(Clone, Copy)]
enum Countdown {
    /// It ends when its cohort's count reaches this.
    Aligned(u64),
    Own(Backoff),
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    /// It has nothing to send. It counts all the same, but nothing happens when it is done.
    Idle,
    Contending,
    Sending,
}

struct Contender {
    countdown: Countdown,
    cohort: u32,
    state: State,
}

struct Cohort {
    aifs: f64,
    is_edca: bool,
    /// Its aligned contenders.
    calendar: Calendar,
    /// When it starts to count again, and the slots that it counted before that.
    idle_from: f64,
    counted: u64,
    /// The idle slots and transmissions before `idle_from` in which it could have sent.
    slots_seen: f64,
}

impl Cohort {
    #[inline(always)]
    fn backoff(&self, end: u64) -> Backoff {
        Backoff { from: self.idle_from, slots: end.saturating_sub(self.counted) }
    }
}

pub(super) struct ChannelAccess {
    spacing: Spacing,
    cohorts: Vec<Cohort>,
    contenders: Vec<Contender>,
    /// Those whose countdown is their own.
    unaligned: Vec<usize>,
}

impl ChannelAccess {
    /// Each queue is then to start a backoff.
    pub fn new<'a>(spacing: Spacing, queues: impl ExactSizeIterator<Item = &'a AccessParameters>) -> Self {
        let (mut cohorts, count) = (Vec::<Cohort>::new(), queues.len());
        let contender = |&AccessParameters { aifs, is_edca, .. }| {
            let found = cohorts.iter().position(|cohort| (cohort.aifs, cohort.is_edca) == (aifs, is_edca));
            let cohort = found.unwrap_or_else(|| {
                let calendar = Calendar::new(count);
                cohorts.push(Cohort { aifs, is_edca, calendar, idle_from: 0.0, counted: 0, slots_seen: 0.0 });
                cohorts.len() - 1
            });
            Contender { countdown: Countdown::Aligned(0), cohort: cohort as u32, state: State::Sending }
        };
        let contenders = queues.map(contender).collect();
        Self { spacing, cohorts, contenders, unaligned: Vec::new() }
    }

    #[inline(always)]
    fn cohort_of(&self, id: usize) -> &Cohort {
        &self.cohorts[self.contenders[id].cohort as usize]
    }

    #[inline(always)]
    pub fn is_idle(&self, id: usize) -> bool {
        self.contenders[id].state == State::Idle
    }

    /// The slots in which a queue could have sent, on a channel that was last idle at `time`.
    pub fn slots_seen(&self, id: usize, time: f64) -> f64 {
        let cohort = self.cohort_of(id);
        cohort.slots_seen + (time - cohort.idle_from).max(0.0) * self.spacing.slots_a_second
    }

    #[inline(always)]
    fn backoff_of(&self, id: usize) -> Backoff {
        match self.contenders[id].countdown {
            Countdown::Aligned(end) => self.cohort_of(id).backoff(end),
            Countdown::Own(backoff) => backoff,
        }
    }

    /// Has a queue that is in no calendar count `slots` with its cohort.
    #[inline(always)]
    pub fn start_backoff(&mut self, id: usize, slots: u64, is_ready: bool) {
        let contender = &mut self.contenders[id];
        let cohort = &mut self.cohorts[contender.cohort as usize];
        contender.countdown = Countdown::Aligned(cohort.counted + slots);
        contender.state = if is_ready { State::Contending } else { State::Idle };
        if is_ready {
            cohort.calendar.add(id, cohort.counted, slots);
        }
    }

    #[inline(always)]
    pub fn start_own_backoff(&mut self, id: usize, backoff: Backoff, is_ready: bool) {
        let contender = &mut self.contenders[id];
        contender.state = if is_ready { State::Contending } else { State::Idle };
        if let Countdown::Aligned(_) = std::mem::replace(&mut contender.countdown, Countdown::Own(backoff)) {
            self.unaligned.push(id);
        }
    }

    #[inline(always)]
    fn contend(&mut self, id: usize, backoff: Backoff) {
        match self.contenders[id].countdown {
            Countdown::Aligned(_) if backoff.from == self.cohort_of(id).idle_from => {
                self.start_backoff(id, backoff.slots, true);
            }
            _ => self.start_own_backoff(id, backoff, true),
        }
    }

    /// An idle queue has been given a packet. Returns when it will send.
    #[inline(always)]
    pub fn request_on_idle_channel(&mut self, id: usize, arrival: f64, access: &AccessParameters) -> f64 {
        let backoff = self.backoff_of(id).after_arrival(arrival, access, &self.spacing);
        self.contend(id, backoff);
        backoff.end(&self.spacing)
    }

    /// If its count has ended, it draws another.
    #[inline(always)]
    pub fn request_on_busy_channel(&mut self, id: usize, draw: impl FnOnce() -> u64) {
        let backoff = self.backoff_of(id);
        self.contend(id, Backoff { slots: if backoff.slots == 0 { draw() } else { backoff.slots }, ..backoff });
    }

    /// When the next queue sends, if the channel stays idle.
    #[inline(always)]
    pub fn next_start(&self) -> f64 {
        let mut start = f64::INFINITY;
        let mut consider = |backoff: Backoff| {
            let end = backoff.end(&self.spacing);
            start = if end < start { end } else { start };
        };
        self.cohorts
            .iter()
            .filter_map(|cohort| Some(cohort.backoff(cohort.calendar.first_end()?)))
            .for_each(&mut consider);
        self.unaligned.iter().filter(|&&id| !self.is_idle(id)).for_each(|&id| consider(self.backoff_of(id)));
        start
    }

    /// Makes one queue idle whose count ends by `time`, but which another link has left with nothing to send.
    pub fn withdraw_one(&mut self, time: f64, is_ready: impl Fn(usize) -> bool) -> Option<usize> {
        let firsts = self.cohorts.iter().filter_map(|cohort| cohort.calendar.peek());
        let is_spent = |&id: &usize| !self.is_idle(id) && self.backoff_of(id).end(&self.spacing) <= time;
        let id = firsts.chain(self.unaligned.iter().copied()).filter(is_spent).find(|&id| !is_ready(id))?;
        let contender = &mut self.contenders[id];
        contender.state = State::Idle;
        if let Countdown::Aligned(_) = contender.countdown {
            self.cohorts[contender.cohort as usize].calendar.pop();
        }
        Some(id)
    }

    /// Stops every count for a transmission at `start`, and adds the queues that send before they hear it to `senders`.
    #[inline(always)]
    pub fn freeze(&mut self, start: f64, senders: &mut Vec<usize>) {
        let (heard, spacing) = (start + self.spacing.sensing, &self.spacing);
        let mut has_counted = false;
        for cohort in &mut self.cohorts {
            let Some(passed) = spacing.slots_between(cohort.idle_from, heard) else { continue };
            cohort.slots_seen += 1.0 + (start - cohort.idle_from) * spacing.slots_a_second;
            cohort.counted += passed;
            while cohort.calendar.first_end().is_some_and(|end| end <= cohort.counted) {
                let id = cohort.calendar.pop();
                self.contenders[id].state = State::Sending;
                senders.push(id);
            }
            cohort.counted += u64::from(cohort.is_edca);
            has_counted = true;
        }
        if !has_counted {
            // An unaligned queue has started before any cohort could. That takes a slot from each.
            self.cohorts.iter_mut().for_each(|cohort| cohort.slots_seen += 1.0);
        }
        self.align(|access, id, mut backoff| {
            if heard < backoff.from {
                return false;
            }
            let is_ready = !access.is_idle(id);
            if backoff.freeze(heard, access.cohort_of(id).is_edca, &access.spacing) && is_ready {
                let contender = &mut access.contenders[id];
                (contender.countdown, contender.state) = (Countdown::Aligned(0), State::Sending);
                senders.push(id);
            } else {
                access.start_backoff(id, backoff.slots, is_ready);
            }
            true
        });
    }

    /// Lets each cohort count from its AIFS after `idle_from` on. The unaligned queues that were waiting to count
    /// join it, unless they must wait even longer.
    #[inline(always)]
    pub fn resume(&mut self, idle_from: f64) {
        self.cohorts.iter_mut().for_each(|cohort| cohort.idle_from = idle_from + cohort.aifs);
        self.align(|access, id, backoff| {
            let joins = backoff.from <= access.cohort_of(id).idle_from;
            if joins {
                access.start_backoff(id, backoff.slots, !access.is_idle(id));
            }
            joins
        });
    }

    /// Shows each unaligned queue to `step`, which says whether it has aligned it.
    #[inline(always)]
    fn align(&mut self, mut step: impl FnMut(&mut Self, usize, Backoff) -> bool) {
        let mut place = 0;
        while let Some(&id) = self.unaligned.get(place) {
            if step(self, id, self.backoff_of(id)) {
                self.unaligned.swap_remove(place);
            } else {
                place += 1;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::super::tests::{US, best_effort, random, spacing};
    use super::*;

    #[test]
    fn cohorts_send_when_separate_backoffs_would() {
        let kinds = [(43.0, true), (79.0, true), (34.0, false)];
        let kinds = kinds.map(|(aifs, is_edca)| AccessParameters { aifs: aifs * US, is_edca, ..best_effort() });
        let queues: Vec<_> = kinds.iter().cycle().take(9).collect();
        let (mut access, mut random) = (ChannelAccess::new(spacing(), queues.iter().copied()), random());
        let (mut backoffs, mut senders) = ([Backoff::default(); 9], (0..9).collect::<Vec<_>>());
        let (mut idle_from, mut collisions) = (0.0, 0);
        for _ in 0..2000 {
            access.resume(idle_from);
            backoffs.iter_mut().zip(&queues).for_each(|(backoff, queue)| backoff.from = idle_from + queue.aifs);
            let has_collided = senders.len() > 1;
            for id in senders.drain(..) {
                backoffs[id].slots = random.random_range(0..16);
                if has_collided {
                    backoffs[id].from += 47.0 * US;
                    access.start_own_backoff(id, backoffs[id], true);
                } else {
                    access.start_backoff(id, backoffs[id].slots, true);
                }
            }
            let start = backoffs.iter().map(|backoff| backoff.end(&spacing())).fold(f64::INFINITY, f64::min);
            assert_eq!(access.next_start(), start);
            access.freeze(start, &mut senders);
            senders.sort_unstable();
            let sends = |&id: &usize| backoffs[id].freeze(start + spacing().sensing, queues[id].is_edca, &spacing());
            assert_eq!(senders, (0..9).filter(sends).collect::<Vec<_>>());
            (idle_from, collisions) = (start + 500.0 * US, collisions + usize::from(has_collided));
        }
        assert!(collisions > 100);
    }
}
