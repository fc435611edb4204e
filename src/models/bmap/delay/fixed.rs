//! Fixed service. A frame that arrives v into a service, and needs n more, is delayed by n + 1 − v. One that finds
//! the server idle is delayed by a whole number.

use super::backlog::Backlog;
use crate::models::numerics::distribution::{Distribution, LEAST_SUMMED_TAIL};
use crate::models::numerics::poisson;
use crate::models::numerics::root::find_root;

pub(crate) struct FixedDelay {
    backlog: Backlog,
    /// The frames that are delayed beyond each whole time.
    later: Vec<f64>,
    /// The Poisson chances that are left out.
    cut: f64,
}

impl FixedDelay {
    /// `unlisted` are the frames that need more services than the backlog's table holds.
    pub fn new(backlog: Backlog, unlisted: f64, cut: f64) -> Self {
        let mut later = vec![unlisted; backlog.longest() + 1];
        for time in (0..backlog.longest()).rev() {
            later[time] = later[time + 1] + backlog.idle[time + 1] + backlog.busy_total(time);
        }
        Self { backlog, later, cut }
    }

    /// The time up to which the table tells the tail.
    pub fn horizon(&self) -> f64 {
        self.backlog.longest() as f64
    }

    /// The frames that are delayed beyond a time from `whole` to just short of the next whole number.
    fn later_within(&self, whole: usize) -> impl Fn(f64) -> f64 {
        // The time spent after n events, before v, is the chance of more than n events by then, over θ.
        let (clock, mut sums) = (self.backlog.clock, vec![self.later[whole + 1] + self.backlog.idle[whole + 1]]);
        for (events, rate) in self.backlog.busy(whole).iter().enumerate() {
            sums.push(sums[events] + rate / clock);
        }
        let (end, cut) = ((whole + 1) as f64, self.cut);
        move |time| poisson::mean_of(clock * (end - time), cut, |events| sums[events.min(sums.len() - 1)])
    }
}

impl Distribution for FixedDelay {
    fn tail(&mut self, time: f64) -> Option<f64> {
        let later = match time < self.horizon() {
            true => self.later_within(time as usize)(time),
            false => self.later[self.backlog.longest()],
        };
        Some((later / self.later[0]).clamp(LEAST_SUMMED_TAIL, 1.0))
    }

    /// `None` if it lies beyond the horizon.
    fn quantile(&mut self, level: f64) -> Option<f64> {
        // A whole time that holds just the share asked for must not miss it by rounding.
        let allowed = (1.0 - level) * self.later[0] * (1.0 + 1e-13);
        let next = self.later.iter().position(|&later| later <= allowed)?;
        let (whole, just_before) = (next.checked_sub(1)?, self.later[next] + self.backlog.idle[next]);
        if just_before >= allowed {
            return Some(next as f64);
        }
        let later = self.later_within(whole);
        let [low, high] = [(whole as f64, allowed - self.later[whole]), (next as f64, allowed - just_before)];
        Some(find_root(|time| allowed - later(time), low, high, 1e-10))
    }
}
