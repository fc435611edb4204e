//! `queue-sim`

use airsweep::Status;
use rand::RngExt;

use super::assert_simulates;
use crate::support::figures::{Spread, assert_documented, assert_on_page};
use crate::support::{Rows, assert_close, assert_mentions, cpu, eval, seeded, solve_points};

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

const QUANTILES: [&str; 4] = ["delay_p50_s", "delay_p90_s", "delay_p95_s", "delay_p99_s"];

/// The delays of the queues in `csv`, whose mean service is a second.
fn delays(model: &str, parameters: &str, csv: &str) -> Rows {
    let mut outputs: Vec<String> = QUANTILES.iter().chain(&["late_prob"]).map(|name| name.to_string()).collect();
    if model == "queue-sim" {
        outputs.extend(outputs.clone().iter().map(|name| format!("{name}_ci95")));
    }
    let sweep = format!("model = '{model}'\noutputs = {outputs:?}\n[parameters]\nservice_time_s = 1\n{parameters}");
    solve_points(&sweep, csv, &cpu())
}

#[test]
fn exact_quantiles_lie_within_the_intervals_as_often_as_chance_allows() {
    let (random, header) = (&mut seeded(50), "traffic,max_batch,utilisation,service_scv,deadline_s");
    let mut queue = |index: usize| {
        let (traffic, scv) = (["poisson", "video", "voice"][index % 3], [0.0, 0.0, 0.05, 0.4, 2.5][index % 5]);
        let (batch, load) = (random.random_range(1..=4), random.random_range(0.2..0.7));
        format!("{traffic},{batch},{load},{scv},{}", random.random_range(1.5..4.0))
    };
    let queues: Vec<String> = (0..50).map(&mut queue).collect();
    let mut lines = Vec::new();
    for (model, buffer) in [("bmap-queue", 100_000), ("bmap-buffer", 6)] {
        let (csv, buffer) = (format!("{header}\n{}", queues.join("\n")), format!("buffer = {buffer}"));
        let exact = delays(model, if model == "bmap-queue" { "" } else { &buffer }, &csv);
        let simulated = delays("queue-sim", &format!("{buffer}\nseconds = 40000\nreplications = 10"), &csv);
        let shares = [&QUANTILES[..], &["late_prob"]].concat().into_iter().map(|name| {
            // A simulated quantile is the mean of a bin, which is up to 0.4 % wide.
            let bin = if name == "late_prob" { 0.0 } else { 0.002 };
            let covers = |&row: &usize| {
                let allowed = simulated.get(&format!("{name}_ci95"), row).max(bin * exact.get(name, row));
                (simulated.get(name, row) - exact.get(name, row)).abs() <= allowed
            };
            // Fewer than 43 of 50 have a chance of 0.3 %.
            let covered = (0..50).filter(covers).count();
            assert!(covered >= 43, "{model}: {name} is covered {covered} times");
            covered.to_string()
        });
        lines.push(format!("| `{model}` | {} |", shares.collect::<Vec<_>>().join(" | ")));
    }
    println!("{lines:#?}");
    assert_on_page("docs/models/delays.md", &lines);
}

#[test]
fn the_diffusion_has_the_quantiles_of_a_busy_queue() {
    let mut lines = Vec::new();
    for (loads, limits) in [([0.3, 0.5], [15.0, 25.0]), ([0.7, 0.8], [15.0, 20.0]), ([0.9, 1.1], [10.0, 15.0])] {
        let mut csv = String::from("utilisation,service_scv,buffer");
        for (load, scv) in loads.iter().flat_map(|load| [0.0, 0.25, 1.0, 2.0].map(|scv| (load, scv))) {
            csv += &format!("\n{load},{scv},20\n{load},{scv},100");
        }
        let diffusion = delays("diffusion-queue", "deadline_s = 5", &csv);
        let simulated = delays("queue-sim", "traffic = 'poisson'\ndeadline_s = 5\nseconds = 100000", &csv);
        let spreads = QUANTILES.map(|name| {
            let error = |row| diffusion.get(name, row) / simulated.get(name, row) - 1.0;
            Spread::of(&(0..diffusion.len()).map(error).collect::<Vec<_>>())
        });
        let cells = spreads.each_ref().map(|spread| format!("{:.0}, {:.0} %", spread.median, spread.worst));
        lines.push(format!("| {} and {} | {} |", loads[0], loads[1], cells.join(" | ")));
        println!("{}", lines[lines.len() - 1]);
        assert!(spreads[0].worst < limits[0] && spreads[3].worst < limits[1]);
    }
    assert_on_page("docs/models/delays.md", &lines);
}

#[test]
fn several_servers_have_the_exact_queues_figures() {
    let queue = "traffic=video utilisation=0.9 service_time_s=0.01 servers=2,7 buffer=8,30 deadline_s=0.03";
    let (exact, rows) = (eval("bmap-buffer", queue), eval("queue-sim", &format!("{queue} seconds=1000")));
    for name in ["blocking_prob", "queue_length", "delay_s", "wait_s", "late_prob"] {
        (0..4).for_each(|row| assert_simulates(&rows, name, row, exact.get(name, row)));
    }
}

/// Erlang's loss formula holds for any service: 2 erlangs on 3 servers lose 4 frames in 19.
#[test]
fn several_servers_take_any_service() {
    let rows = eval(
        "queue-sim",
        "traffic=poisson arrival_rate=20 service_time_s=0.1 servers=3 buffer=3 service_scv=0,4 seconds=2000 deadline_s=0.1",
    );
    (0..2).for_each(|row| assert_simulates(&rows, "blocking_prob", row, 4.0 / 19.0));
    assert_eq!(rows.get("late_prob", 0), 0.0);
}
