use super::{assert_all_ok, assert_near, list};
use crate::support::golden::check;
use crate::support::{Folder, Rows, assert_mentions, cpu, eval, refusal, solve};

const COLUMNS: [&str; 3] = ["empty_prob", "blocking_prob", "queue_length"];

#[track_caller]
fn assert_same_state(found: &Rows, expected: &Rows) {
    assert_all_ok(found);
    for name in COLUMNS {
        assert_near(&found.column(name), &expected.column(name), 1e-6, 1e-8);
    }
}

#[test]
fn golden_values() {
    let tolerance = |_: &str, found: f64, expected: f64| (found - expected).abs() <= (1e-6 * expected).max(1e-8);
    check("diffusion-queue.transient", "model = 'diffusion-queue'", &cpu(), &tolerance);
}

#[test]
fn a_long_time_is_the_steady_state() {
    let shared = "service_time_s=0.001 utilisation=0.01,0.9,1,1.3,50 service_scv=0,1,20 buffer=2,7,1000";
    let steady = eval("diffusion-queue", shared);
    for time in ["1e5", "1e12", "1e300"] {
        assert_same_state(&eval("diffusion-queue", &format!("{shared} time_s={time} initial_length=2")), &steady);
    }
}

#[test]
fn far_from_the_barriers_the_queue_only_drifts() {
    // Regular traffic across a long buffer is nearly a pure delay, which defeats Talbot's contour.
    let shared = "service_time_s=1 arrival_scv=0.01 service_scv=0.01 buffer=10000 initial_length=5000";
    let rows = eval("diffusion-queue", &format!("{shared} utilisation=0.5,1.5 time_s=0,1e-9,100,9500"));
    let lengths = [5000.0, 5000.0, 4950.0, 250.0, 5000.0, 5000.0, 5050.0, 9750.0];
    assert_near(&rows.column("queue_length"), &lengths, 1e-7, 0.0);
    assert_eq!(rows.column("blocking_prob"), [0.0; 8]);
}

#[test]
fn a_schedule_that_never_changes_its_rate_is_the_plain_transient() {
    for (rate, settings) in [
        (90.0, "buffer = [2, 30], initial_length = [0, 1.3, 2], time_s = [0, 1e-5, 0.031, 0.4, 1e9]"),
        (150.0, "buffer = 200, arrival_scv = 0.2, service_scv = 0.1, time_s = [0.5, 3.9, 4.2]"),
        (20.0, "buffer = 40, service_scv = 0.02, initial_length = 40, time_s = [0.02, 0.48, 0.52]"),
    ] {
        let plain = format!(
            "model = 'diffusion-queue'\nparameters = {{ service_time_s = 0.01, arrival_rate = {rate}, {settings} }}"
        );
        let pieces =
            [0.001, 0.03, 0.3].map(|start| format!("{{ start_s = {start}, arrival_rate = {rate} }}")).join(", ");
        assert_same_state(&solve(&format!("{plain}\nschedule = [{pieces}]")), &solve(&plain));
    }
}

/// The diffusion as a random walk on `cells` points to a frame, with μ = 1, C_A² = 0.5, C_B² = 2 and N = 5.
fn random_walk(cells: usize, pieces: &[(f64, f64)]) -> [f64; 3] {
    let (top, width) = (5 * cells, 1.0 / cells as f64);
    let mut chances = vec![0.0; top + 1];
    chances[2 * cells] = 1.0;
    for &(length, rate) in pieces {
        let steps = (length * 8.0).round() as usize * cells * cells;
        let step = length / steps as f64;
        let (spread, drift) = (step * (0.5 * rate + 2.0) / (2.0 * width * width), step * (rate - 1.0) / (2.0 * width));
        for _ in 0..steps {
            let inner = (1..top).flat_map(|at| [(at, at + 1, spread + drift), (at, at - 1, spread - drift)]);
            let before = chances.clone();
            for (from, to, share) in inner.chain([(0, cells, step * rate), (top, top - cells, step)]) {
                chances[from] -= share * before[from];
                chances[to] += share * before[from];
            }
        }
    }
    [chances[0], chances[top], chances.iter().enumerate().map(|(at, chance)| at as f64 * width * chance).sum()]
}

#[test]
fn a_changing_schedule_matches_a_random_walk() {
    let folder = Folder::new();
    folder.write("rates.csv", "start_s,arrival_rate\n0,3\n2,0\n3,0.75\n");
    let sweep = "model = 'diffusion-queue'
        schedule = { file = 'rates.csv' }
        parameters = { service_time_s = 1, arrival_scv = 0.5, service_scv = 2, buffer = 5, initial_length = 2, time_s = 4.5 }";
    let rows = Rows::of(&airsweep::Sweep::from_file(folder.write("sweep.toml", sweep)).unwrap(), &cpu());
    let [coarse, fine] = [16, 32].map(|cells| random_walk(cells, &[(2.0, 3.0), (1.0, 0.0), (1.5, 0.75)]));
    let extrapolated: Vec<f64> = coarse.iter().zip(fine).map(|(coarse, fine)| (4.0 * fine - coarse) / 3.0).collect();
    assert_near(&COLUMNS.map(|name| rows.get(name, 0)), &extrapolated, 1e-6, 0.0);
}

#[test]
fn the_distribution_moves_from_a_point_to_the_steady_one() {
    let sweep = |more: &str| {
        solve(&format!(
            "model = 'diffusion-queue'
             outputs = ['queue_distribution']
             parameters = {{ service_time_s = 1, utilisation = 0.8, buffer = 40{more} }}"
        ))
    };
    let rows = sweep(", initial_length = 20, time_s = [0, 3, 1e6]");
    assert_eq!(list(&rows, "queue_distribution", 0)[20], 1.0);
    let below = |length: f64| 0.5 * libm::erfc((19.4 - length) / f64::sqrt(2.0 * 1.8 * 3.0));
    let normal: Vec<f64> =
        (0..=40).map(|length| below(f64::from(length) + 0.5) - below(f64::from(length) - 0.5)).collect();
    assert_near(&list(&rows, "queue_distribution", 1), &normal, 0.0, 1e-6);
    assert_near(&list(&rows, "queue_distribution", 2), &list(&sweep(""), "queue_distribution", 0), 0.0, 1e-6);
}

#[test]
fn faulty_transients_are_refused() {
    let rows = eval("diffusion-queue", "service_time_s=1 utilisation=1 buffer=5 time_s=1 initial_length=6");
    assert_eq!(rows.text("status", 0), "invalid");
    let sweep = |parameters: &str, starts: [u8; 2]| {
        let pieces = starts.map(|start| format!("{{ start_s = {start}, arrival_rate = 1 }}")).join(", ");
        refusal(&format!(
            "model = 'diffusion-queue'\nschedule = [{pieces}]\nparameters = {{ service_time_s = 1, buffer = 5, {parameters} }}"
        ))
    };
    assert_mentions(&sweep("utilisation = 1", [1, 2]), &["time_s"]);
    assert_mentions(&sweep("time_s = 1", [1, 2]), &["arrival_rate"]);
    assert_mentions(&sweep("time_s = 1, utilisation = 1", [0, 2]), &["no effect"]);
    assert_mentions(&sweep("time_s = 1, utilisation = 1", [2, 1]), &["start_s", "must rise"]);
}

#[test]
fn a_long_queue_that_has_drained_is_the_steady_one() {
    let shared = "service_time_s=1 utilisation=0.007 arrival_scv=0 service_scv=0.002 buffer=6000";
    let drained = eval("diffusion-queue", &format!("{shared} initial_length=6000 time_s=6500"));
    assert_same_state(&drained, &eval("diffusion-queue", shared));
}
