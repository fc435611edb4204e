use airsweep::Sweep;

use super::reference::Traffic;
use crate::support::golden::{check, compare, on_gpu};
use crate::support::{Rows, cpu, gpu, repository, seeded};

/// Checks the GPU against the CPU, and that it did all but `most_redone` of the rows itself.
#[track_caller]
fn expect_agreement(sweep: &Sweep, most_redone: f64) {
    let Some(gpu) = gpu() else { return };
    let found = Rows::of(sweep, &gpu);
    compare(&found, &Rows::of(sweep, &cpu()), &on_gpu);
    assert!(found.summary.solved_again_on_cpu() as f64 <= most_redone * found.len() as f64, "{}", found.summary);
}

#[test]
fn golden_values() {
    let Some(gpu) = gpu() else { return };
    for model in ["bmap-queue", "dcf-bursty"] {
        let rows = check(model, &format!("model = '{model}'"), &gpu, &on_gpu);
        assert!(rows.summary.solved_again_on_cpu() as usize <= rows.len() / 5, "{}", rows.summary);
    }
}

#[test]
fn golden_values_of_the_finite_buffer() {
    let Some(gpu) = gpu() else { return };
    let rows = check("bmap-buffer", "model = 'bmap-buffer'", &gpu, &on_gpu);
    assert_eq!(rows.summary.solved_again_on_cpu(), 0, "{}", rows.summary);
}

/// Blocking goes from below 1e-25 to nearly 1, and the long services of the last SCV need the long series.
#[test]
fn the_finite_buffer_from_light_load_to_overload() {
    let sweep = "model = 'bmap-buffer'\n[parameters]\ntraffic = 'video'\nservice_time_s = 0.01\nbuffer = [1, 2, 3, 16, 17, 64]\n\
                 service_scv = [0, 0.25, 1, 3]\nutilisation = [1e-6, 0.01, 0.2, 0.6, 0.95, 1.3, 5]";
    expect_agreement(&Sweep::from_toml(sweep).unwrap(), 0.02);
}

#[test]
fn the_benchmark_sweeps_thinned() {
    let thinned = |file: &str, name, values| {
        let mut sweep = Sweep::from_file(repository(file)).unwrap();
        sweep.set(name, values).unwrap();
        sweep
    };
    expect_agreement(&thinned("sweeps/bursty.toml", "load", "{ from = 0.25, to = 1, count = 23 }"), 0.02);
    expect_agreement(&thinned("sweeps/queue.toml", "service_time_s", "0.001, 0.002, 0.005"), 0.02);
}

/// These are too large for registers, and so have loops over their batches that do not unroll.
#[test]
fn six_phases_with_batches() {
    let buffer = "model = 'bmap-buffer'\n[parameters]\ntraffic = 'x'\nservice_time_s = 0.01\nservice_scv = [0.5, 1]\n\
                  buffer = [1, 3, 16]\nutilisation = [0.01, 0.6, 1.3]";
    let cell = "model = 'dcf-bursty'\n[parameters]\ntraffic = 'x'\nstations = [1, 20]\nbuffer = [1, 7, 60]\n\
                load = [0.001, 0.2, 0.7, 3]";
    let queue = "model = 'bmap-queue'\n[parameters]\ntraffic = 'x'\nservice_time_s = 0.01\nservice_scv = [0, 1]\n\
                 utilisation = [0.001, 0.1, 0.5, 0.9]";
    let mut random = seeded(14);
    for (sweep, phases) in [(buffer, 6), (cell, 6), (queue, 3)] {
        let traffic = Traffic::random(&mut random, phases, 5, 0.1).table("x");
        expect_agreement(&Sweep::from_toml(&format!("{sweep}{traffic}")).unwrap(), 0.15);
    }
}

#[test]
fn more_phases_fast_and_very_slow() {
    let queue = "model = 'bmap-queue'\n[parameters]\ntraffic = ['x', 'y']\nservice_time_s = 0.01\nservice_scv = [0, 1]\n\
                 utilisation = [0.001, 0.1, 0.3, 0.5, 0.7, 0.9, 0.9999]";
    let cell = "model = 'dcf-bursty'\n[parameters]\ntraffic = ['x', 'y']\nstations = [1, 20]\nbuffer = [1, 7, 60]\n\
                load = [0.001, 0.2, 0.45, 0.7, 3]";
    let mut random = seeded(13);
    // Very slow phases that overload the queue are beyond f32, and must be handed back.
    for (sweep, phases, most_redone) in [(queue, 4, 0.5), (cell, 5, 0.1)] {
        let mut table = |name, switching| Traffic::random(&mut random, phases, 1, switching).table(name);
        let sweep = format!("{sweep}{}{}", table("x", 0.1), table("y", 1e-9));
        expect_agreement(&Sweep::from_toml(&sweep).unwrap(), most_redone);
    }
}

#[test]
fn golden_values_with_classes() {
    let Some(gpu) = gpu() else { return };
    let sweep = "model = 'dcf-bursty'\n[[class]]\nname = 'a'\n[[class]]\nname = 'b'\n[[class]]\nname = 'c'";
    let rows = check("dcf-bursty.classes", sweep, &gpu, &on_gpu);
    assert!(rows.summary.solved_again_on_cpu() as usize <= rows.len() / 5, "{}", rows.summary);
}

#[test]
fn the_benchmark_with_classes_thinned() {
    let mut sweep = Sweep::from_file(repository("benches/sweeps/classes.toml")).unwrap();
    for class in ["data", "voice", "video"] {
        sweep.set(&format!("{class}_stations"), "1, 4, 10").unwrap();
    }
    expect_agreement(sweep.set("load", "{ from = 0.01, to = 1, count = 23 }").unwrap(), 0.02);
}

#[test]
fn four_classes_that_differ_in_everything() {
    let class = |name: &str, traffic: &str| {
        format!(
            "[[class]]\nname = '{name}'\ntraffic = '{traffic}'\nstations = {{ from = 1, to = 30, scale = 'log' }}
            window = {{ from = 4, to = 512, scale = 'log' }}\ndoublings = {{ from = 1, to = 6 }}\nretry_limit = [1, 6, 'none']
            payload_bits = {{ from = 400, to = 16000 }}\nframe_error_prob = [0, 0.2]\nbuffer = {{ from = 1, to = 16 }}
            load_weight = {{ from = 0.03, to = 30, scale = 'log' }}\n"
        )
    };
    let classes = [class("a", "poisson"), class("B", "voice"), class("c", "video"), class("d", "poisson")].concat();
    let cell = "model = 'dcf-bursty'\nsample.count = 512\n[parameters]\nload = { from = 0.01, to = 3, scale = 'log' }";
    expect_agreement(&Sweep::from_toml(&format!("{cell}\n{classes}")).unwrap(), 0.1);
}

#[test]
fn classes_through_the_bistable_band() {
    let sweep = "model = 'dcf-bursty'\n[parameters]\ntraffic = 'poisson'\nbuffer = 16\nbranch = '*'
        load = { from = 0.25, to = 0.55, count = 60 }
        [[class]]\nname = 'a'\nstations = 60\nwindow = 16\n[[class]]\nname = 'b'\nstations = 90\npayload_bits = 6000";
    let sweep = Sweep::from_toml(sweep).unwrap();
    assert!(Rows::of(&sweep, &cpu()).column("bistable").contains(&1.0));
    expect_agreement(&sweep, 0.15);
}
