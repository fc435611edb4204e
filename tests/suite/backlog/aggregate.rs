use airsweep::{Status, Sweep};

use crate::support::*;

const AX: &str = "phy=80211ax mcs=7 width_mhz=80 payload_bits=12000";

#[test]
fn every_load_settles_where_two_roots_have_just_vanished() {
    let rows = solve(
        "model = 'dcf-aggregate'\n[parameters]\nphy = '80211ax'\nmcs = 1\npayload_bits = 11352\nstations = 26\nbuffer = 20\n\
         max_aggregate = 4\narrival_rate = { from = 36, to = 38, count = 101 }",
    );
    assert_eq!(rows.summary.count(Status::Ok), 101, "{}", rows.summary);
    let delays = rows.column("delay_s");
    assert!(delays.is_sorted() && delays[100] > 10.0 * delays[0], "{delays:?}");
}

#[test]
fn a_point_owes_nothing_to_threads_or_its_neighbours_and_little_to_instructions() {
    let sweep = Sweep::from_toml(
        "model = 'dcf-aggregate'\n[parameters]\nphy = '80211ax'\nmcs = 7\nwidth_mhz = 80\npayload_bits = 12000\n\
         max_aggregate = 16\nbuffer = 40\nstations = [3, 12]\nload = { from = 0.05, to = 1, step = 0.05 }",
    )
    .unwrap();
    let (one, three) = (Rows::of(&sweep, &cpu().threads(1)), Rows::of(&sweep, &cpu().threads(3)));
    assert_eq!(one.batch, three.batch);
    for options in instruction_sets() {
        golden::compare(&Rows::of(&sweep, &options), &one, &|_, found, expected| agree(found, expected, 1e-3, 1e-9));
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
        assert_close(idle.get("delay_s", row), lone_frame_us * 1e-6, 1e-4);
        assert!(idle.get("blocking_prob", row) < 1e-5);
    }

    let crushed = eval("dcf-aggregate", &format!("{AX} stations=1,10 buffer=200 max_aggregate=64 load=30,1e300"));
    for row in 0..crushed.len() {
        let saturated =
            eval("dcf-saturated", &format!("{AX} stations={} max_aggregate=64", crushed.get("stations", row)));
        for name in ["attempt_prob", "throughput_mbps", "aggregate_mean"] {
            assert_close(crushed.get(name, row), saturated.get(name, 0), 0.01);
        }
        assert_close(
            crushed.get("loss_prob", row),
            1.0 - crushed.get("throughput_mbps", row) / (360.3 * crushed.get("load", row)),
            1e-4,
        );
    }

    let locked = eval("dcf-aggregate", &format!("{AX} stations=5000 buffer=10 window=2 doublings=0 load=2"));
    assert_eq!(locked.text("status", 0), "unstable");
}

#[test]
fn just_past_the_knee_the_delay_is_long_or_has_a_caution() {
    // `dcf-sim` gives 430 ms.
    let cell = "phy=80211ax streams=2 buffer=256 payload_bits=12000 mcs=3 stations=42 load=0.45 max_aggregate=64 retry_limit=none";
    let rows = eval("dcf-aggregate", cell);
    assert!(agree(rows.get("delay_s", 0), 0.43, 0.35, 0.0) || rows.text("caution", 0) == "knee");
}

#[test]
fn what_it_cannot_take_is_refused() {
    let sweep = |rest: &str| {
        format!("model = 'dcf-aggregate'\n[parameters]\nphy = '80211ac'\nstations = 5\nload = 0.3\n{rest}")
    };
    assert_mentions(&refusal(&sweep("mcs = 7\nbuffer = 5\n[[class]]\nname = 'a'")), &["class", "dcf-sim"]);
    assert_mentions(&refusal(&sweep("mcs = 7\nbuffer = 50000")), &["buffer", "10000"]);
    assert_mentions(&refusal(&sweep("mcs = 9\nbuffer = 5")), &["9"]);
    let rows = solve(&sweep("mcs = [8, 9]\nbuffer = 5"));
    assert_eq!([rows.text("status", 0), rows.text("status", 1)], ["ok", "invalid"]);
}
