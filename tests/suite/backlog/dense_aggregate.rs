//! `dcf-aggregate` as a dense chain on stage and queue, iterated by short steps, sharing no code with the product.

use super::{poisson, stationary};
use crate::support::eval;

const SLOT: f64 = 9e-6;
const SIFS: f64 = 16e-6;
const AIFS: f64 = SIFS + 3.0 * SLOT;
const RADIO: &str = "phy=80211ax mcs=4 payload_bits=12000";

#[derive(Clone, Copy, Debug)]
pub struct DenseStation {
    pub stations: f64,
    pub buffer: usize,
    pub max_aggregate: usize,
    pub window: usize,
    pub doublings: usize,
    pub retry_limit: Option<usize>,
    pub error_prob: f64,
    pub arrival_rate: f64,
}

/// Sums over the attempts.
#[derive(Clone, Default)]
struct Sums {
    slots: f64,
    seconds: f64,
    delivered: f64,
    dropped: f64,
    /// For each length of queue, how often it is left downwards.
    falls: Vec<f64>,
}

impl DenseStation {
    pub fn settings(&self) -> String {
        let Self { stations, buffer, max_aggregate, window, doublings, error_prob, arrival_rate, .. } = self;
        let retry_limit = self.retry_limit.map_or("none".into(), |limit| limit.to_string());
        format!(
            "{RADIO} stations={stations} buffer={buffer} max_aggregate={max_aggregate} window={window} \
             doublings={doublings} retry_limit={retry_limit} frame_error_prob={error_prob} arrival_rate={arrival_rate}"
        )
    }

    /// The law of the sum, with all beyond K put at K.
    fn sum(&self, first: &[f64], second: &[f64]) -> Vec<f64> {
        let mut law = vec![0.0; self.buffer + 1];
        for (one, chance) in first.iter().enumerate() {
            second.iter().enumerate().for_each(|(two, other)| law[(one + two).min(self.buffer)] += chance * other);
        }
        law
    }

    /// The arrivals in a time that is one of several, each with its chance.
    fn arrivals(&self, times: &[(f64, f64)]) -> Vec<f64> {
        let laws = times.iter().map(|&(chance, seconds)| self.sum(&[chance], &poisson(self.arrival_rate * seconds)));
        laws.fold(vec![0.0; self.buffer + 1], |all, law| all.iter().zip(law).map(|(all, one)| all + one).collect())
    }

    /// One pass: the watched station's attempts in a slot for each size, and its outputs.
    fn pass(&self, attempts: &[f64], airtimes: &[(f64, f64)]) -> (Vec<f64>, [(&'static str, f64); 8]) {
        let (buffer, tau, others) = (self.buffer, attempts.iter().sum::<f64>(), self.stations - 1.0);
        let (p, one) = (1.0 - (1.0 - tau).powf(others), others * tau * (1.0 - tau).powf(others - 1.0));
        let sizes: Vec<(f64, (f64, f64))> = attempts.iter().map(|chance| chance / tau).zip(airtimes.to_vec()).collect();
        let mut busy: Vec<(f64, f64)> =
            sizes.iter().map(|(s, (ppdu, reply))| (one * s, ppdu + SIFS + reply + AIFS)).collect();
        for (index, (s, (ppdu, _))) in sizes.iter().enumerate() {
            let up_to: f64 = sizes[..=index].iter().map(|size| size.0).sum();
            busy.push(((p - one).max(0.0) * (up_to.powi(2) - (up_to - s).powi(2)), ppdu + AIFS));
        }
        let slot = [&busy[..], &[(1.0 - p, SLOT)]].concat();
        let (in_slot, mean_slot) =
            (self.arrivals(&slot), slot.iter().map(|(chance, seconds)| chance * seconds).sum::<f64>());
        let last_stage = self.retry_limit.unwrap_or(self.doublings);
        let window = |stage: usize| self.window << stage.min(self.doublings);
        let in_count = |stage: usize| {
            let (mut law, mut in_slots) = (vec![0.0; buffer + 1], vec![1.0 / window(stage) as f64]);
            for _ in 0..window(stage) {
                law.iter_mut().zip(&in_slots).for_each(|(law, chance)| *law += chance);
                in_slots = self.sum(&in_slots, &in_slot);
            }
            law
        };
        let in_aifs = self.arrivals(&[(1.0, AIFS)]);
        let in_waits: Vec<Vec<f64>> = (0..=last_stage).map(|stage| self.sum(&in_count(stage), &in_aifs)).collect();
        let (mut in_busy, in_idle, wakes) = (self.arrivals(&busy), self.arrivals(&[(1.0 - p, SLOT)]), 1.0 - in_slot[0]);
        in_busy[0] = 0.0;
        let slots_asleep = (1.0 + in_busy.iter().sum::<f64>() * (self.window - 1) as f64 / 2.0) / wakes;
        let on_waking: Vec<f64> =
            self.sum(&in_busy, &in_count(0)).iter().zip(in_idle).map(|(a, b)| (a + b) / wakes).collect();

        // State `stage * K + queue - 1` is an attempt.
        let states = (last_stage + 1) * buffer;
        let mut steps = vec![vec![0.0; states]; states];
        let mut sums = vec![Sums { falls: vec![0.0; buffer + 1], ..Sums::default() }; states];
        for (state, (steps, sums)) in steps.iter_mut().zip(&mut sums).enumerate() {
            let (stage, queue) = (state / buffer, state % buffer + 1);
            let frames = queue.min(airtimes.len());
            let (ppdu, reply) = airtimes[frames - 1];
            let collisions = sizes.iter().map(|(s, other)| (p * s, ppdu.max(other.0) + SIFS + SLOT + 20e-6)).collect();
            let mut outcomes: Vec<(usize, Vec<(f64, f64)>)> = vec![(0, collisions)];
            let mut ways = 1.0;
            for through in 0..=frames {
                let chance = ways
                    * (1.0 - self.error_prob).powi(through as i32)
                    * self.error_prob.powi((frames - through) as i32);
                outcomes.push((through, vec![((1.0 - p) * chance, ppdu + SIFS + reply)]));
                ways *= (frames - through) as f64 / (through + 1) as f64;
            }
            for (through, times) in outcomes {
                sums.seconds += times.iter().map(|(chance, seconds)| chance * seconds).sum::<f64>();
                let dropped = if through == 0 && Some(stage) == self.retry_limit { frames } else { 0 };
                let next = if through + dropped > 0 { 0 } else { last_stage.min(stage + 1) };
                for (count, chance) in self.arrivals(&times).into_iter().enumerate() {
                    let before = buffer.min(queue + count);
                    let after = before - through - dropped;
                    sums.falls[after + 1..=before].iter_mut().for_each(|falls| *falls += chance);
                    sums.delivered += chance * through as f64;
                    sums.dropped += chance * dropped as f64;
                    let mut counted = chance * (window(next) - 1) as f64 / 2.0;
                    for (more, other) in in_waits[next].iter().enumerate() {
                        if after + more > 0 {
                            steps[next * buffer + buffer.min(after + more) - 1] += chance * other;
                        } else {
                            counted += chance * other * slots_asleep;
                            steps
                                .iter_mut()
                                .zip(&on_waking[1..])
                                .for_each(|(step, wakes)| *step += chance * other * wakes);
                        }
                    }
                    sums.slots += chance + counted;
                    sums.seconds += chance * AIFS + counted * mean_slot;
                }
            }
        }

        let visits = stationary(steps);
        let total =
            |of: &dyn Fn(&Sums) -> f64| sums.iter().zip(&visits).map(|(sums, visits)| visits * of(sums)).sum::<f64>();
        let (slots, offered) = (total(&|sums| sums.slots), total(&|sums| sums.seconds) * self.arrival_rate);
        let (delivered, dropped) = (total(&|sums| sums.delivered), total(&|sums| sums.dropped));
        let mut own = vec![0.0; airtimes.len()];
        visits
            .iter()
            .enumerate()
            .for_each(|(state, visits)| own[(state % buffer).min(airtimes.len() - 1)] += visits / slots);
        let blocking = 1.0 - (delivered + dropped) / offered;
        let below_full: f64 =
            (1..buffer).map(|queue| queue as f64 * total(&|sums| sums.falls[queue + 1]) / offered).sum();
        let queue_length = below_full + buffer as f64 * blocking;
        let outputs = [
            ("throughput_mbps", self.stations * self.arrival_rate * delivered / offered * 12e-3),
            ("blocking_prob", blocking),
            ("drop_prob", dropped / (delivered + dropped)),
            ("queue_length", queue_length),
            ("delay_s", queue_length / (self.arrival_rate * (1.0 - blocking))),
            ("collision_prob", p),
            ("aggregate_mean", own.iter().zip(1..).map(|(chance, frames)| chance * slots * f64::from(frames)).sum()),
            ("attempt_prob", 1.0 / slots),
        ];
        (own, outputs)
    }

    pub fn outputs(&self) -> [(&'static str, f64); 8] {
        let airtime = |frames: usize| {
            let row = eval("airtime", &format!("{RADIO} max_aggregate={frames}"));
            (row.get("ppdu_us", 0) * 1e-6, row.get("reply_us", 0) * 1e-6)
        };
        let airtimes: Vec<(f64, f64)> = (1..=self.max_aggregate.min(self.buffer)).map(airtime).collect();
        let mut attempts = vec![1e-12; airtimes.len()];
        for _ in 0..20_000 {
            let (own, outputs) = self.pass(&attempts, &airtimes);
            if own.iter().zip(&attempts).map(|(own, old)| (own - old).abs()).sum::<f64>()
                < 1e-11 * own.iter().sum::<f64>()
            {
                return outputs;
            }
            attempts.iter_mut().zip(own).for_each(|(old, own)| *old += 0.4 * (own - *old));
        }
        panic!("the dense chain did not settle for {self:?}")
    }
}
