//! Cells whose folds lie early, late or close together, against a fine scan of their equations.

use std::collections::HashMap;

use airsweep::Options;

use crate::support::*;

/// An 802.11b cell of M/M/1/K stations with no retry limit and `collision_wait = difs`.
struct Cell {
    is_bursty: bool,
    settings: &'static str,
}

impl Cell {
    /// Whether F(τ) > τ, as a function of τ and the arrival rate.
    fn rises(&self) -> impl Fn(f64, f64) -> bool {
        let given: HashMap<&str, &str> = self.settings.split(' ').map(|pair| pair.split_once('=').unwrap()).collect();
        let [stations, buffer, window, doublings, payload_bits, slot] =
            ["stations", "buffer", "window", "doublings", "payload_bits", "slot_us"]
                .map(|name| given[name].parse::<f64>().unwrap());
        let data = 192.0 + (224.0 + payload_bits) / 11.0;
        let (success, collision) =
            if given["access"] == "basic" { (data + 368.0, data + 52.0) } else { (data + 1048.0, 404.0) };
        let is_bursty = self.is_bursty;
        move |tau, rate| {
            let clear = (1.0 - tau).powf(stations - 1.0);
            let (p, one) = (1.0 - clear, (stations - 1.0) * tau * clear / (1.0 - tau));
            let mean_slot = 1e-6 * (clear * slot + one * success + (p - one) * collision);
            let stage = |stage: i32| p.powi(stage) * (window * 2f64.powi(stage) + 1.0) / 2.0;
            let slots = (0..doublings as i32).map(stage).sum::<f64>() + stage(doublings as i32) / clear;
            let rho = rate * ((slots - 1.0 / clear) * mean_slot + 1e-6 * (p / clear * collision + success));
            let empty = |states: f64| (rho - 1.0) / (states * rho.ln()).exp_m1();
            match is_bursty {
                true => (1.0 - empty(buffer + 1.0)) / (clear * slots) > tau,
                false => 1.0 / (clear * (slots - empty(buffer) / (-rate * mean_slot).exp_m1())) > tau,
            }
        }
    }

    fn solve(&self, rates: &[f64], branch: &str, options: &Options) -> Rows {
        let (model, queue) =
            if self.is_bursty { ("dcf-bursty", "traffic=poisson") } else { ("dcf-poisson", "service=exponential") };
        let rates = format!("{rates:?}").replace(' ', "");
        // No frame is as long as some of these, so a slower rate gives a usual one the same airtime.
        let slowed = |pair: &str| match pair.strip_prefix("payload_bits=") {
            Some(bits) => format!("data_rate_mbps={}", 11.0 * 8224.0 / (224.0 + bits.parse::<f64>().unwrap())),
            None => pair.into(),
        };
        let cell = self.settings.split(' ').map(slowed).collect::<Vec<_>>().join(" ");
        let settings = format!("{cell} {queue} difs_us=50 collision_wait=difs branch={branch} arrival_rate={rates}");
        eval_with(model, &settings, options)
    }

    /// The rates are solved as one run, and just one of them must be bistable.
    fn check(&self, rates: &[f64], options: &Options) {
        let rises = self.rises();
        let taus: Vec<f64> = (0..100_000).map(|step| 0.9 * 0.9998f64.powi(step)).rev().collect();
        let brackets = |&rate: &f64| -> Vec<&[f64]> {
            taus.windows(2).filter(|pair| rises(pair[0], rate) && !rises(pair[1], rate)).collect()
        };
        let stable: Vec<_> = rates.iter().map(brackets).collect();
        assert_eq!(stable.iter().filter(|roots| roots.len() > 1).count(), 1, "{}: {stable:?}", self.settings);
        for branch in ["low", "high"] {
            let rows = self.solve(rates, branch, options);
            for (row, roots) in stable.iter().enumerate() {
                let wanted = roots[if branch == "low" { 0 } else { roots.len() - 1 }];
                let (tau, bistable) = (rows.get("attempt_prob", row), rows.get("bistable", row) == 1.0);
                assert!(
                    (wanted[0]..=wanted[1]).contains(&tau) && bistable == (roots.len() > 1),
                    "{}, {branch} at {}: {tau} and {bistable}, not in {roots:?}",
                    self.settings,
                    rates[row]
                );
            }
        }
    }
}

fn check_all(is_bursty: bool, cases: &[(&'static str, &[f64])]) {
    for options in std::iter::once(cpu()).chain(gpu()) {
        for &(settings, rates) in cases {
            Cell { is_bursty, settings }.check(rates, &options);
        }
    }
}

#[test]
fn a_run_does_not_step_over_the_narrow_band_of_a_small_window() {
    check_all(
        true,
        &[
            (
                "stations=12 buffer=381 window=1 doublings=14 payload_bits=11000 slot_us=20 access=basic",
                &[35.39, 35.44, 35.49],
            ),
            (
                "stations=40 buffer=16 window=2 doublings=20 payload_bits=2100 slot_us=50 access=basic",
                &[22.9, 23.1736, 23.21],
            ),
        ],
    );
}

#[test]
fn roots_below_the_peak_are_found_when_slots_are_long() {
    check_all(
        true,
        &[
            ("stations=82 buffer=6 window=1 doublings=13 payload_bits=318 slot_us=9000 access=basic", &[1.45]),
            ("stations=22 buffer=17 window=1 doublings=9 payload_bits=322 slot_us=65000 access=basic", &[1.05]),
        ],
    );
}

#[test]
fn both_ends_of_the_band_are_found_when_collisions_cost_next_to_nothing() {
    check_all(
        false,
        &[
            (
                "stations=3 buffer=870 window=16 doublings=16 payload_bits=19000000 slot_us=75 access=rts-cts",
                &[0.193_608],
            ),
            (
                "stations=2 buffer=52 window=12 doublings=13 payload_bits=9700000 slot_us=20 access=rts-cts",
                &[0.568_767],
            ),
            ("stations=4 buffer=4060 window=1 doublings=7 payload_bits=74000 slot_us=1 access=rts-cts", &[30.573_83]),
            ("stations=3 buffer=320 window=6 doublings=9 payload_bits=2300000 slot_us=7 access=rts-cts", &[1.587_857]),
            (
                "stations=156 buffer=913 window=8 doublings=19 payload_bits=610000 slot_us=1 access=rts-cts",
                &[0.112_578_986],
            ),
        ],
    );
}

/// The two upper roots are within 1e-6 of each other, at the corner where the queue fills.
#[test]
fn the_middle_root_is_never_given() {
    let settings = "stations=171 buffer=37 window=1 doublings=1 payload_bits=2000000 slot_us=2 access=rts-cts";
    let (cell, rate) = (Cell { is_bursty: false, settings }, 1.621_211_799_297_007_6e-78);
    let rows = cell.solve(&[rate], "high", &cpu());
    let (tau, rises) = (rows.get("attempt_prob", 0), cell.rises());
    assert!(tau > 0.6 && rises(tau * (1.0 - 1e-9), rate) && !rises(tau * (1.0 + 1e-9), rate), "{tau}");
}
