//! What the command line cannot show of the GPU back end.

mod arithmetic;
mod audit;
mod compilers;
mod radeon;
mod radv;

use std::time::Duration;

pub(super) use audit::Fault;

use super::kernel::Portions;
use super::*;
use crate::Sweep;
use crate::contract::{OutputId, Packer, Points, Program, Results, Shader, Variant, record};

/// Says, past the test harness's capture, that a test did not run. `requirement` names the variable that forbids it.
fn skip(requirement: &str, needs: &str) {
    assert!(std::env::var_os(requirement).is_none(), "{requirement} is set, and this test needs {needs}");
    let name = std::thread::current().name().unwrap_or_default().to_owned();
    std::io::Write::write_all(&mut std::io::stderr(), format!("SKIPPED {name}: it needs {needs}\n").as_bytes())
        .unwrap();
}

fn any_gpu() -> Option<Gpu> {
    let gpu = adapters().first().map(|adapter| Gpu::open(adapter).unwrap());
    if gpu.is_none() {
        skip("AIRSWEEP_REQUIRE_GPU", "a GPU adapter");
    }
    gpu
}

#[test]
fn a_device_that_hangs_is_given_up() {
    let Some(gpu) = any_gpu() else { return };
    let gpu = Gpu { patience: Duration::from_millis(50), ..gpu };
    let (_never_sent, waiting) = std::sync::mpsc::channel::<()>();
    let outcome = gpu.watched(move |_| waiting.recv().map_err(|cause| cause.to_string()));
    assert_eq!(outcome.unwrap_err(), "it finished nothing in 0.05 s");
}

#[test]
fn a_submission_holds_a_bounded_amount_of_work() {
    let portions = |lanes, operations, rows| {
        let program = Program { lanes, operations, ..Program::new::<Loop>("") };
        let Portions { window_rows, dispatches } = Portions::of(&program, 400, rows);
        (window_rows, dispatches)
    };
    // The limit is 2^35 operations.
    assert_eq!(portions(1, 1 << 15, 1 << 10), (1 << 10, 1 << 10));
    assert_eq!(portions(1, 1 << 20, 1 << 16), (1 << 15, 1));
    assert_eq!(portions(256, 1 << 20, 1 << 16), (1 << 7, 1));
    assert_eq!(portions(2, 1, 1 << 16).0, 65_535);
}

#[test]
fn a_costly_kernel_gets_fewer_rows_in_a_submission() {
    let plan = Sweep::from_toml("model = 'dcf-coupled'\nparameters = { stations = 5, buffer = 5, load = 0.5 }");
    let plan = plan.unwrap().plan().unwrap();
    let rows = |terms| Portions::of(&plan.model.shader().unwrap().program([terms, 0, 0, 0]), 4, 1 << 16).window_rows;
    // 12,288 levels of 340 operations each must take a GPU of 100 GFLOPS well under a second.
    assert!(rows(48) as f64 * 12_288.0 * 340.0 / 1e11 < 0.5);
    assert!(rows(20) > rows(48) * 3 / 2);
}

#[test]
fn a_damaged_pipeline_cache_is_not_used() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("new/cache");
    cache::write(&path, b"pipelines").unwrap();
    assert_eq!(cache::read(&path).unwrap(), b"pipelines");
    let whole = std::fs::read(&path).unwrap();
    for length in [0, 5, whole.len() - 1] {
        std::fs::write(&path, &whole[..length]).unwrap();
        assert_eq!(cache::read(&path), None);
    }
}

#[test]
fn a_lost_device_hands_every_row_back() {
    let Some(gpu) = any_gpu() else { return };
    let plan = Sweep::for_model("dcf-saturated").set("stations", "2,5,9").unwrap().plan().unwrap();
    let (shader, points) =
        (&Task::new(plan.model.shader().unwrap(), &plan.declaration, &plan.wanted(), &[]), plan.batch(0..3));
    let mut results = Results::new(&plan.declaration.outputs, &[], 3);
    assert_eq!(gpu.solve(shader, &points, &mut results).0, [0usize; 0]);
    gpu.device.handle.destroy();
    assert_eq!(gpu.solve(shader, &points, &mut results).0, [0, 1, 2]);
    assert!(gpu.failure().is_some());
}

#[test]
fn usage_counts_steps_workgroups_and_bytes() {
    let Some(gpu) = any_gpu() else { return };
    let plan = Sweep::for_model("dcf-saturated").set("stations", "{ from = 1, to = 96 }").unwrap().plan().unwrap();
    let task = Task::new(plan.model.shader().unwrap(), &plan.declaration, &[OutputId(1), OutputId(3)], &[]);
    gpu.solve(&task, &plan.batch(0..96), &mut Results::new(&plan.declaration.outputs, &[], 96));
    // Each row is bisected 28 times, and 96 rows fill one and a half workgroups. A row has 13 inputs and 2 words to place it, and 2 outputs are wanted.
    let usage = *gpu.usage();
    assert_eq!((usage.steps_for_a_row(), usage.occupancy()), (28.0, 0.75));
    assert_eq!((usage.bytes_up, usage.bytes_down), (96 * 4 * 15, 96 * 4 * (1 + 2)));
}

record! {
    struct Loop {
        rounds: u32,
    }
}

/// Sums the numbers below `rounds` + the row's, in a loop that the compiler cannot remove. It takes two dispatches.
struct LongLoop {
    rounds: u32,
    lanes: usize,
}

impl Shader for LongLoop {
    fn pack(&self, points: &Points, packer: &mut Packer) {
        (0..points.len()).for_each(|row| packer.push([0; 4], row, &Loop { rounds: self.rounds + row as u32 }));
    }

    fn program(&self, _: Variant) -> Program {
        let (lane, total) =
            if self.lanes == 1 { ("0u", "f32(sum)") } else { ("lane", "sum_over_lanes(vec4f(f32(sum))).y") };
        let source = format!(
            "struct State {{ rounds: u32 }}
            fn advance() -> u32 {{
                if state.rounds == 0u {{ state.rounds = row.rounds; return PENDING; }}
                var sum = 0u;
                for (var i = {lane}; i < state.rounds; i += LANES) {{ sum = (sum + i) % 1000003u; }}
                out.attempt_prob = {total};
                return SOLVED;
            }}"
        );
        // It claims so much work that each dispatch has a submission, and each window 64 rows at most.
        Program { lanes: self.lanes, dispatches: 2, operations: 1 << 29, ..Program::new::<Loop>(&source) }
    }

    fn cpu_microseconds(&self, _: &Points, _: usize) -> f64 {
        0.0
    }

    fn outputs(&self) -> Vec<OutputId> {
        vec![OutputId(0)]
    }

    fn sample_variants(&self) -> Vec<Variant> {
        Vec::new()
    }
}

impl LongLoop {
    /// For each row: whether it was handed back, and whether its sum is right.
    fn verdicts(&self, rows: usize) -> Option<Vec<(bool, bool)>> {
        let plan = Sweep::for_model("dcf-saturated").set("stations", "{ from = 1, to = 999 }").unwrap().plan().unwrap();
        let (gpu, mut results) = (any_gpu()?, Results::new(&plan.declaration.outputs, &[], rows));
        let task = Task::new(self, &plan.declaration, &[OutputId(0)], &[]);
        let (left, _) = gpu.solve(&task, &plan.batch(0..rows as u64), &mut results);
        assert_eq!((gpu.failure(), gpu.refusal()), (None, None));
        let sum = |row| (0..u64::from(self.rounds) + row as u64).sum::<u64>() % 1_000_003;
        Some((0..rows).map(|row| (left.contains(&row), results.get(OutputId(0), row) == sum(row) as f64)).collect())
    }
}

#[test]
fn rows_keep_their_state_across_windows_and_submissions() {
    for lanes in [1, 16] {
        let Some(verdicts) = LongLoop { rounds: 100, lanes }.verdicts(150) else { return };
        assert_eq!(verdicts, [(false, true); 150], "{lanes} lanes");
    }
}

#[test]
fn a_loop_that_the_driver_cuts_short_is_never_believed() {
    let Some(verdicts) = LongLoop { rounds: 200_000, lanes: 1 }.verdicts(1) else { return };
    assert_ne!(verdicts[0].0, verdicts[0].1);
}
