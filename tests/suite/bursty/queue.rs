use super::reference::{Traffic, expect, moments, published};
use crate::support::golden::{check, compare, on_cpu};
use crate::support::{Rows, agree, assert_close, cpu, eval, instruction_sets, log_uniform, seeded, solve};

fn sweep(traffic: &Traffic, parameters: &str) -> String {
    format!("model = 'bmap-queue'\n[parameters]\ntraffic = 'x'\n{parameters}{}", traffic.table("x"))
}

fn two_phases(leaving: [f64; 2], rates: [f64; 2]) -> Traffic {
    Traffic::new(vec![
        vec![vec![0.0, leaving[0]], vec![leaving[1], 0.0]],
        vec![vec![rates[0], 0.0], vec![0.0, rates[1]]],
    ])
}

/// The first two moments of the wait in M/G/1 with a mean service of 1.
fn pollaczek_khinchine(rho: f64, scv: f64) -> [f64; 2] {
    let wait = rho * (1.0 + scv) / (2.0 * (1.0 - rho));
    [wait, 2.0 * wait * wait + rho * (1.0 + scv) * (1.0 + 2.0 * scv) / (3.0 * (1.0 - rho))]
}

#[test]
fn golden_values() {
    for options in instruction_sets() {
        check("bmap-queue", "model = 'bmap-queue'", &options, &on_cpu);
    }
}

#[test]
fn figures_from_other_tools() {
    assert_close(solve(&sweep(&published(&[1.0]), "service_time_s = 0.2")).get("queue_length", 0), 7.7224534513, 1e-10);
    let batches = solve(&sweep(&published(&[0.5, 0.3, 0.2]), &format!("service_time_s = {}", 1.0 / 8.5)));
    assert_close(batches.get("queue_length", 0), 12.644033, 1e-7);
}

#[test]
fn poisson_traffic_gives_pollaczek_khinchine_even_with_phases() {
    let mut random = seeded(6);
    for case in 0..40 {
        let rho = if case < 4 { 0.9999 } else { log_uniform(&mut random, 1e-6, 1.0) };
        let scv = if case % 4 == 0 { 0.0 } else { log_uniform(&mut random, 1e-3, 100.0) };
        let leaving = log_uniform(&mut random, 1e-12, 10.0);
        let parameters = format!("service_time_s = 1\nservice_scv = {scv}\nutilisation = {rho}");
        let rows = solve(
            &sweep(&two_phases([leaving, 3.0 * leaving], [1.0, 1.0]), &parameters)
                .replace("= 'x'", "= ['x', 'poisson']"),
        );
        let [wait, square] = pollaczek_khinchine(rho, scv);
        let length = rho * (wait + 1.0);
        let deviation = (rho * rho * (square - wait * wait + scv) + length).sqrt();
        for row in 0..2 {
            expect(
                &rows,
                row,
                &[("wait_s", wait), ("workload_s", wait), ("wait_std_s", (square - wait * wait).sqrt())],
            );
            expect(&rows, row, &[("queue_length", length), ("queue_length_std", deviation), ("delay_s", wait + 1.0)]);
            expect(&rows, row, &[("queue_length_at_departure", length), ("queue_length_at_departure_std", deviation)]);
        }
    }
}

#[test]
fn renewal_traffic_gives_gi_m_1_up_to_the_edge() {
    for rho in [0.3, 0.9999] {
        let rows = solve(&format!(
            "model = 'bmap-queue'\n[parameters]\ntraffic = 'x'\nservice_time_s = 1\nutilisation = {rho}\n\
             [traffic.x]\nkind = 'phase-type'\nstart = [1, 0]\ntransitions = [[-1, 1], [0, -1]]"
        ));
        // 1 − σ, for the root σ of σ = (2ρ/(2ρ + 1 − σ))².
        let idle: f64 = 8.0 * rho * (1.0 - rho) / ((1.0f64 + 8.0 * rho).sqrt() + 4.0 * rho - 1.0);
        let busy = 1.0 - idle;
        expect(&rows, 0, &[("wait_s", busy / idle), ("wait_std_s", (busy * (2.0 - busy)).sqrt() / idle)]);
        expect(&rows, 0, &[("queue_length", rho / idle), ("queue_length_at_departure_std", busy.sqrt() / idle)]);
    }
}

#[test]
fn random_traffic_matches_a_long_chain() {
    let mut random = seeded(7);
    for case in 0..18 {
        let (traffic, stages) = (Traffic::random(&mut random, 1 + case % 9, 1 + case % 4, 1.0), 1 + case / 12);
        let service_time = log_uniform(&mut random, 0.02, 0.4) / traffic.solve(1.0, 1, 1).rate();
        let rows =
            solve(&sweep(&traffic, &format!("service_time_s = {service_time}\nservice_scv = {}", 1.0 / stages as f64)));
        let chain = traffic.solve(service_time, stages, 400);
        assert!(chain.blocking() < 1e-14);
        let ((length, deviation), (left, left_deviation)) = (moments(&chain.lengths()), moments(&chain.departures));
        expect(
            &rows,
            0,
            &[("queue_length", length), ("queue_length_std", deviation), ("delay_s", length / chain.rate())],
        );
        expect(&rows, 0, &[("queue_length_at_departure", left), ("queue_length_at_departure_std", left_deviation)]);
        if stages == 1 {
            // A frame finds as many ahead of it as a departure leaves behind, and waits one service for each.
            let wait_deviation = (left + left_deviation.powi(2)).sqrt() * service_time;
            expect(&rows, 0, &[("wait_std_s", wait_deviation), ("workload_s", length * service_time)]);
        }
    }
}

#[test]
fn a_large_buffer_tends_to_no_limit() {
    let mut random = seeded(8);
    for (phases, batch, scv) in [(1, 64, 0.0), (2, 2, 4.0), (3, 3, 0.0), (6, 2, 0.37), (7, 1, 2.5), (64, 3, 1.0)] {
        let parameters = format!("utilisation = 0.2\nservice_time_s = 0.5\nservice_scv = {scv}\n");
        let unlimited = sweep(&Traffic::random(&mut random, phases, batch, 1.0), &parameters);
        let buffer = if phases == 64 { 150 } else { 1500 };
        let limited = solve(
            &unlimited
                .replace("bmap-queue", "bmap-buffer")
                .replace("utilisation", &format!("buffer = {buffer}\nutilisation")),
        );
        expect(&solve(&unlimited), 0, &["queue_length", "delay_s", "wait_s"].map(|name| (name, limited.get(name, 0))));
    }
}

#[test]
fn very_slow_phases_give_a_mixture_or_a_fluid() {
    for scv in [0.0, 1.0, 3.0] {
        let parameters = format!("service_time_s = 1\nservice_scv = {scv}");
        // Neither phase overloads the queue, so each has its own M/G/1.
        let rows = solve(&sweep(&two_phases([1e-12, 3e-12], [0.2, 0.7]), &parameters));
        let [wait, square] = [0, 1].map(|moment| {
            (0.15 * pollaczek_khinchine(0.2, scv)[moment] + 0.175 * pollaczek_khinchine(0.7, scv)[moment]) / 0.325
        });
        expect(&rows, 0, &[("wait_s", wait), ("wait_std_s", (square - wait * wait).sqrt())]);

        // One fills it and the other, with no arrivals, drains it: P(length > x) = ρ·e^(−ηx).
        for rho in [0.5, 0.9999] {
            let rows = solve(&sweep(&two_phases([3e-12, 1e-12], [4.0 * rho, 0.0]), &parameters));
            let decay = 3e-12 / (4.0 * rho - 1.0) - 1e-12;
            expect(
                &rows,
                0,
                &[("queue_length", rho / decay), ("queue_length_std", (rho * (2.0 - rho)).sqrt() / decay)],
            );
            expect(
                &rows,
                0,
                &[("wait_s", 1.0 / decay), ("wait_std_s", 1.0 / decay), ("queue_length_at_departure", 1.0 / decay)],
            );
        }
    }
}

/// One phase fills the queue and two drain it, so where the first leads is settled by the slowest rates alone.
#[test]
fn very_slow_phases_with_two_ways_to_drain_give_a_fluid() {
    let (slow, rates) = (1e-12, [2.0, 0.5, 0.0]);
    let silent = vec![vec![0.0, slow, slow], vec![slow, 0.0, slow], vec![slow, slow, 0.0]];
    let arrivals = (0..3).map(|from| (0..3).map(|to| f64::from(from == to) * rates[from]).collect()).collect();
    let rows = solve(&sweep(&Traffic::new(vec![silent, arrivals]), "service_time_s = 1\nservice_scv = [0, 1, 2]"));
    // The drifts are 1, −1/2 and −1. The density is φ·e^(−ηx) with φ_i = 1/(3 − η·drift_i), which must sum to 1.
    // That gives η² + 4η − 3 = 0.
    let decay = 7f64.sqrt() - 2.0;
    // The filling phase, a third of the time, is never empty.
    let busy = (3.0 - decay) / 3.0;
    for row in 0..3 {
        expect(
            &rows,
            row,
            &[
                ("queue_length", busy / (decay * slow)),
                ("queue_length_std", (busy * (2.0 - busy)).sqrt() / (decay * slow)),
            ],
        );
    }
}

#[test]
fn hard_random_traffic_always_settles_wherever_it_starts() {
    let mut random = seeded(9);
    for case in 0..18 {
        let switching = log_uniform(&mut random, 1e-12, 10.0);
        let traffic = Traffic::random(&mut random, 2 + case % 5, 1 + case % 3, switching);
        let parameters = "service_time_s = 1\nservice_scv = [0, 1]\nutilisation = [1e-4, 0.3, 0.6, 0.9, 0.9999]";
        let text = sweep(&traffic, parameters);
        let plan = airsweep::Sweep::from_toml(&text).unwrap();
        let (wide, narrow) = (Rows::of(&plan, &cpu()), Rows::of(&plan, &cpu().instruction_set("scalar")));
        assert!((0..wide.len()).all(|row| wide.text("status", row) == "ok"), "{text}\n{}", wide.summary);
        compare(&wide, &narrow, &|_, found, right| agree(found, right, 1e-10, 0.0));
    }
}

#[test]
fn a_full_load_is_unstable_and_none_is_idle() {
    let rows = eval("bmap-queue", "traffic=poisson service_time_s=0.1 arrival_rate=0,10,11");
    assert_eq!([0, 1, 2].map(|row| rows.text("status", row)), ["ok", "unstable", "unstable"]);
    expect(&rows, 0, &[("queue_length", 0.0), ("wait_std_s", 0.0), ("delay_s", 0.1)]);
    assert_eq!(
        eval("bmap-queue", "service_time_s=1 utilisation=0.5 service_scv=1e9").text("status", 0),
        "not-converged"
    );
}
