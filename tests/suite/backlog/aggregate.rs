use airsweep::{Status, Sweep};
use rand::RngExt;
use rand::seq::IndexedRandom;

use super::dense_aggregate::DenseStation;
use crate::support::*;

const AX: &str = "phy=80211ax mcs=7 width_mhz=80 payload_bits=12000";

fn assert_agrees_with_the_dense_chain(station: DenseStation) {
    let rows = eval("dcf-aggregate", &station.settings());
    for (name, expected) in station.outputs() {
        let found = rows.get(name, 0);
        // The dense chain finds its loss by subtraction.
        let is_right =
            (found - expected).abs() <= 1e-7 * expected + if name == "blocking_prob" { 1e-11 } else { 1e-15 };
        assert!(is_right, "{name} is {found:e}, not {expected:e}, for {}", station.settings());
    }
}

#[test]
fn random_cells_agree_with_the_dense_chain() {
    let random = &mut seeded(15);
    for _ in 0..cases(24) {
        let stations = log_uniform(random, 1.0, 20.0).round();
        assert_agrees_with_the_dense_chain(DenseStation {
            stations,
            buffer: random.random_range(1..24),
            max_aggregate: log_uniform(random, 1.0, 8.0).round() as usize,
            window: random.random_range(4..20),
            doublings: random.random_range(0..3),
            retry_limit: *[None, None, Some(0), Some(3)].choose(random).unwrap(),
            error_prob: *[0.0, 0.3].choose(random).unwrap(),
            arrival_rate: log_uniform(random, 500.0, 5000.0) / stations,
        });
    }
}

#[test]
fn a_cell_with_two_stable_states_stays_in_the_one_reached_from_idle() {
    let sweep = "model = 'dcf-aggregate'\n[parameters]\nphy = '80211ax'\nmcs = 4\npayload_bits = 12000\nstations = 60\n\
                 buffer = 12\nmax_aggregate = 2\nwindow = 16\ndoublings = 1\narrival_rate = { from = 20, to = 50, count = 601 }";
    let rows = solve(sweep);
    assert_eq!(rows.summary.count(Status::Ok), 601, "{}", rows.summary);
    let delays = rows.column("delay_s");
    assert!(delays.is_sorted());
    let last_before_fold = delays.windows(2).position(|pair| pair[1] > 10.0 * pair[0]).unwrap();
    for row in [last_before_fold, last_before_fold + 1] {
        assert_agrees_with_the_dense_chain(DenseStation {
            stations: 60.0,
            buffer: 12,
            max_aggregate: 2,
            window: 16,
            doublings: 1,
            retry_limit: None,
            error_prob: 0.0,
            arrival_rate: rows.get("arrival_rate", row),
        });
    }
}

#[test]
fn every_load_settles_where_two_roots_have_just_vanished() {
    let rows = solve(
        "model = 'dcf-aggregate'\n[parameters]\nphy = '80211ax'\nmcs = 1\npayload_bits = 11352\nstations = 26\nbuffer = 20\n\
         max_aggregate = 4\narrival_rate = { from = 41.5, to = 42.5, count = 101 }",
    );
    assert_eq!(rows.summary.count(Status::Ok), 101, "{}", rows.summary);
    let delays = rows.column("delay_s");
    assert!(delays.is_sorted() && delays[100] > 10.0 * delays[0], "{delays:?}");
}

#[test]
fn a_point_owes_nothing_to_threads_instructions_or_its_neighbours() {
    let sweep = Sweep::from_toml(
        "model = 'dcf-aggregate'\n[parameters]\nphy = '80211ax'\nmcs = 7\nwidth_mhz = 80\npayload_bits = 12000\n\
         max_aggregate = 16\nbuffer = 40\nstations = [3, 12]\nload = { from = 0.05, to = 1, step = 0.05 }",
    )
    .unwrap();
    let (one, three) = (Rows::of(&sweep, &cpu().threads(1)), Rows::of(&sweep, &cpu().threads(3)));
    assert_eq!(one.batch, three.batch);
    for options in instruction_sets() {
        assert_eq!(Rows::of(&sweep, &options).batch, one.batch);
    }
    let alone =
        eval("dcf-aggregate", &format!("{AX} max_aggregate=16 buffer=40 stations=12 load={}", one.get("load", 30)));
    assert_eq!(alone.get("delay_s", 0), one.get("delay_s", 30));
}

#[test]
fn the_extremes_give_their_limits() {
    // Half a slot, and then the PPDU, SIFS and the ACK.
    let lone_frame_us = 4.5 + eval("airtime", &format!("{AX} max_aggregate=1")).get("ppdu_us", 0) + 16.0 + 28.0;
    let idle = eval("dcf-aggregate", &format!("{AX} stations=1,10 buffer=1,50 window=1,16 load=0,1e-300,1e-15"));
    for row in 0..idle.len() {
        assert_close(idle.get("delay_s", row), lone_frame_us * 1e-6, 1e-9);
        assert!(idle.get("blocking_prob", row) <= 100.0 * idle.get("load", row));
    }

    // The models differ only in what a sender waits after its own collision.
    let crushed = eval("dcf-aggregate", &format!("{AX} stations=1,10 buffer=200 frame_error_prob=0.1 load=30,1e300"));
    for row in 0..crushed.len() {
        let stations = crushed.get("stations", row);
        let saturated = eval("dcf-saturated", &format!("{AX} stations={stations} frame_error_prob=0.1"));
        assert_close(crushed.get("attempt_prob", row), saturated.get("attempt_prob", 0), 1e-9);
        let tolerance = if stations == 1.0 { 1e-9 } else { 2e-3 };
        assert_close(crushed.get("throughput_mbps", row), saturated.get("throughput_mbps", 0), tolerance);
        assert_close(crushed.get("aggregate_mean", row), 64.0, 1e-9);
    }

    let locked = eval("dcf-aggregate", &format!("{AX} stations=5000 buffer=10 window=2 doublings=0 load=2"));
    assert_eq!(locked.text("status", 0), "unstable");
}

#[test]
fn a_faint_loss_keeps_its_digits() {
    // A lone station without backoff loses a frame when K more come during one exchange, or by rarer ways.
    let exchange_s = (eval("airtime", &format!("{AX} max_aggregate=1")).get("ppdu_us", 0) + 16.0 + 28.0) * 1e-6;
    let rows = eval("dcf-aggregate", &format!("{AX} max_aggregate=1 stations=1 window=1 buffer=4 arrival_rate=1e-4"));
    let (with_waking, waking) = ((1e-4 * (exchange_s + 9e-6)).powi(5), (1e-4 * exchange_s).powi(5));
    // The mean of (λt)^4/4! for t from the exchange to one slot more.
    assert_close(rows.get("blocking_prob", 0), (with_waking - waking) / (120.0 * 1e-4 * 9e-6), 1e-5);
}

#[test]
fn what_it_cannot_take_is_refused() {
    let sweep = |rest: &str| {
        format!("model = 'dcf-aggregate'\n[parameters]\nphy = '80211ac'\nstations = 5\nload = 0.3\n{rest}")
    };
    assert_mentions(&refusal(&sweep("mcs = 7\nbuffer = 5\n[[class]]\nname = 'a'")), &["class", "dcf-sim"]);
    assert_mentions(&refusal(&sweep("mcs = 7\nbuffer = 5000")), &["buffer", "4096"]);
    assert_mentions(&refusal(&sweep("mcs = 9\nbuffer = 5")), &["9"]);
    let rows = solve(&sweep("mcs = [8, 9]\nbuffer = 5"));
    assert_eq!([rows.text("status", 0), rows.text("status", 1)], ["ok", "invalid"]);
}
