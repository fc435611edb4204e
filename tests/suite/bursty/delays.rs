//! The delay's distribution in the single queues.

use airsweep::Status;
use rand::RngExt;

use super::reference::Traffic;
use crate::support::golden::check;
use crate::support::{
    Rows, agree, assert_close, assert_mentions, cases, instruction_sets, log_uniform, refusal, seeded, solve,
};

const QUANTILES: [(&str, f64); 4] =
    [("delay_p50_s", 0.5), ("delay_p90_s", 0.9), ("delay_p95_s", 0.95), ("delay_p99_s", 0.99)];
const OUTPUTS: &str = "outputs = ['delay_s', 'delay_p50_s', 'delay_p90_s', 'delay_p95_s', 'delay_p99_s', 'late_prob']";

/// `parameters` are lines of TOML, with `;` between them.
pub fn delays(model: &str, parameters: &str) -> Rows {
    solve(&format!("model = '{model}'\n{OUTPUTS}\n[parameters]\n{}", parameters.replace(';', "\n")))
}

fn as_promised(column: &str, found: f64, right: f64) -> bool {
    match column {
        "delay_s" => agree(found, right, 1e-6, 0.0),
        "late_prob" => agree(found, right, 1e-3, 0.0) || (found - right).abs() <= 1e-8,
        _ => agree(found, right, 1e-4, 0.0),
    }
}

#[test]
fn golden_tails() {
    for options in instruction_sets() {
        for model in ["bmap-queue", "bmap-buffer"] {
            check(&format!("{model}.tails"), &format!("model = '{model}'\n{OUTPUTS}"), &options, &as_promised);
        }
    }
}

/// The delay of M/M/1 is exponential, with the rate μ − λ.
#[test]
fn mm1_has_its_quantiles_at_any_load_and_its_tail_down_to_the_bound() {
    let poisson = "traffic = 'poisson'; service_time_s = 2";
    for utilisation in [0.0, 1e-6, 0.5, 0.99, 0.999999] {
        let mean = 2.0 / (1.0 - utilisation);
        let rows = delays("bmap-queue", &format!("{poisson}; utilisation = {utilisation}; deadline_s = {mean}"));
        QUANTILES.iter().for_each(|(name, level)| assert_close(rows.get(name, 0), -mean * (1.0 - level).ln(), 1e-5));
        assert_close(rows.get("late_prob", 0), f64::exp(-1.0), 1e-5);
    }
    let settings = format!("{poisson}; utilisation = 0.5; deadline_s = [1e-9, 4, 40, 70, 100, 250, 400, 1e300]");
    let (endless, finite) = (delays("bmap-queue", &settings), delays("bmap-buffer", &(settings + "; buffer = 500")));
    for row in 0..endless.len() {
        let late = f64::exp(-endless.get("deadline_s", row) / 4.0);
        assert_close(endless.get("late_prob", row), late.max(1e-9), 1e-3);
        assert_close(finite.get("late_prob", row), late.max(1e-30), 1e-9);
    }
}

/// Erlang's sum for the wait of M/D/1.
#[test]
fn md1_has_its_atom_and_its_kinks() {
    for load in [0.05, 0.45, 0.9] {
        let within = |wait: f64| {
            let term = |k: i32| {
                let x = load * (f64::from(k) - wait);
                x.powi(k) * (-x).exp() / (1..=k).map(f64::from).product::<f64>()
            };
            (0..=wait.floor() as i32).map(term).sum::<f64>() * (1.0 - load)
        };
        let settings = format!(
            "traffic = 'poisson'; service_time_s = 0.01; service_scv = 0; utilisation = {load}; \
             deadline_s = [0.0099, 0.01, 0.0101, 0.02, 0.03, 0.0301, 0.055, 0.09, 0.12, 0.135, 0.15]"
        );
        for rows in [delays("bmap-queue", &settings), delays("bmap-buffer", &(settings.clone() + "; buffer = 200"))] {
            for row in 0..rows.len() {
                let late = 1.0 - within(rows.get("deadline_s", row) / 0.01 - 1.0);
                assert!((rows.get("late_prob", row) - late).abs() <= 1e-6 * late + 2e-9, "{load}, row {row}");
            }
            for (name, level) in QUANTILES {
                match rows.get(name, 0) / 0.01 - 1.0 {
                    wait if level <= 1.0 - load => assert_eq!(wait, 0.0),
                    wait if wait < 14.0 => assert_close(within(wait), level, 1e-7),
                    _ => {}
                }
            }
        }
    }
}

/// A batch that finds the server idle leaves at whole times, and a frame that leaves at the deadline is in time.
#[test]
fn a_deadline_on_a_multiple_of_a_fixed_service_is_kept() {
    let settings = "traffic = 'x'; arrival_rate = 0; service_time_s = 0.1; service_scv = 0; deadline_s = [0.299, 0.3]";
    let triples = "\n[traffic.x]\nkind = 'bmap'\nd = [[[-1]], [[0]], [[0]], [[1]]]";
    for (model, buffer, bound) in [("bmap-queue", "", 1e-9), ("bmap-buffer", "; buffer = 9", 1e-30)] {
        let rows = delays(model, &format!("{settings}{buffer}{triples}"));
        assert_close(rows.get("late_prob", 0), 1.0 / 3.0, 1e-12);
        assert_eq!(rows.get("late_prob", 1), bound);
        assert_close(rows.get("delay_p50_s", 0), 0.2, 1e-12);
    }
}

/// The endless queue inverts Lucantoni's transform, and the finite one sums over the lengths that frames find.
#[test]
fn an_endless_queue_agrees_with_a_buffer_that_is_never_full() {
    let (random, mut compared) = (&mut seeded(27), 0);
    for case in 0..cases(35) {
        let (phases, batch) = (random.random_range(1..=4), [1, 1, 2, 4, 8][random.random_range(0..5)]);
        let switching = log_uniform(random, 0.05, 5.0);
        let traffic = Traffic::random(random, phases, batch, switching);
        let service_time = random.random_range(0.02..0.75) / traffic.solve(1.0, 1, 1).rate();
        let scv = [0.0, 0.0, 3e-4, 0.01, 0.3, 1.0, 3.0][case % 7];
        let deadlines = [1.0, 2.01, 5.5, 14.0, 33.0, 70.0].map(|services| services * service_time);
        let settings = format!(
            "traffic = 'x'; service_time_s = {service_time:e}; service_scv = {scv}; deadline_s = {deadlines:?}{}",
            traffic.table("x")
        );
        let endless = delays("bmap-queue", &settings);
        assert_eq!(endless.summary.first_failure(Status::NotConverged), None, "{settings}");
        if endless.get("delay_p99_s", 0) < 60.0 * service_time {
            let finite = delays("bmap-buffer", &format!("buffer = 250; {settings}"));
            for name in QUANTILES.map(|(name, _)| name).into_iter().chain(["late_prob"]) {
                for (found, right) in endless.column(name).into_iter().zip(finite.column(name)) {
                    let floor = if name == "late_prob" { 1.1e-9 } else { 0.0 };
                    assert!((found - right).abs() <= 2e-5 * right + floor, "{name}: {found}, {right}\n{settings}");
                }
            }
            compared += 1;
        }
    }
    assert!(compared > 20, "{compared}");
}

/// The mean, which is found apart, is the integral of the tail.
#[test]
fn the_tail_sums_to_the_mean_and_passes_through_the_quantiles() {
    let slow = "\n[traffic.x]\nkind = 'mmpp'\ngenerator = [[-1e-7, 1e-7], [3e-7, -3e-7]]\nrates = [0.2, 1.5]";
    for (model, settings, tables) in [
        ("bmap-queue", "traffic = 'x'; service_scv = 0", slow),
        ("bmap-queue", "traffic = 'x'; service_scv = 2", slow),
        ("bmap-queue", "traffic = 'video'; utilisation = 0.95; service_scv = 40", ""),
        ("bmap-buffer", "traffic = 'video'; utilisation = 1.5; service_scv = 0.1; buffer = 9", ""),
        ("bmap-buffer", "traffic = 'voice'; utilisation = 0.9; service_scv = 0; buffer = 7", ""),
        ("bmap-buffer", "traffic = 'video'; utilisation = 0.9; servers = 12; buffer = 40", ""),
        ("bmap-buffer", "traffic = 'video'; utilisation = 3; service_scv = 5; buffer = 1", ""),
        ("diffusion-queue", "utilisation = 0.8; service_scv = 0; buffer = 12", ""),
        ("diffusion-queue", "utilisation = 1.3; service_scv = 0; arrival_scv = 4; buffer = 12", ""),
        ("diffusion-queue", "utilisation = 1; service_scv = 0.5; buffer = 30", ""),
        ("diffusion-queue", "utilisation = 0.3; service_scv = 6; buffer = 1000000", ""),
    ] {
        let at = |deadlines: &[f64]| {
            delays(model, &format!("service_time_s = 1; {settings}; deadline_s = {deadlines:?}{tables}"))
        };
        let (first, step) = (at(&[1.0]), 0.02);
        // The midpoint rule in the logarithm of time.
        let (from, to) = (-12.0, (12.0 * first.get("delay_p99_s", 0)).ln());
        let times: Vec<f64> =
            (0..((to - from) / step) as u32).map(|k| (from + step * (0.5 + k as f64)).exp()).collect();
        let late = at(&times).column("late_prob");
        assert!(late.windows(2).all(|pair| pair[1] <= pair[0] * (1.0 + 1e-5) && pair[1] > 0.0), "{settings}");
        let mean: f64 = times.iter().zip(&late).map(|(time, late)| step * time * late).sum();
        assert!(agree(mean, first.get("delay_s", 0), 5e-4, 0.0), "{settings}: {mean}, {}", first.get("delay_s", 0));
        for (name, level) in QUANTILES {
            let around = at(&[0.9999, 1.0001].map(|factor| factor * first.get(name, 0))).column("late_prob");
            assert!(around[0] >= 1.0 - level && around[1] <= 1.0 - level, "{settings}: {name}, {around:?}");
        }
    }
}

#[test]
fn every_corner_has_ordered_quantiles() {
    let services = "service_time_s = 1; service_scv = [0, 1e-12, 1e-6, 0.02, 1, 50]; deadline_s = [0.5, 1, 30]";
    for (model, settings) in [
        ("bmap-queue", "traffic = ['poisson', 'video', 'voice']; utilisation = [0, 1e-9, 0.4, 0.9999]"),
        ("bmap-buffer", "traffic = ['poisson', 'video']; utilisation = [0, 1e-9, 1, 8]; buffer = [1, 2, 12]"),
        ("diffusion-queue", "utilisation = [0, 1e-9, 0.7, 50]; arrival_scv = [0, 1, 1e3]; buffer = [2, 100]"),
    ] {
        let rows = delays(model, &format!("{services}; {settings}"));
        for row in 0..rows.len() {
            let quantiles = QUANTILES.map(|(name, _)| rows.get(name, row));
            let is_sound = quantiles.is_sorted() && quantiles[0] <= 2.0 * rows.get("delay_s", row);
            let late = rows.get("late_prob", row);
            assert!(is_sound && late > 0.0 && late <= 1.0, "{model}, row {row}: {quantiles:?}\n{}", rows.summary);
        }
    }
}

#[test]
fn a_load_too_near_to_1_gets_a_status() {
    let rows =
        delays("bmap-queue", "traffic = 'poisson'; service_time_s = 1; utilisation = 0.9999999999; deadline_s = 1");
    assert_mentions(rows.summary.first_failure(Status::NotConverged).unwrap_or_default(), &["distribution"]);
}

#[test]
fn the_quantiles_come_on_request_and_a_deadline_brings_its_column() {
    for (model, buffer) in [("bmap-queue", ""), ("bmap-buffer", "buffer = 9"), ("diffusion-queue", "buffer = 9")] {
        let sweep = format!("model = '{model}'\n[parameters]\nservice_time_s = 1\nutilisation = 0.5\n{buffer}\n");
        let (plain, timed) = (solve(&sweep), solve(&format!("{sweep}deadline_s = 3")));
        assert!(!plain.names().iter().any(|name| name.starts_with("delay_p") || *name == "late_prob"));
        assert!(timed.get("late_prob", 0) > 0.1 && timed.get("delay_s", 0) == plain.get("delay_s", 0));
        if !buffer.is_empty() {
            assert_mentions(&refusal(&format!("{sweep}deadline_s = 3\ntime_s = 1")), &["deadline_s", "time_s"]);
        }
    }
}

/// M/M/1 keeps 99 % within t up to the load 1 − ln(100)/(μt).
#[test]
fn a_search_can_limit_a_quantile_or_the_late_frames() {
    for limit in ["delay_p99_s <= 0.05", "late_prob <= 0.01"] {
        let rows = solve(&format!(
            "model = 'bmap-queue'\n[parameters]\ntraffic = 'poisson'\nservice_time_s = 0.001\ndeadline_s = 0.05\n\
             [search]\nover = 'utilisation'\nfrom = 0.01\nto = 0.999\nmaximize = 'utilisation'\nsubject_to = ['{limit}']"
        ));
        assert_close(rows.get("utilisation", 0), 1.0 - 100f64.ln() / 50.0, 1e-5);
    }
}
