//! A periodic source whose phase wanders.
//!
//! Sources of one period and fixed phases keep their order for ever, so a run would show one outcome of many. A phase
//! is therefore drawn again and again. The source glides there over some periods, since a jump would bunch its packets.

use rand::RngExt;

use super::Random;

/// So a gap is within 1/64 of the period.
const PERIODS_IN_A_GLIDE: u32 = 32;

#[derive(Clone, Copy)]
pub(super) struct Periodic {
    period: f64,
    gap: f64,
    gaps_left: u32,
}

impl Periodic {
    /// With the time of its first arrival.
    pub fn start(period: f64, random: &mut Random) -> (Self, f64) {
        (Self { period, gap: period, gaps_left: 0 }, period * random.random::<f64>())
    }

    #[inline]
    pub fn next_gap(&mut self, random: &mut Random) -> f64 {
        if self.gaps_left == 0 {
            let shift = random.random::<f64>() - 0.5;
            self.gap = self.period * (1.0 + shift / f64::from(PERIODS_IN_A_GLIDE));
            self.gaps_left = PERIODS_IN_A_GLIDE;
        }
        self.gaps_left -= 1;
        self.gap
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    #[test]
    fn it_keeps_its_rate_and_its_gaps_and_meets_another_at_every_phase() {
        let random = &mut Random::seed_from_u64(1);
        let (mut sources, mut tenths) = ([0; 2].map(|_| Periodic::start(1.0, random)), [0.0; 10]);
        let periods = 400_000.0;
        for _ in 0..periods as u32 {
            for (source, time) in &mut sources {
                let gap = source.next_gap(random);
                assert!((gap - 1.0).abs() <= 1.0 / 64.0);
                *time += gap;
            }
            tenths[(10.0 * (sources[0].1 - sources[1].1).rem_euclid(1.0)) as usize] += 1.0 / periods;
        }
        assert!(sources.iter().all(|(_, time)| (time / periods - 1.0).abs() < 3e-4));
        assert!(tenths.iter().all(|share| (share - 0.1).abs() < 0.007), "{tenths:?}");
    }
}
