use super::reference::{Traffic, expect, list, moments, published};
use crate::support::golden::{check, compare, on_cpu};
use crate::support::{Rows, agree, assert_close, cpu, eval, instruction_sets, log_uniform, seeded, solve};

const OUTPUTS: &str = "['empty_prob', 'blocking_prob', 'queue_length', 'delay_s', 'queue_distribution']";

fn sweep(traffic: &Traffic, parameters: &str) -> String {
    format!("model = 'bmap-buffer'\n[parameters]\ntraffic = 'x'\n{parameters}{}", traffic.table("x"))
}

#[track_caller]
fn expect_the_whole_chain(traffic: &Traffic, utilisation: f64, stages: usize, buffer: usize) {
    let rate = traffic.solve(1.0, 1, 1).rate();
    let (service_time, scv) = (utilisation / rate, 1.0 / stages as f64);
    let parameters = format!("service_time_s = {service_time:e}\nservice_scv = {scv}\nbuffer = {buffer}");
    let rows = solve(&format!("outputs = {OUTPUTS}\n{}", sweep(traffic, &parameters)));
    let chain = traffic.solve(service_time, stages, buffer);
    let lengths = chain.lengths();
    let (length, blocking) = (moments(&lengths).0, chain.blocking());
    let delay = length / (rate * (1.0 - blocking));
    expect(
        &rows,
        0,
        &[("empty_prob", lengths[0]), ("blocking_prob", blocking), ("queue_length", length), ("delay_s", delay)],
    );
    let found = list(&rows, "queue_distribution", 0);
    assert_eq!(found.len(), lengths.len());
    assert!(found.iter().zip(&lengths).all(|(&found, &right)| on_cpu("", found, right)), "{parameters}");
}

#[test]
fn golden_steady_states_and_transients() {
    let tolerance = |_: &str, found: f64, right: f64| agree(found, right, 1e-6, 0.0) || (found - right).abs() <= 1e-8;
    for options in instruction_sets() {
        check("bmap-buffer", "model = 'bmap-buffer'", &options, &on_cpu);
        check("bmap-buffer.transient", "model = 'bmap-buffer'", &options, &tolerance);
    }
}

#[test]
fn figures_from_other_tools() {
    let rows = solve(&sweep(&published(&[1.0]), "service_time_s = 0.2\nbuffer = 50"));
    assert_close(rows.get("queue_length", 0), 7.338069043509, 1e-12);
    let rows = eval("bmap-buffer", "traffic=poisson arrival_rate=0.9 service_time_s=1 service_scv=0.5 buffer=50");
    assert_close(rows.get("queue_length", 0), 6.930868631688, 1e-12);
    assert_close(rows.get("blocking_prob", 0), 9.72186e-5, 1e-6);
    let rows = eval("bmap-buffer", "traffic=poisson utilisation=0.3 service_time_s=1 buffer=50");
    assert_close(rows.get("blocking_prob", 0), 5.0252859e-27, 1e-8);
}

#[test]
fn poisson_traffic_gives_mm1k() {
    let mut random = seeded(2);
    let drawn: Vec<(f64, i32)> =
        (0..30).map(|_| (log_uniform(&mut random, 0.01, 30.0), log_uniform(&mut random, 1.0, 150.0) as i32)).collect();
    // The last three block 1e-40, are overloaded with a long buffer, and have the longest buffer.
    for (rho, buffer) in drawn.into_iter().chain([(0.1, 40), (1.3, 2000), (0.9999, 100_000)]) {
        let rows =
            eval("bmap-buffer", &format!("traffic=poisson utilisation={rho} service_time_s=0.01 buffer={buffer}"));
        let weights: Vec<f64> = (0..=buffer).map(|length| rho.powf(length.into())).collect();
        let total: f64 = weights.iter().sum();
        let full = weights[buffer as usize] / total;
        let length = moments(&weights).0;
        expect(
            &rows,
            0,
            &[("empty_prob", 1.0 / total), ("blocking_prob", full), ("full_prob", full), ("queue_length", length)],
        );
    }
}

#[test]
fn random_traffic_matches_the_whole_chain() {
    let mut random = seeded(3);
    for case in 0..72 {
        let switching = [1.0, 1e-3, 1e-12][case % 3];
        let traffic = Traffic::random(&mut random, 1 + case % 8, 1 + case % 5, switching);
        let (utilisation, buffer) = (log_uniform(&mut random, 0.02, 5.0), log_uniform(&mut random, 1.0, 40.0));
        expect_the_whole_chain(&traffic, utilisation, 1 + (case / 24), buffer as usize);
    }
}

#[test]
fn extremes_match_the_whole_chain() {
    let mut random = seeded(4);
    for stages in [1, 2] {
        expect_the_whole_chain(&published(&[0.5, 0.3, 0.2]), 3.0, stages, 2000);
        expect_the_whole_chain(&published(&[1.0]), 0.05, stages, 50);
        expect_the_whole_chain(&Traffic::random(&mut random, 2, 64, 0.1), 0.7, stages, 70);
    }
    expect_the_whole_chain(&Traffic::random(&mut random, 64, 2, 0.1), 0.7, 1, 3);
}

#[test]
fn frames_in_equal_frames_out_under_any_service() {
    let rows = eval(
        "bmap-buffer",
        "traffic=video,voice service_time_s=0.01 service_scv=0,0.3,1,5 buffer=1,2,30 utilisation=1e-6,0.5,1,4,30",
    );
    for row in 0..rows.len() {
        let admitted = rows.get("utilisation", row) * (1.0 - rows.get("blocking_prob", row));
        assert_close(admitted, 1.0 - rows.get("empty_prob", row), 1e-8);
    }
    // With more than 700 arrivals in a service, the chance of none is beyond f64.
    let rows = eval("bmap-buffer", "traffic=poisson service_time_s=1 service_scv=0 buffer=9 utilisation=2000");
    expect(
        &rows,
        0,
        &[("blocking_prob", 1.0 - 1.0 / 2000.0), ("queue_length", 9.0 - 1.0 / 2000.0), ("empty_prob", 0.0)],
    );
}

#[test]
fn a_long_time_tends_to_the_steady_state() {
    let mut random = seeded(5);
    for (switching, buffer, time) in [(1.0, 5, 2e3), (0.1, 300, 1e9), (1e-12, 20, 1e20), (1.0, 8, 1e300)] {
        let traffic = Traffic::random(&mut random, 3, 2, switching);
        let parameters = format!("service_time_s = 0.5\nbuffer = {buffer}");
        let late = solve(&sweep(&traffic, &format!("{parameters}\ntime_s = [0, {time:e}]")));
        let steady = solve(&sweep(&traffic, &parameters));
        expect(&late, 0, &[("empty_prob", 1.0), ("queue_length", 0.0)]);
        expect(&late, 1, &["empty_prob", "queue_length"].map(|name| (name, steady.get(name, 0))));
    }
}

#[test]
fn transients_have_their_closed_forms() {
    let rows = eval("bmap-buffer", "traffic=poisson arrival_rate=3 service_time_s=0.5 buffer=1 time_s=1e-9,0.1,2");
    for row in 0..rows.len() {
        expect(&rows, row, &[("full_prob", -0.6 * (-5.0 * rows.get("time_s", row)).exp_m1())]);
    }
    // Long before a slow phase changes, and long after its queue has settled, each phase has its own M/M/1/2.
    let slow = Traffic::new(vec![vec![vec![0.0, 1e-20], vec![1e-20, 0.0]], vec![vec![1.0, 0.0], vec![0.0, 2.0]]]);
    let rows = solve(&sweep(&slow, "service_time_s = 1\nbuffer = 2\ntime_s = 1e9"));
    expect(&rows, 0, &[("full_prob", (1.0 / 3.0 + 4.0 / 7.0) / 2.0)]);
}

#[test]
fn rows_that_cannot_be_solved_say_so() {
    let rows = eval("bmap-buffer", "utilisation=0.5 service_time_s=1 buffer=5 time_s=1 service_scv=0");
    assert_eq!(rows.text("status", 0), "invalid");
    let rows = eval("bmap-buffer", "utilisation=0.5 service_time_s=1 buffer=5 service_scv=1e9");
    assert_eq!(rows.text("status", 0), "not-converged");
    let idle = eval("bmap-buffer", "traffic=poisson utilisation=0 service_time_s=2 buffer=5 service_scv=0,1");
    for row in 0..2 {
        expect(&idle, row, &[("empty_prob", 1.0), ("queue_length", 0.0), ("delay_s", 2.0)]);
    }
}

#[test]
fn lanes_hold_different_traffic() {
    let sweep = airsweep::Sweep::from_toml(
        "model = 'bmap-buffer'\n[parameters]\ntraffic = ['voice', 'video']\nservice_time_s = 0.01\nbuffer = 400\n\
         batch_ratio = [0, 2]\nutilisation = { from = 0.01, to = 50, count = 21, scale = 'log' }",
    );
    let on = |options| Rows::of(sweep.as_ref().unwrap(), &options);
    compare(&on(cpu()), &on(cpu().instruction_set("scalar")), &|_, found, right| agree(found, right, 1e-10, 1e-60));
}
