//! Which receiver a queue serves next.
//!
//! Airtime fairness is the idea of Høiland-Jørgensen and others, "Ending the Anomaly" (2017). It is kept here as
//! start-time fair queueing: a receiver that was idle can neither save up airtime nor shed what it owes.

use std::collections::VecDeque;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Policy {
    OldestPacket,
    LeastAirtime,
}

#[derive(Clone, Copy)]
struct Account {
    /// NaN unless the receiver is in the order.
    key: f64,
    airtime: f64,
}

pub(super) struct Scheduler {
    pub policy: Policy,
    /// The receivers that have a packet ready, by rising key. Equal keys stand in the order in which they came.
    order: VecDeque<(f64, u32)>,
    accounts: Vec<Account>,
    /// Just under the least airtime of a receiver in the order when one was last served, and the most of any receiver.
    level: f64,
    most_airtime: f64,
}

impl Scheduler {
    pub fn new(policy: Policy) -> Self {
        Self { policy, order: VecDeque::new(), accounts: Vec::new(), level: 0.0, most_airtime: 0.0 }
    }

    pub fn add_receiver(&mut self) {
        self.accounts.push(Account { key: f64::NAN, airtime: 0.0 });
    }

    #[inline]
    pub fn order(&self) -> impl Iterator<Item = usize> {
        self.order.iter().map(|&(_, receiver)| receiver as usize)
    }

    #[inline]
    pub fn is_waiting(&self, receiver: usize) -> bool {
        !self.accounts[receiver].key.is_nan()
    }

    /// `oldest` is the arrival of the first packet that the receiver has ready, if it has one.
    #[inline]
    pub fn update(&mut self, receiver: usize, oldest: Option<f64>) {
        let account = &mut self.accounts[receiver];
        let key = match (oldest, self.policy) {
            (None, _) => f64::NAN,
            (Some(arrival), Policy::OldestPacket) => arrival,
            (Some(_), Policy::LeastAirtime) if account.key.is_nan() => account.airtime.max(self.level),
            (Some(_), Policy::LeastAirtime) => account.airtime,
        };
        let old_key = std::mem::replace(&mut account.key, key);
        if key == old_key {
            return;
        }
        let is_it = |&(_, other): &(f64, u32)| other as usize == receiver;
        if !old_key.is_nan() && self.order.pop_front_if(|first| is_it(first)).is_none() {
            self.order.remove(self.order.iter().rposition(is_it).unwrap_or_default());
        }
        if !key.is_nan() {
            if self.policy == Policy::LeastAirtime {
                account.airtime = key;
            }
            match self.order.back() {
                Some(&(last, _)) if last > key => {
                    self.order.insert(self.order.partition_point(|&(other, _)| other <= key), (key, receiver as u32));
                }
                _ => self.order.push_back((key, receiver as u32)),
            }
        }
    }

    /// For a receiver in the order. [`Self::update`] must follow.
    #[inline]
    pub fn charge(&mut self, receiver: usize, airtime: f64) {
        // Alike busy receivers tie exactly, and a newcomer that tied with them would wait for them all.
        self.level = self.order.front().map_or(self.level, |&(least, _)| self.level.max(least.next_down()));
        self.accounts[receiver].airtime += airtime;
        self.most_airtime = self.most_airtime.max(self.accounts[receiver].airtime);
    }

    /// Nobody was kept waiting by a queue that has emptied.
    #[inline]
    pub fn forgive(&mut self) {
        self.level = self.most_airtime;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn scheduler(policy: Policy) -> Scheduler {
        let mut scheduler = Scheduler::new(policy);
        (0..3).for_each(|_| scheduler.add_receiver());
        scheduler
    }

    /// Serves the first receiver, which stays busy, for its entry in `airtimes`.
    fn serve(scheduler: &mut Scheduler, airtimes: [f64; 3]) -> usize {
        let receiver = scheduler.order().next().unwrap();
        scheduler.charge(receiver, airtimes[receiver]);
        scheduler.update(receiver, Some(0.0));
        receiver
    }

    #[test]
    fn the_oldest_packet_goes_first() {
        let mut scheduler = scheduler(Policy::OldestPacket);
        [(0, 3.0), (1, 1.0), (2, 2.0)].into_iter().for_each(|(id, arrival)| scheduler.update(id, Some(arrival)));
        assert_eq!(scheduler.order().collect::<Vec<_>>(), [1, 2, 0]);
        scheduler.update(1, None);
        scheduler.update(0, Some(0.5));
        assert_eq!(scheduler.order().collect::<Vec<_>>(), [0, 2]);
    }

    #[test]
    fn busy_receivers_get_equal_airtime_and_an_idle_one_saves_none() {
        let (mut scheduler, airtimes) = (scheduler(Policy::LeastAirtime), [1.0, 4.0, 2.0]);
        let turns = |scheduler: &mut Scheduler, count| {
            let served: Vec<usize> = (0..count).map(|_| serve(scheduler, airtimes)).collect();
            [0, 1, 2].map(|receiver| served.iter().filter(|&&other| other == receiver).count())
        };
        (0..2).for_each(|receiver| scheduler.update(receiver, Some(0.0)));
        assert_eq!(turns(&mut scheduler, 100), [80, 20, 0]);
        scheduler.update(2, Some(0.0));
        assert_eq!(turns(&mut scheduler, 1), [0, 0, 1]);
        assert_eq!(turns(&mut scheduler, 70), [40, 10, 20]);
    }

    #[test]
    fn a_receiver_that_was_idle_goes_before_busy_ones_that_tie() {
        let mut scheduler = scheduler(Policy::LeastAirtime);
        (0..2).for_each(|receiver| scheduler.update(receiver, Some(0.0)));
        assert_eq!([(); 3].map(|()| serve(&mut scheduler, [1.0; 3])), [0, 1, 0]);
        scheduler.update(2, Some(0.0));
        assert_eq!(scheduler.order().collect::<Vec<_>>(), [2, 1, 0]);
    }
}
