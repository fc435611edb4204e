//! `dcf-sim`

use airsweep::{Status, Sweep};

use super::assert_simulates;
use crate::support::{Rows, assert_close, assert_mentions, cpu, eval, refusal, solve};

/// The times of the default cell, in seconds.
const SLOT: f64 = 20e-6;
const DIFS: f64 = 50e-6;
const DATA: f64 = (192.0 + 8224.0 / 11.0) * 1e-6;
const ACK: f64 = 304e-6;
const RTS: f64 = 352e-6;
const SUCCESS: f64 = DATA + 10e-6 + ACK + DIFS + 4e-6;
const TIMEOUT: f64 = 10e-6 + SLOT + 192e-6;

#[test]
fn a_lone_saturated_station_sends_after_each_backoff() {
    let rows = eval("dcf-sim", "traffic=saturated stations=1 access=basic,rts-cts");
    for (row, exchange) in [SUCCESS, SUCCESS + RTS + ACK + 24e-6].into_iter().enumerate() {
        assert_simulates(&rows, "service_time_s", row, exchange + 15.5 * SLOT);
        assert_simulates(&rows, "throughput_mbps", row, 8e-3 / (exchange + 15.5 * SLOT));
        assert_simulates(&rows, "attempt_prob", row, 2.0 / 33.0);
        assert_close(rows.get("service_time_std_s", row), SLOT * (1023f64 / 12.0).sqrt(), 0.01);
        assert_eq!(rows.get("collision_prob", row), 0.0);
        assert!(rows.get("delay_s", row).is_nan());
    }
}

/// Two stations that draw 0 or 1: half of the transmissions collide, and 3/8 of an idle slot goes before each.
#[test]
fn two_stations_with_a_window_of_two_match_their_markov_chain() {
    let rows = eval("dcf-sim", "traffic=saturated stations=2 window=2 doublings=0 access=basic,rts-cts");
    for (row, (success, opening)) in [(SUCCESS, DATA), (SUCCESS + RTS + ACK + 24e-6, RTS)].into_iter().enumerate() {
        let cycle = 0.375 * SLOT + 0.5 * success + 0.5 * (opening + TIMEOUT + DIFS);
        assert_simulates(&rows, "collision_prob", row, 2.0 / 3.0);
        assert_simulates(&rows, "throughput_mbps", row, 0.5 * 8e-3 / cycle);
    }
}

#[test]
fn stations_that_always_collide_drop_every_frame() {
    let rows = eval("dcf-sim", "traffic=saturated stations=3 window=1 doublings=0 retry_limit=4 seconds=5");
    assert_eq!(["collision_prob", "drop_prob", "throughput_mbps"].map(|name| rows.get(name, 0)), [1.0, 1.0, 0.0]);
    assert_close(rows.get("service_time_s", 0), 5.0 * (DATA + TIMEOUT + DIFS), 1e-9);
}

/// With no backoff and room for one frame, a station is an M/D/1/1 queue.
#[test]
fn a_frame_at_an_idle_station_is_sent_a_difs_later() {
    let rows = eval("dcf-sim", "stations=1 buffer=1 window=1 arrival_rate=400 seconds=100");
    for name in ["delay_s", "delay_p50_s", "delay_p99_s"] {
        assert_close(rows.get(name, 0), SUCCESS, 1e-9);
    }
    let busy = 400.0 * SUCCESS / (1.0 + 400.0 * SUCCESS);
    assert_simulates(&rows, "blocking_prob", 0, busy);
    assert_simulates(&rows, "queue_length", 0, busy);
    assert_simulates(&rows, "empty_prob", 0, 1.0 - busy);
}

#[test]
fn saturated_cells_are_near_bianchis_model() {
    let cells = "stations=5,30 phy=80211b,80211a access=basic,rts-cts collision_wait=eifs,difs";
    let (model, rows) =
        (eval("dcf-saturated", cells), eval("dcf-sim", &format!("{cells} traffic=saturated seconds=4")));
    for row in 0..model.len() {
        assert_close(rows.get("throughput_mbps", row), model.get("throughput_mbps", row), 0.05);
    }
}

#[test]
fn classes_add_up_and_a_small_window_wins() {
    let rows = solve(
        "model = 'dcf-sim'
        parameters = { stations = 4, buffer = 8, load = 0.5, retry_limit = 2, traffic = 'video', seconds = 40 }
        class = [{ name = 'eager', window = 8 }, { name = 'calm', payload_bits = 4000, traffic = 'poisson' }]",
    );
    let get = |name: &str| rows.get(name, 0);
    assert_close(get("throughput_mbps"), get("eager_throughput_mbps") + get("calm_throughput_mbps"), 1e-12);
    assert!(get("eager_service_time_s") < 0.7 * get("calm_service_time_s"));
    // Half of the load, less what is refused or dropped; and Little's law at one station.
    let admitted_mbps = 0.25 * 11.0 * (1.0 - get("calm_blocking_prob"));
    assert_close(get("calm_throughput_mbps"), admitted_mbps * (1.0 - get("calm_drop_prob")), 0.01);
    assert_close(get("calm_queue_length"), admitted_mbps / 4.0 / 4e-3 * get("calm_delay_s"), 0.01);
    assert_close(get("delay_s"), get("wait_s") + get("service_time_s"), 1e-12);
}

#[test]
fn a_saturated_class_leaves_the_others_their_delays() {
    let rows = solve(
        "model = 'dcf-sim'
        parameters = { stations = 2, seconds = 10 }
        class = [{ name = 'bulk', traffic = 'saturated' }, { name = 'call', buffer = 5, arrival_rate = 50 }]",
    );
    assert!(rows.get("delay_s", 0).is_nan() && rows.get("bulk_delay_s", 0).is_nan());
    assert!(rows.get("call_delay_s", 0) > 2.0 * SUCCESS && rows.get("bulk_throughput_mbps", 0) > 4.0);
}

#[test]
fn a_point_gives_the_same_in_any_sweep_and_on_any_threads() {
    let mut sweep = Sweep::for_model("dcf-sim");
    for (name, value) in [("stations", "3,9"), ("buffer", "4"), ("load", "0.4"), ("seconds", "2"), ("seed", "1,2")] {
        sweep.set(name, value).unwrap();
    }
    let rows = Rows::of(&sweep, &cpu().threads(1));
    assert_eq!(rows.batch, Rows::of(&sweep, &cpu().threads(3)).batch);
    assert_eq!(
        rows.get("delay_s", 3),
        eval("dcf-sim", "stations=9 buffer=4 load=0.4 seconds=2 seed=2").get("delay_s", 0)
    );
    assert_ne!(rows.get("delay_s", 2), rows.get("delay_s", 3));
}

#[test]
fn buffers_that_are_still_filling_are_flagged() {
    assert_eq!(eval("dcf-sim", "stations=10 buffer=10,2000 load=0.7 seconds=20").column("drifting"), [0.0, 1.0]);
}

#[test]
fn what_was_not_seen_is_null() {
    let rows = eval("dcf-sim", "stations=3 buffer=4 load=0 traffic=poisson,video,voice");
    assert_eq!(rows.summary.count(Status::Ok), 3, "{}", rows.summary);
    assert_eq!((rows.column("throughput_mbps"), rows.column("empty_prob")), (vec![0.0; 3], vec![1.0; 3]));
    assert!(rows.get("delay_s", 0).is_nan() && rows.get("delay_p99_s", 0).is_nan());
    let once = eval("dcf-sim", "stations=3 buffer=4 load=0.1 replications=1");
    assert!(once.get("delay_s", 0) > 0.0 && once.get("delay_s_ci95", 0).is_nan());
}

#[test]
fn points_that_lack_something_or_would_never_end_are_refused() {
    assert_mentions(&refusal("model = 'dcf-sim'\nparameters = { stations = 3, load = 0.1 }"), &["`buffer`"]);
    for (settings, cause) in [
        ("traffic=video load=0.1", "`buffer`"),
        ("traffic=video buffer=5", "`load`"),
        ("buffer=5 load=1e12", "events"),
        ("traffic=saturated seconds=1e9", "events"),
        ("traffic=saturated slot_us=1e-12", "shortest step"),
        ("traffic=saturated stations=1e6 window=1 doublings=0", "events"),
        ("stations=1e5 buffer=1e4 arrival_rate=10", "lower `buffer`"),
    ] {
        let rows = eval("dcf-sim", &format!("stations=3 seconds=100 {settings}"));
        assert_mentions(rows.summary.first_failure(Status::Invalid).unwrap_or_default(), &[cause]);
    }
}

/// Sixty busy stations carry a load of 0.39 at most, but sixty quiet ones seldom collide.
#[test]
fn a_crowded_cell_that_starts_full_may_never_drain() {
    let rows = eval("dcf-sim", "stations=60 buffer=50 load=0.2,0.41 seconds=20 replications=20 start=empty,full");
    let held = rows.column("queue_length");
    assert!(held[0] < 0.1 && held[1] < 10.0 && held[2] < 1.0 && held[3] > 20.0, "{held:?}");
}
