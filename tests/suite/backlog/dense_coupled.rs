//! `dcf-coupled` for an 802.11b cell as a dense chain, straight from its definition and sharing no code with the product.

use super::{poisson, stationary};

const SLOT: f64 = 20e-6;
const IDLE: usize = 0;
const FIRST_EXCHANGE: usize = 1;

#[derive(Clone, Copy, Debug)]
pub struct DenseCell {
    pub stations: usize,
    pub buffer: usize,
    pub window: usize,
    pub doublings: i32,
    pub retry_limit: Option<i32>,
    pub payload_bits: f64,
    pub rts: bool,
    pub error_prob: f64,
    pub load: f64,
}

/// What one visit to a state brings.
#[derive(Clone, Default)]
struct State {
    seconds: f64,
    frames_held: f64,
    refused: f64,
    /// Set for an exchange: d and p/(1 − p).
    exchange: Option<(f64, f64)>,
}

fn placements(stations: usize, buffer: usize) -> Vec<f64> {
    (0..stations).fold(vec![1.0], |ways, _| {
        (0..ways.len() + buffer).map(|all| (0..=buffer.min(all)).filter_map(|own| ways.get(all - own)).sum()).collect()
    })
}

impl DenseCell {
    pub const HEADER: &str = "stations,buffer,window,doublings,retry_limit,payload_bits,access,frame_error_prob,load\n";

    pub fn line(&self) -> String {
        let Self { stations, buffer, window, doublings, payload_bits, error_prob, load, .. } = self;
        let retry_limit = self.retry_limit.map_or("none".into(), |limit| limit.to_string());
        let access = if self.rts { "rts-cts" } else { "basic" };
        format!("{stations},{buffer},{window},{doublings},{retry_limit},{payload_bits},{access},{error_prob},{load}\n")
    }

    /// T_s and T_c.
    fn durations(&self) -> (f64, f64) {
        let basic = (192.0 + (224.0 + self.payload_bits) / 11.0 + 10.0 + 304.0 + 50.0 + 4.0) * 1e-6;
        if self.rts { (basic + 680e-6, 720e-6) } else { (basic, basic) }
    }

    /// g, d and p among so many busy stations.
    fn contention(&self, busy: f64) -> [f64; 3] {
        let collision_prob = |tau: f64| -((busy - 1.0) * (-tau).ln_1p()).exp_m1();
        let failure_prob = |tau: f64| collision_prob(tau) * (1.0 - self.error_prob) + self.error_prob;
        let (mut tau, mut high) = (0.0, 1.0);
        for _ in 0..70 {
            let middle = 0.5 * (tau + high);
            let (failure, window) = (failure_prob(middle), |stage: i32| self.window << stage.min(self.doublings));
            let (mut attempts, mut slots) = (0.0, 0.0);
            for stage in 0..=self.retry_limit.unwrap_or(self.doublings) {
                let is_endless = self.retry_limit.is_none() && stage == self.doublings;
                let reached = failure.powi(stage) / if is_endless { (1.0 - failure).max(1e-30) } else { 1.0 };
                (attempts, slots) = (attempts + reached, slots + reached * (window(stage) + 1) as f64 / 2.0);
            }
            *(if attempts / slots > middle { &mut tau } else { &mut high }) = middle;
        }
        let (idle, one) = ((1.0 - tau).powf(busy), busy * tau * (1.0 - tau).powf(busy - 1.0));
        let gap = (idle * SLOT + (1.0 - idle - one).max(0.0) * self.durations().1) / one;
        [gap, self.retry_limit.map_or(0.0, |limit| failure_prob(tau).powi(limit + 1)), collision_prob(tau)]
    }

    /// State 2Q is the gap at Q, and 2Q + 1 the exchange.
    fn chain(&self) -> (Vec<State>, Vec<Vec<f64>>) {
        let (top, rate) = (self.stations * self.buffer, self.load * 11e6 / self.payload_bits);
        let (all, others) = (placements(self.stations, self.buffer), placements(self.stations - 1, self.buffer));
        let mut states = vec![State { seconds: 1.0 / rate, ..State::default() }; 2 * top + 2];
        let mut steps = vec![vec![0.0; states.len()]; states.len()];
        steps[IDLE][FIRST_EXCHANGE] = 1.0;
        for level in 1..=top {
            let holding =
                |own: usize| level.checked_sub(own).and_then(|rest| others.get(rest)).unwrap_or(&0.0) / all[level];
            let busy = if level == 1 { 1.0 } else { (self.stations as f64 * (1.0 - holding(0))).max(1.0) };
            let ([gap, drop_prob, collision_prob], full) = (self.contention(busy), holding(self.buffer));
            let (accepted, ending) = (rate * (1.0 - full), 1.0 / (gap * (1.0 - drop_prob)));
            let seconds = 1.0 / (accepted + ending);
            states[2 * level] =
                State { seconds, frames_held: level as f64, refused: rate * full * seconds, exchange: None };
            steps[2 * level][2 * level + 1] = ending * seconds;
            steps[2 * level][2 * (level + 1).min(top)] += accepted * seconds;

            let seconds = self.durations().0 * (1.0 - drop_prob);
            let exchange = Some((drop_prob, collision_prob / (1.0 - collision_prob)));
            let mut state = State { seconds, frames_held: level as f64, refused: rate * full * seconds, exchange };
            for (count, chance) in poisson(accepted * seconds).into_iter().enumerate() {
                let staying = count.min(top - level);
                state.frames_held += chance * staying as f64 * (1.0 - (staying + 1) as f64 / (2 * count + 2) as f64);
                state.refused += chance * (count - staying) as f64;
                steps[2 * level + 1][2 * (level + staying)] += chance * self.error_prob;
                steps[2 * level + 1][2 * (level + staying - 1)] += chance * (1.0 - self.error_prob);
            }
            states[2 * level + 1] = state;
        }
        (states[FIRST_EXCHANGE], steps[FIRST_EXCHANGE]) = (states[3].clone(), steps[3].clone());
        (states, steps)
    }

    pub fn outputs(&self) -> [(&'static str, f64); 7] {
        let (states, steps) = self.chain();
        let visits = stationary(steps.clone());
        let sum = |of: &dyn Fn(&State) -> f64| {
            states.iter().zip(&visits).map(|(state, visits)| visits * of(state)).sum::<f64>()
        };
        let (seconds, exchanges) = (sum(&|state| state.seconds), sum(&|state| state.exchange.map_or(0.0, |_| 1.0)));
        let (backlog, leaving) =
            (sum(&|state| state.seconds * state.frames_held) / seconds, exchanges * (1.0 - self.error_prob) / seconds);
        let drop_prob = sum(&|state| state.exchange.map_or(0.0, |exchange| exchange.0)) / exchanges;
        let odds = sum(&|state| state.exchange.map_or(0.0, |exchange| exchange.1)) / exchanges;
        [
            ("throughput_mbps", leaving * (1.0 - drop_prob) * self.payload_bits * 1e-6),
            ("blocking_prob", sum(&|state| state.refused) / seconds * states[IDLE].seconds),
            ("drop_prob", drop_prob),
            ("queue_length", backlog / self.stations as f64),
            ("delay_s", backlog / leaving),
            ("collision_prob", odds / (1.0 + odds)),
            ("congestion_time_s", self.congestion_time(&states, steps)),
        ]
    }

    /// The time between passings, if each starts the cell again from idle.
    fn congestion_time(&self, states: &[State], mut steps: Vec<Vec<f64>>) -> f64 {
        let below = 2 * (self.stations * self.buffer / 2).max(1) + 2;
        steps.truncate(below);
        let passing: Vec<f64> = steps.iter_mut().map(|row| row.split_off(below).iter().sum()).collect();
        steps.iter_mut().zip(&passing).for_each(|(row, passing)| row[IDLE] += passing);
        let visits = stationary(steps);
        let seconds: f64 = visits.iter().zip(states).map(|(visits, state)| visits * state.seconds).sum();
        let time = seconds / visits.iter().zip(&passing).map(|(visits, passing)| visits * passing).sum::<f64>();
        if time.is_finite() { time } else { f64::NAN }
    }
}
