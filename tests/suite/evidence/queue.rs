//! `queue-sim`

use airsweep::Status;

use super::assert_simulates;
use crate::support::figures::assert_documented;
use crate::support::{assert_close, assert_mentions, eval};

#[test]
fn the_intervals_cover_the_exact_values_as_often_as_they_claim() {
    const SEEDS: usize = 60;
    let queues = "traffic=poisson,video,voice service_scv=0,1,3 service_time_s=0.05 utilisation=0.8 buffer=6";
    let exact = eval("bmap-buffer", queues);
    let rows = eval("queue-sim", &format!("{queues} seconds=300 seed={{from=1,to={SEEDS}}}"));
    let shares = ["empty_prob", "blocking_prob", "queue_length", "delay_s"].map(|name| {
        let covers = |&row: &usize| {
            (rows.get(name, row) - exact.get(name, row / SEEDS)).abs() <= rows.get(&format!("{name}_ci95"), row)
        };
        // Over 540 runs, a share of 95 % has a standard error of 0.94 %.
        let share = (0..rows.len()).filter(covers).count() as f64 / rows.len() as f64;
        assert!((share - 0.95).abs() < 0.03, "{name} is covered in {share} of the runs");
        format!("{:.1} %", 100.0 * share)
    });
    assert_documented(&[format!("| {} |", shares.join(" | "))]);
    assert!(rows.column("drifting").iter().sum::<f64>() < 0.01 * rows.len() as f64);
}

/// The delay of M/M/1 is exponential, with the rate μ − λ.
#[test]
fn an_mm1_queue_has_its_mean_and_quantiles() {
    let rows = eval("queue-sim", "traffic=poisson arrival_rate=500 service_time_s=0.001 buffer=200 seconds=400");
    for (name, expected) in [("delay_s", 0.002), ("wait_s", 0.001), ("queue_length", 1.0), ("empty_prob", 0.5)] {
        assert_simulates(&rows, name, 0, expected);
    }
    for percent in [50, 90, 95, 99] {
        let expected = -0.002 * (1.0 - f64::from(percent) / 100.0).ln();
        assert_close(rows.get(&format!("delay_p{percent}_s"), 0), expected, 0.03);
    }
    // No frame of a million is refused, which does not prove that none ever is.
    assert_eq!(rows.get("blocking_prob", 0), 0.0);
    assert_close(rows.get("blocking_prob_ci95", 0), 3e-6, 0.01);
}

#[test]
fn the_wait_follows_pollaczek_and_khinchine() {
    let rows = eval(
        "queue-sim",
        "traffic=poisson utilisation=0.5 service_time_s=0.001 buffer=999 service_scv=0,0.5,4 seconds=600",
    );
    for (row, scv) in [0.0, 0.5, 4.0].into_iter().enumerate() {
        assert_simulates(&rows, "wait_s", row, 0.001 * (1.0 + scv) / 2.0);
    }
}

#[test]
fn runs_that_are_too_long_or_too_short_are_refused() {
    for (settings, cause) in
        [("service_time_s=1e-9", "events"), ("service_time_s=0.01 service_scv=1e6", "raise `seconds`")]
    {
        let rows = eval("queue-sim", &format!("utilisation=0.5 buffer=5 seconds=100 {settings}"));
        assert_mentions(rows.summary.first_failure(Status::Invalid).unwrap_or_default(), &[cause]);
    }
}

/// With no arrivals, a hundred frames leave one a second, and the window from 5 s to 55 s sees 95 down to 46 of them.
#[test]
fn a_queue_can_start_full() {
    let rows = eval(
        "queue-sim",
        "traffic=poisson arrival_rate=0 service_time_s=1 service_scv=0 buffer=100 seconds=50 start=empty,full",
    );
    assert_eq!(rows.column("queue_length"), [0.0, 70.5]);
}
