use airsweep::Status;
use rand::RngExt;
use rand::seq::IndexedRandom;

use super::dense_coupled::DenseCell;
use crate::support::golden::{check, compare};
use crate::support::*;

const MODEL: &str = "model = 'dcf-coupled'\noutputs = ['*', 'congestion_time_s']\n";

fn on_cpu(_: &str, found: f64, expected: f64) -> bool {
    agree(found, expected, 1e-8, 1e-30)
}

fn with_congestion(parameters: &str) -> Rows {
    solve(&format!("{MODEL}[parameters]\n{}", parameters.replace("; ", "\n")))
}

fn random_cells(count: usize) -> (Vec<DenseCell>, String) {
    let random = &mut seeded(14);
    let cell = |_| {
        let stations = log_uniform(random, 1.0, 40.0).round() as usize;
        let (lightest, heaviest) = *[(1e-4, 0.1), (0.1, 1.0), (0.1, 1.0), (1.0, 300.0)].choose(random).unwrap();
        DenseCell {
            stations,
            buffer: log_uniform(random, 1.0, 90.0 / stations as f64).round() as usize,
            window: log_uniform(random, 4.0, 1024.0) as usize,
            doublings: random.random_range(0..7),
            retry_limit: *[None, None, Some(0), Some(2), Some(7)].choose(random).unwrap(),
            payload_bits: log_uniform(random, 400.0, 32_000.0).round(),
            rts: random.random_bool(0.3),
            error_prob: *[0.0, 0.0, 0.05, 0.6].choose(random).unwrap(),
            load: log_uniform(random, lightest, heaviest),
        }
    };
    let cells: Vec<DenseCell> = (0..count).map(cell).collect();
    let csv = DenseCell::HEADER.to_owned() + &cells.iter().map(DenseCell::line).collect::<String>();
    (cells, csv)
}

#[test]
fn golden_values_through_every_instruction_set() {
    for options in instruction_sets() {
        check("dcf-coupled", MODEL, &options, &on_cpu);
        check("dcf-coupled.modern", MODEL, &options, &on_cpu);
    }
}

#[test]
fn random_cells_agree_with_the_dense_chain() {
    let (cells, csv) = random_cells(cases(400));
    let rows = solve_points(MODEL, &csv, &cpu());
    for (row, cell) in cells.iter().enumerate() {
        for (name, expected) in cell.outputs() {
            let found = rows.get(name, row);
            let is_right = agree(found, expected, 1e-7, 1e-30) || (found.is_nan() && expected.is_nan());
            assert!(is_right, "{name} is {found:e}, not {expected:e}, for {cell:?}");
        }
    }
}

#[test]
fn a_point_owes_nothing_to_its_neighbours_or_the_instruction_set() {
    let (cells, csv) = random_cells(200);
    let together = solve_points(MODEL, &csv, &cpu());
    for options in instruction_sets() {
        compare(&solve_points(MODEL, &csv, &options), &together, &|_, found, expected| {
            agree(found, expected, 1e-10, 0.0)
        });
    }
    for (row, cell) in cells.iter().enumerate().step_by(10) {
        let alone = solve_points(MODEL, &(DenseCell::HEADER.to_owned() + &cell.line()), &cpu());
        for name in ["delay_s", "blocking_prob", "collision_prob"] {
            assert_eq!(alone.get(name, 0), together.get(name, row), "{name} of {cell:?}");
        }
    }
}

/// `congestion_time_s` needs every level, and a row that shares no table and does without it makes only those with weight.
#[test]
fn a_table_without_its_low_levels_gives_the_same_digits() {
    let sample = "sample.count = 2000\n[parameters]\nstations = { from = 1, to = 300, scale = 'log' }
        buffer = { from = 1, to = 30 }\nwindow = { from = 2, to = 300, scale = 'log' }\nretry_limit = [0, 3, 'none']
        frame_error_prob = [0, 0.3]\nload = { from = 0.3, to = 30, scale = 'log' }";
    let [whole, cut] = [MODEL, "model = 'dcf-coupled'\n"].map(|model| solve(&format!("{model}{sample}")));
    compare(&whole, &cut, &|_, found, expected| found == expected);
}

fn on_gpu(column: &str, found: f64, expected: f64) -> bool {
    let is_loose = ["blocking_prob", "loss_prob", "congestion_time_s"].contains(&column);
    agree(found, expected, if is_loose { 1e-2 } else { 1e-3 }, 1e-20)
}

#[test]
fn the_gpu_meets_the_golden_values_and_the_cpu() {
    let Some(gpu) = gpu() else { return };
    for name in ["dcf-coupled", "dcf-coupled.modern"] {
        // Only a time beyond f32, which those files leave blank, sends a row back.
        let rows = check(name, MODEL, &gpu, &on_gpu);
        let blanks = (0..rows.len()).filter(|&row| rows.text("expect_congestion_time_s", row).is_empty()).count();
        assert!(rows.summary.solved_again_on_cpu() as usize <= blanks, "{}", rows.summary);
    }
    let csv = random_cells(cases(400)).1;
    let rows = solve_points(MODEL, &csv, &gpu);
    compare(&rows, &solve_points(MODEL, &csv, &cpu()), &on_gpu);
    assert!(rows.summary.solved_again_on_cpu() * 2 < rows.len() as u64, "{}", rows.summary);
}

#[test]
fn the_gpu_hands_back_only_long_chains_that_are_tipping_over() {
    let Some(gpu) = gpu() else { return };
    let grid =
        "stations = [2, 30, 100]\nbuffer = [1, 10]\nwindow = [16, 128]\nload = { from = 0.01, to = 1.5, count = 200 }";
    let tipping = "stations = 100\nbuffer = 80\nload = { from = 0.32, to = 0.35, count = 300 }";
    for (parameters, most_redone) in [(grid, 0.02), (tipping, 0.5)] {
        let sweep = airsweep::Sweep::from_toml(&format!("model = 'dcf-coupled'\n[parameters]\n{parameters}")).unwrap();
        let rows = Rows::of(&sweep, &gpu);
        compare(&rows, &Rows::of(&sweep, &cpu()), &on_gpu);
        assert!(rows.summary.solved_again_on_cpu() as f64 <= most_redone * rows.len() as f64, "{}", rows.summary);
    }
}

/// T_s by default.
const SUCCESS: f64 = (192.0 + 8224.0 / 11.0 + 368.0) * 1e-6;

#[test]
fn a_lone_station_without_backoff_is_an_md1_queue() {
    let rows = eval("dcf-coupled", "stations=1 window=1 buffer=1000000 load=0.1,0.5,0.556");
    for row in 0..rows.len() {
        let utilisation = rows.get("load", row) * 11e6 / 8000.0 * SUCCESS;
        assert_close(rows.get("delay_s", row), SUCCESS * (1.0 + utilisation / (2.0 * (1.0 - utilisation))), 1e-7);
    }
}

#[test]
fn an_overloaded_cell_of_a_million_frames_is_saturated() {
    for (stations, buffer) in [(2, 500_000), (5, 200_000), (1000, 1000)] {
        let saturated = eval("dcf-saturated", &format!("stations={stations}"));
        let rows = eval("dcf-coupled", &format!("stations={stations} buffer={buffer} load=0.9,1e9"));
        for row in 0..rows.len() {
            assert_close(rows.get("throughput_mbps", row), saturated.get("throughput_mbps", 0), 1e-5);
            assert_close(rows.get("collision_prob", row), saturated.get("collision_prob", 0), 1e-5);
            assert_close(rows.get("queue_length", row), buffer as f64, 2e-3);
        }
    }
}

#[test]
fn a_cell_that_tips_over_only_once_in_an_age_is_congested_in_the_long_run() {
    // On the way up the weights fall below f64's range, and then they rise by more.
    let rows = with_congestion("stations = 1000; buffer = 200; load = 0.25");
    assert!(rows.get("congestion_time_s", 0) > 1e20 && rows.get("queue_length", 0) > 150.0, "{:?}", rows.batch);
}

#[test]
fn the_extremes_give_their_limits() {
    let idle = with_congestion("stations = 10; buffer = 5; window = [1, 32]; doublings = [0, 5]; load = [0, 1e-300]");
    for row in (0..idle.len()).filter(|&row| row != 1) {
        assert_close(idle.get("delay_s", row), SUCCESS, 1e-12);
        assert!(idle.get("blocking_prob", row) == 0.0 && idle.get("congestion_time_s", row).is_nan());
    }
    let crushed = with_congestion("stations = [3, 100]; buffer = 20; load = [1e12, 1e300]");
    for row in 0..crushed.len() {
        assert_close(crushed.get("blocking_prob", row), 1.0, 1e-11);
        assert_close(crushed.get("queue_length", row), 20.0, 1e-9);
        assert_close(crushed.get("congestion_time_s", row), SUCCESS, 1e-9);
    }
    assert!(with_congestion("stations = 1; buffer = 1; load = 0.3").get("congestion_time_s", 0).is_nan());

    // Two stations that never back off collide for ever, unless a retry limit parts them.
    let locked = eval("dcf-coupled", "stations=2,50 buffer=3 window=1 doublings=0 load=1e-6,0.3");
    assert_eq!(locked.summary.count(Status::Unstable), 4, "{}", locked.summary);
    let parted = eval("dcf-coupled", "stations=2,50 buffer=3 window=1 doublings=0,3 retry_limit=4 load=1e-6,0.3,50");
    assert_eq!(parted.summary.count(Status::Ok), 12, "{}", parted.summary);
}

#[test]
fn what_it_cannot_take_is_refused_with_a_pointer() {
    let sweep =
        |rest: &str| format!("model = 'dcf-coupled'\n[parameters]\nstations = 5\nbuffer = 5\nload = 0.3\n{rest}");
    assert_mentions(&refusal(&sweep("phy = '80211ax'\nmcs = 7\nmax_aggregate = 8")), &["dcf-aggregate"]);
    assert_mentions(&refusal(&sweep("[[class]]\nname = 'a'")), &["class", "dcf-poisson", "dcf-sim"]);
    assert_mentions(&refusal(&sweep("traffic = 'video'")), &["dcf-bursty"]);
    let rows = eval("dcf-coupled", "stations=1025 buffer=2,1024 load=0.1");
    assert_eq!([rows.text("status", 0), rows.text("status", 1)], ["ok", "invalid"]);
    assert_mentions(&rows.summary.to_string(), &["at most 1048576"]);
}
