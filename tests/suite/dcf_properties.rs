use airsweep::{Status, Sweep};
use rand::RngExt;
use rand::seq::SliceRandom;

use crate::support::golden::{compare, on_gpu};
use crate::support::reference_cell::{HEADER, ReferenceCell};
use crate::support::*;

const POISSON: &str = "model = 'dcf-poisson'";

fn within_1e_10(_: &str, found: f64, expected: f64) -> bool {
    agree(found, expected, 1e-10, 1e-60)
}

/// Cells from the whole range, each with a load.
fn anywhere(seed: u64) -> Vec<(ReferenceCell, f64)> {
    let mut random = seeded(seed);
    let mut draw = |count, most_buffer, exact| -> Vec<_> {
        let one = |index: usize| {
            let cell = ReferenceCell::with_any_radio(&mut random, 10_000.0, most_buffer, exact);
            (
                cell,
                if index.is_multiple_of(2) {
                    log_uniform(&mut random, 1e-6, 100.0)
                } else {
                    log_uniform(&mut random, 0.05, 1.0)
                },
            )
        };
        (0..count).map(one).collect()
    };
    let mut points =
        [draw(cases(600), 1000.0, false), draw(cases(400), 14.0, true), draw(cases(10), 150.0, true)].concat();
    let large = ReferenceCell {
        buffer: 1000,
        stations: 30.0,
        window: 32,
        doublings: 5,
        retry_limit: None,
        payload_bits: 8000.0,
        rts: false,
        eifs: true,
        exact: true,
        is_ax: false,
        error: 0.0,
    };
    points.push((large, 0.42));
    points
}

fn csv(points: &[(ReferenceCell, f64)]) -> String {
    let lines = points.iter().map(|(cell, load)| cell.line(*load, "low") + &cell.line(*load, "high"));
    HEADER.to_owned() + &lines.collect::<String>()
}

/// Loads just inside and just outside each edge of the bistable bands of random cells.
fn beside_folds(seed: u64) -> Vec<(ReferenceCell, f64)> {
    let mut random = seeded(seed);
    let mut points = Vec::new();
    for case in 0..cases(240) {
        let exact = case % 40 == 0;
        let cell = ReferenceCell::with_any_radio(
            &mut random,
            if case % 2 == 0 { 300.0 } else { 10_000.0 },
            if exact { 10.0 } else { 1000.0 },
            exact,
        );
        for (_, load) in cell.folds().into_iter().take(4) {
            points.extend([0.99, 0.99999, 1.00001, 1.01].map(|factor| (cell, load * factor)));
        }
    }
    points
}

fn check_branches(points: &[(ReferenceCell, f64)], scan_ratio: f64) {
    let rows = solve_points(POISSON, &csv(points), &cpu());
    let mut faults = Vec::new();
    for (index, (cell, load)) in points.iter().enumerate() {
        let roots = cell.roots(*load, if cell.exact { scan_ratio.max(1.004) } else { scan_ratio });
        for (row, (low, high)) in [(2 * index, roots[0]), (2 * index + 1, roots[roots.len() - 1])] {
            let (tau, bistable) = (rows.get("attempt_prob", row), rows.get("bistable", row) == 1.0);
            let is_beyond_f64 =
                rows.text("status", row) == "unstable" && cell.retry_limit.is_none() && high * cell.stations > 200.0;
            if !is_beyond_f64 && (!(low..=high).contains(&tau) || bistable != (roots.len() > 1)) {
                faults
                    .push(format!("{cell:?} at {load}, row {row}: {tau} and {bistable}, but the roots are {roots:?}"));
            }
        }
    }
    assert!(faults.is_empty(), "{} of {}:\n{}", faults.len(), rows.len(), faults[..faults.len().min(12)].join("\n"));
}

#[test]
fn results_are_in_range_and_solve_the_equations() {
    let points = anywhere(1);
    let rows = solve_points(POISSON, &csv(&points), &cpu());
    assert_eq!(
        rows.summary.count(Status::Ok) + rows.summary.count(Status::Unstable),
        rows.len() as u64,
        "{}",
        rows.summary
    );
    for row in (0..rows.len()).filter(|&row| rows.text("status", row) == "ok") {
        let ((cell, load), get) = (points[row / 2], |name| rows.get(name, row));
        for name in ["attempt_prob", "collision_prob", "drop_prob", "blocking_prob"] {
            assert!((0.0..=1.0).contains(&get(name)), "{name} of {cell:?} at {load}");
        }
        assert!(get("queue_length") <= cell.buffer as f64 && get("wait_s") >= 0.0);
        assert!(agree(get("wait_s") + get("service_time_s"), get("delay_s"), 1e-10, 0.0), "{cell:?} at {load}");
        // The reference subtracts, so it is itself only this good.
        assert!(cell.gap(get("attempt_prob"), load).abs() < 1e-8, "{cell:?} at {load}");
    }
}

#[test]
fn the_branch_is_right_against_a_fine_scan() {
    let cheap =
        |(cell, _): &(ReferenceCell, f64)| !cell.exact || cell.buffer < 6 && cell.stations < 30.0 && cell.doublings < 3;
    check_branches(&anywhere(2).into_iter().filter(cheap).collect::<Vec<_>>(), 1.002);
}

#[test]
fn the_branch_is_right_at_the_edges_of_the_band() {
    let points = beside_folds(3);
    assert!(points.len() > 300);
    check_branches(&points, 1.0005);
}

#[test]
fn every_instruction_set_agrees_with_the_fallback() {
    let points = csv(&anywhere(4));
    let fallback = solve_points(POISSON, &points, &cpu().instruction_set("scalar"));
    for options in instruction_sets().iter().rev().skip(1) {
        compare(&solve_points(POISSON, &points, options), &fallback, &within_1e_10);
    }
}

#[test]
fn loads_that_share_work_equal_loads_solved_alone() {
    let mut random = seeded(5);
    let mut points = Vec::new();
    for case in 0..cases(60) {
        let cell =
            ReferenceCell::with_any_radio(&mut random, 500.0, if case % 4 == 0 { 10.0 } else { 300.0 }, case % 4 == 0);
        let centre = ReferenceCell { exact: false, ..cell }.folds().first().map_or(0.4, |fold| fold.1);
        let width = log_uniform(&mut random, 0.003, 2.0);
        points.extend((0..300).map(|step| (cell, centre * (width * (f64::from(step) / 150.0 - 1.0)).exp())));
    }
    for branch in ["low", "high"] {
        let solve = |order: &[usize]| {
            let lines: String = order.iter().map(|&index| points[index].0.line(points[index].1, branch)).collect();
            solve_points(POISSON, &(HEADER.to_owned() + &lines), &cpu())
        };
        let mut order: Vec<usize> = (0..points.len()).collect();
        let together = solve(&order);
        order.shuffle(&mut random);
        let alone = solve(&order);
        for (row, &index) in order.iter().enumerate() {
            for name in ["attempt_prob", "delay_s", "blocking_prob", "bistable"] {
                let (shared, own) = (together.get(name, index), alone.get(name, row));
                assert!(
                    agree(shared, own, 1e-9, 1e-60) || shared.is_nan() && own.is_nan(),
                    "{name} of {:?}: {shared} or {own}",
                    points[index]
                );
            }
        }
    }
}

fn assert_equal_to_loads_alone(model: &str, stations: u32, loads: &[f64]) {
    let sweep = format!("model = '{model}'\n[parameters]\nstations = {stations}\nbuffer = 5\nload = {loads:?}\n");
    // A second window between them keeps the loads from being neighbours.
    let (together, alone) = (solve(&sweep), solve(&format!("{sweep}window = [32, 33]")));
    for (row, load) in loads.iter().enumerate() {
        for name in ["attempt_prob", "throughput_mbps", "delay_s"] {
            let (found, expected) = (together.get(name, row), alone.get(name, 2 * row));
            assert!(agree(found, expected, 1e-10, 0.0), "{sweep}at {load}, {name} is {found}, not {expected}");
        }
    }
}

#[test]
fn wildly_spaced_loads_equal_loads_solved_alone() {
    let one_far_off: Vec<f64> = (4..20).map(|quarters| f64::from(quarters) / 4.0).chain([1e15]).collect();
    assert_equal_to_loads_alone("dcf-bursty", 10, &one_far_off);
    let mut random = seeded(77);
    for case in 0..cases(60) {
        // Even steps, with leaps of many decades among them, rising or falling.
        let (mut load, step) = (log_uniform(&mut random, 1e-6, 2.0), log_uniform(&mut random, 1e-3, 0.3));
        let leaps = [0.02, 0.2, 1.0][case % 3];
        let mut next = |_| {
            load *= if random.random_bool(leaps) && load < 1e15 {
                log_uniform(&mut random, 1.5, 1e15f64.powf(1.0 - leaps) * 10.0)
            } else {
                1.0 + step
            };
            load
        };
        let mut loads: Vec<f64> = (0..[17, 40, 130, 300][case % 4]).map(&mut next).collect();
        if case % 5 == 0 {
            loads.reverse();
        }
        assert_equal_to_loads_alone(["dcf-poisson", "dcf-bursty"][case / 4 % 2], random.random_range(2..30), &loads);
    }
}

#[test]
fn the_gpu_agrees_with_the_cpu_everywhere() {
    let Some(gpu) = gpu() else { return };
    // Long series take a software driver long to compile, and the golden values have them.
    let is_short = |(cell, _): &(ReferenceCell, f64)| !cell.exact || cell.buffer <= 10 || cell.buffer > 60;
    let points = csv(&[anywhere(6), beside_folds(7)].concat().into_iter().filter(is_short).collect::<Vec<_>>());
    let on_device = solve_points(POISSON, &points, &gpu);
    compare(&on_device, &solve_points(POISSON, &points, &cpu()), &on_gpu);
    assert!(on_device.summary.solved_again_on_cpu() < on_device.len() as u64 / 2, "{}", on_device.summary);

    let saturated = "model = 'dcf-saturated'
        parameters = { stations = { from = 1, to = 10000, scale = 'log' }, window = { from = 1, to = 1024, scale = 'log' }, doublings = { from = 0, to = 10 }, retry_limit = ['none', 'none', 0, 3, 7, 100], backoff = '*', freezing = [false, true], phy = '*', access = '*', collision_wait = '*' }
        sample = { count = 8192 }";
    let sweep = Sweep::from_toml(saturated).unwrap();
    compare(&Rows::of(&sweep, &gpu), &Rows::of(&sweep, &cpu()), &on_gpu);
}

#[test]
fn the_gpu_vouches_for_nearly_all_of_the_benchmark_sweep() {
    let Some(gpu) = gpu() else { return };
    let mut sweep = Sweep::from_file(repository("sweeps/poisson.toml")).unwrap();
    sweep.set("load", format!("{{ from = 0.01, to = 1.5, count = {} }}", cases(40).min(1000))).unwrap();
    let on_device = Rows::of(&sweep, &gpu);
    compare(&on_device, &Rows::of(&sweep, &cpu()), &on_gpu);
    assert!(on_device.summary.solved_again_on_cpu() * 50 < on_device.len() as u64, "{}", on_device.summary);
}

#[test]
fn an_idle_cell_gives_the_limits() {
    let rows = eval("dcf-poisson", "stations=10 buffer=1,5 load=0");
    for row in 0..2 {
        assert_eq!(
            ["attempt_prob", "throughput_mbps", "blocking_prob", "wait_s"].map(|name| rows.get(name, row)),
            [0.0; 4]
        );
        assert_close(rows.get("delay_s", row), (560.0 + 8224.0 / 11.0 + 15.5 * 20.0) * 1e-6, 1e-12);
    }
}

#[test]
fn a_lone_station_with_a_large_buffer_is_pollaczek_khinchine() {
    let rows = eval("dcf-poisson", "stations=1 buffer=400 arrival_rate=500 window=37");
    let (mean, variance) = ((560.0 + 8224.0 / 11.0 + 18.0 * 20.0) * 1e-6, (37.0 * 37.0 - 1.0) / 12.0 * 4e-10);
    assert_close(rows.get("wait_s", 0), 500.0 * (variance + mean * mean) / (2.0 * (1.0 - 500.0 * mean)), 1e-10);
}

#[test]
fn a_window_of_one_slot_is_right_or_has_a_status() {
    let rows = eval("dcf-saturated", "window=1 doublings=0 stations=1,2 retry_limit=none,3");
    assert_eq!((0..4).map(|row| rows.text("status", row)).collect::<Vec<_>>(), ["ok", "ok", "unstable", "ok"]);
    assert_close(rows.get("throughput_mbps", 0), 8000.0 / (560.0 + 8224.0 / 11.0), 1e-13);
    assert_eq!(["attempt_prob", "drop_prob", "throughput_mbps"].map(|name| rows.get(name, 3)), [1.0, 1.0, 0.0]);

    let rows = eval("dcf-poisson", "window=1 doublings=0 stations=5 buffer=3 load=0.01 branch=low,high");
    assert_eq!((rows.get("bistable", 0), rows.text("status", 1)), (1.0, "unstable"));
}

#[test]
fn a_cell_beyond_f64_is_unstable_with_nulls() {
    let rows = eval("dcf-saturated", "window=4 doublings=0 stations=1000,10000");
    // τ = 2/5, so a frame takes 0.6^-999 attempts of 2.5 slots that are all collisions.
    assert_close(rows.get("service_time_s", 0), 2.5 * (560.0 + 8224.0 / 11.0) * 1e-6 * 0.6f64.powi(-999), 1e-10);
    assert_close(rows.get("service_time_std_s", 0), rows.get("service_time_s", 0), 1e-10);
    assert_eq!(rows.text("status", 1), "unstable");
    assert!(rows.get("attempt_prob", 1).is_nan());
}

#[test]
fn didd_matches_its_markov_chain() {
    let rows = eval("dcf-saturated", "backoff=didd stations=20 window=8 doublings=3");
    let (p, tau) = (rows.get("collision_prob", 0), rows.get("attempt_prob", 0));
    let (busy, window) = ((560.0 + 8224.0 / 11.0) * 1e-6, |stage: usize| f64::from(8 << stage));
    let slot = (1.0 - p) * 20e-6 + p * busy;
    // The stage of an attempt, and the first two moments of the time left from each stage, by plain iteration.
    let (mut share, mut first, mut second) = ([0.25; 4], [0.0; 4], [0.0; 4]);
    for _ in 0..2000 {
        let mut next = [0.0; 4];
        for stage in 0..4 {
            let up = (stage + 1).min(3);
            next[up] += p * share[stage];
            next[stage.saturating_sub(1)] += (1.0 - p) * share[stage];
            let own = (window(stage) - 1.0) / 2.0 * slot + busy;
            second[stage] = own * own
                + (window(stage).powi(2) - 1.0) / 12.0 * slot * slot
                + p * (2.0 * own * first[up] + second[up]);
            first[stage] = own + p * first[up];
        }
        share = next;
    }
    let mean_of = |value: &dyn Fn(usize) -> f64| (0..4).map(|stage| share[stage] * value(stage)).sum::<f64>();
    assert_close(tau, 1.0 / mean_of(&|stage| (window(stage) + 1.0) / 2.0), 1e-11);
    let mean = mean_of(&|stage| first[stage.saturating_sub(1)]);
    assert_close(rows.get("service_time_s", 0), mean, 1e-11);
    assert_close(
        rows.get("service_time_std_s", 0),
        (mean_of(&|stage| second[stage.saturating_sub(1)]) - mean * mean).sqrt(),
        1e-11,
    );
}
