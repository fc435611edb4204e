//! `dcf-poisson` for a cell of 802.11b or ax, straight from its equations: slow, plain, and sharing no code with the product.

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::{Random, log_uniform};

/// At MCS 11 and 80 MHz.
const AX_BITS_PER_SYMBOL: f64 = 8166.0;
pub const HEADER: &str = "stations,buffer,window,doublings,retry_limit,payload_bits,access,collision_wait,service,phy,mcs,width_mhz,max_aggregate,frame_error_prob,load,branch\n";

#[derive(Clone, Copy, Debug)]
pub struct ReferenceCell {
    pub stations: f64,
    pub buffer: usize,
    pub window: usize,
    pub doublings: usize,
    pub retry_limit: Option<usize>,
    pub payload_bits: f64,
    pub rts: bool,
    pub eifs: bool,
    pub exact: bool,
    pub is_ax: bool,
    pub error: f64,
}

fn product(a: &[f64], b: &[f64]) -> Vec<f64> {
    (0..a.len()).map(|k| (0..=k).map(|j| a[j] * b[k - j]).sum()).collect()
}

fn blend(a: &[f64], a_weight: f64, b: &[f64], b_weight: f64) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a * a_weight + b * b_weight).collect()
}

fn poisson(mean: f64, terms: usize) -> Vec<f64> {
    let mut log_term = -mean;
    (1..=terms)
        .map(|k| {
            let term = log_term.exp();
            log_term += (mean / k as f64).ln();
            term
        })
        .collect()
}

/// The arrivals in 0 to `window` − 1 slots, by splitting the window in two.
fn countdown(window: usize, per_slot: f64, terms: usize) -> Vec<f64> {
    if window == 1 {
        return poisson(0.0, terms);
    }
    let half = countdown(window / 2, per_slot, terms);
    let even = blend(&half, 1.0, &product(&half, &poisson(per_slot * (window / 2) as f64, terms)), 1.0);
    let last = poisson(per_slot * (window - 1) as f64, terms);
    blend(&even, (window / 2) as f64 / window as f64, &last, (window % 2) as f64 / window as f64)
}

impl ReferenceCell {
    pub fn random(random: &mut Random, most_stations: f64, most_buffer: f64, exact: bool) -> Self {
        Self {
            stations: log_uniform(random, 1.0, most_stations).round(),
            buffer: log_uniform(random, 1.0, most_buffer).round() as usize,
            window: if random.random() { 1 << random.random_range(2..10) } else { random.random_range(2..200) },
            doublings: random.random_range(0..8),
            retry_limit: *[None, None, None, Some(0), Some(2), Some(4), Some(7), Some(20)].choose(random).unwrap(),
            payload_bits: log_uniform(random, 200.0, 32_000.0).round(),
            rts: random.random_bool(0.25),
            eifs: random.random(),
            exact,
            is_ax: false,
            error: 0.0,
        }
    }

    /// As [`Self::random`], and now and then with the short times of 802.11ax, or with frame errors.
    pub fn with_any_radio(random: &mut Random, most_stations: f64, most_buffer: f64, exact: bool) -> Self {
        let error = *[0.0, 0.0, 0.0, 0.0, 0.02, 0.2, 0.5, 0.9].choose(random).unwrap();
        Self { is_ax: random.random_bool(0.3), error, ..Self::random(random, most_stations, most_buffer, exact) }
    }

    /// A line under [`HEADER`].
    pub fn line(&self, load: f64, branch: &str) -> String {
        let Self { stations, buffer, window, doublings, payload_bits, error, .. } = self;
        let radio = if self.is_ax { "80211ax,11,80,1" } else { "80211b,,," };
        let retries = self.retry_limit.map_or("none".into(), |limit| limit.to_string());
        let access = if self.rts { "rts-cts" } else { "basic" };
        let (wait, service) =
            (if self.eifs { "eifs" } else { "difs" }, if self.exact { "exact" } else { "exponential" });
        format!(
            "{stations},{buffer},{window},{doublings},{retries},{payload_bits},{access},{wait},{service},{radio},{error},{load:e},{branch}\n"
        )
    }

    fn success_and_collision(&self) -> (f64, f64) {
        if self.is_ax {
            let bits = 22.0 + 8.0 * (34.0 + (self.payload_bits / 8.0).ceil());
            let data = 43.2 + 13.6 * (bits / AX_BITS_PER_SYMBOL).ceil();
            let (first, handshake) = if self.rts { (28.0, 88.0) } else { (data, 0.0) };
            return ((handshake + data + 87.0) * 1e-6, (first + if self.eifs { 87.0 } else { 43.0 }) * 1e-6);
        }
        let data = 192.0 + (224.0 + self.payload_bits) / 11.0;
        let basic = data + 10.0 + 304.0 + 50.0 + 4.0;
        let (success, collision) = match (self.rts, self.eifs) {
            (false, true) => (basic, basic),
            (false, false) => (basic, data + 52.0),
            (true, eifs) => {
                (basic + 352.0 + 304.0 + 24.0, if eifs { 352.0 + 10.0 + 304.0 + 54.0 } else { 352.0 + 52.0 })
            }
        };
        (success * 1e-6, collision * 1e-6)
    }

    fn window_at(&self, stage: usize) -> usize {
        self.window << stage.min(self.doublings)
    }

    fn arrivals(&self, rate: f64, clear: f64, slot: f64) -> Vec<f64> {
        let (terms, succeeds) = (self.buffer, clear * (1.0 - self.error));
        let (success, collision) = self.success_and_collision();
        let (success, collision) = (poisson(rate * success, terms), poisson(rate * collision, terms));
        let failure = blend(&collision, 1.0 - clear, &success, clear * self.error);
        let stage = |stage: usize, next: &[f64]| {
            product(
                &countdown(self.window_at(stage), rate * slot, terms),
                &blend(&success, succeeds, &product(&failure, next), 1.0),
            )
        };
        let mut rest = poisson(0.0, terms);
        if self.retry_limit.is_none() {
            let wait = countdown(self.window_at(self.doublings), rate * slot, terms);
            let (done, again) = (product(&wait, &success), product(&wait, &failure));
            for k in 0..terms {
                rest[k] = (succeeds * done[k] + (0..k).map(|j| rest[j] * again[k - j]).sum::<f64>()) / (1.0 - again[0]);
            }
        }
        (0..self.retry_limit.map_or(self.doublings, |limit| limit + 1))
            .rev()
            .fold(rest, |next, index| stage(index, &next))
    }

    /// λ, 1 − p and E.
    fn surroundings(&self, tau: f64, load: f64) -> (f64, f64, f64) {
        let (idle_slot, rate_mbps) = if self.is_ax { (9e-6, AX_BITS_PER_SYMBOL / 13.6) } else { (20e-6, 11.0) };
        let (others, rate) = (self.stations - 1.0, load * rate_mbps * 1e6 / (self.stations * self.payload_bits));
        let (success, collision) = self.success_and_collision();
        let clear = (others * (-tau).ln_1p()).exp().max(1e-200);
        let (p, one) = (1.0 - clear, others * tau * clear / (1.0 - tau));
        (rate, clear, clear * idle_slot + one * success + (p - one) * collision)
    }

    /// The blocking under exact service, from positive terms and the first `terms` chances of the arrivals.
    pub fn blocking(&self, tau: f64, load: f64, terms: usize) -> f64 {
        let (rate, clear, slot) = self.surroundings(tau, load);
        let arrivals = Self { buffer: terms, ..*self }.arrivals(rate, clear, slot);
        let at_least: Vec<f64> = (0..terms).map(|k| arrivals[k..].iter().sum()).collect();
        let mut lengths = vec![1.0];
        for k in 1..self.buffer {
            lengths.push((0..k).map(|j| lengths[j] * at_least[k + 1 - j.max(1)]).sum::<f64>() / arrivals[0]);
        }
        let refused = |j: usize| lengths[j] * at_least[self.buffer + 1 - j.max(1)..].iter().sum::<f64>();
        let lost = (0..self.buffer).map(refused).sum::<f64>() / lengths.iter().sum::<f64>();
        lost / (1.0 + lost)
    }

    /// F(τ)/τ − 1.
    pub fn gap(&self, tau: f64, load: f64) -> f64 {
        let ((rate, clear, slot), (success, collision)) = (self.surroundings(tau, load), self.success_and_collision());
        let p = 1.0 - clear;
        let last = self.retry_limit.unwrap_or(self.doublings);
        let succeeds = clear * (1.0 - self.error);
        let weight = |stage: usize| {
            (1.0 - succeeds).powi(stage as i32)
                / if stage == last && self.retry_limit.is_none() { succeeds } else { 1.0 }
        };
        let attempts: f64 = (0..=last).map(weight).sum();
        let slots: f64 = (0..=last).map(|stage| weight(stage) * (self.window_at(stage) + 1) as f64 / 2.0).sum();
        let rho = rate * ((slots - attempts) * slot + attempts * (p * collision + clear * success));

        let empty = if self.exact {
            let arrivals = self.arrivals(rate, clear, slot);
            let at_least: Vec<f64> = arrivals
                .iter()
                .scan(1.0, |left, term| Some(std::mem::replace(left, (*left - term).max(0.0))))
                .collect();
            let mut lengths = vec![1.0];
            while lengths.len() < self.buffer && lengths[lengths.len() - 1] < 1e40 {
                let k = lengths.len();
                lengths.push(
                    (at_least[k] + (1..k).map(|j| lengths[j] * at_least[k - j + 1]).sum::<f64>())
                        / arrivals[0].max(1e-200),
                );
            }
            1.0 / lengths.iter().sum::<f64>()
        } else {
            (rho - 1.0) / (self.buffer as f64 * rho.ln()).exp_m1()
        };
        attempts / (slots - empty / (-rate * slot).exp_m1()) / tau - 1.0
    }

    /// The load at which `tau` is a fixed point. Infinite beyond saturation.
    fn load_at(&self, tau: f64) -> f64 {
        let (mut low, mut high) = (1e-5f64, 1e3f64);
        if self.gap(tau, high) < 0.0 {
            return f64::INFINITY;
        }
        while high / low > 1.0 + 1e-8 {
            let middle = (low * high).sqrt();
            *(if self.gap(tau, middle) < 0.0 { &mut low } else { &mut high }) = middle;
        }
        high
    }

    /// Each (τ, load) at which load(τ) turns, by a scan in steps of 2 %.
    pub fn folds(&self) -> Vec<(f64, f64)> {
        let taus =
            std::iter::successors(Some(0.01 / self.stations), |tau| Some(tau * 1.02)).take_while(|&tau| tau < 0.9);
        let curve: Vec<(f64, f64)> =
            taus.map(|tau| (tau, self.load_at(tau))).take_while(|(_, load)| load.is_finite()).collect();
        let turns = curve.windows(3).filter(|three| (three[1].1 > three[0].1) != (three[2].1 > three[1].1));
        turns.map(|three| three[1]).collect()
    }

    /// Brackets of the roots, from a scan in steps of `ratio`.
    pub fn roots(&self, load: f64, ratio: f64) -> Vec<(f64, f64)> {
        let top = 2.0 / (self.window + 1) as f64 * ratio;
        let taus = std::iter::successors(Some((0.005 / self.stations).min(0.5 * top)), |tau| Some(tau * ratio))
            .take_while(|&tau| tau < top * ratio);
        let signs: Vec<(f64, bool)> =
            std::iter::once((0.0, true)).chain(taus.map(|tau| (tau, self.gap(tau, load) > 0.0))).collect();
        signs.windows(2).filter(|pair| pair[0].1 != pair[1].1).map(|pair| (pair[0].0, pair[1].0)).collect()
    }
}
