//! Searches for the most callers, and the models and examples that rest on `bss`.

use airsweep::Sweep;

use super::{cell, sweep_file};
use crate::support::figures::text_of;
use crate::support::*;

#[test]
fn the_most_callers_are_near_the_confirmed_number() {
    let mut sweep =
        Sweep::from_toml(&text_of("benches/sweeps/hall-searches.toml").replace("confirm = false", "confirm = true"))
            .unwrap();
    let distances = if cases(1) == 1 { "37" } else { "25,37,43,55" };
    for (name, values) in
        [("far_distance_m", distances), ("call_rate_mbps", "0.6,1.1,1.7,2.3,2.9"), ("stream_rate_mbps", "0.5,2")]
    {
        sweep.set(name, values).unwrap();
    }
    let rows = Rows::of(&sweep, &cpu());
    let pairs: Vec<(f64, f64)> =
        rows.column("near_count").into_iter().zip(rows.column("confirmed_near_count")).collect();
    let near =
        pairs.iter().filter(|(found, confirmed)| (found - confirmed).abs() <= (0.1 * confirmed).max(1.0)).count();
    println!("{near} of {}: {pairs:?}", pairs.len());
    assert!(5 * near >= 4 * pairs.len(), "{pairs:?}");
}

#[test]
fn a_search_for_the_most_ends_at_the_first_crossing() {
    // Deep in overload few packets wait: those of the callers are dropped after two attempts.
    let flow = "name = 'f', direction = 'up', access_category = 'voice', rate_mbps = 0.5";
    let (parameters, client) = ("client_buffer = 20\nretry_limit = 1", "name = 'a', mcs = 7");
    let counted = solve(&cell(&format!("{parameters}\na_count = {{ from = 0, to = 300 }}"), &[client], &[flow]));
    let delays = counted.column("f_delay_s");
    let peak = delays.iter().copied().fold(0.0, f64::max);
    let limit = 0.5 * (peak + delays[300]);
    assert!(limit < 0.99 * peak, "{delays:?}");
    let search = format!(
        "[search]\nover = 'a_count'\nfrom = 0\nto = 300\nmaximize = 'a_count'\nconfirm = false\nsubject_to = ['f_delay_s <= {limit}']"
    );
    let found = solve(&cell(&format!("{parameters}\n{search}"), &[client], &[flow])).get("a_count", 0);
    assert_eq!(found + 1.0, delays.iter().position(|&delay| delay > limit).unwrap() as f64);
}

#[test]
fn the_examples_count_both_directions_and_every_loss() {
    for (name, setting) in [("voice-capacity", ("phy", "80211ax")), ("video-calls", ("width_mhz", "80"))] {
        let path = format!("sweeps/{name}.toml");
        assert_mentions(&text_of(&path), &["direction = \"both\"", "call_loss_prob <= 0.01"]);
        let rows = Rows::of(&sweep_file(&path, &[setting]), &cpu());
        for row in 0..rows.len() {
            assert!(rows.get("simulated_call_loss_prob", row) <= 0.01);
            assert_close(rows.get("caller_count", row), rows.get("confirmed_caller_count", row), 0.25);
        }
    }
}

#[test]
fn one_fast_client_downloads_what_a_user_measured() {
    // 1,212 Mbit/s of TCP.
    let capacity = eval("wlan-capacity", "phy=80211ax mcs=7 width_mhz=160 streams=2").get("capacity_mbps", 0);
    assert!((1000.0..1300.0).contains(&capacity), "{capacity}");
}

#[test]
fn fifty_calls_overload_an_access_point() {
    let lan = |count: u32| {
        solve(&format!(
            "model = 'lan'
            device = [
                {{ name = 'gw', kind = 'gateway', rate_mbps = 10000, duplex = 'full' }},
                {{ name = 'ap', kind = 'access-point', parent = 'gw', phy = '80211ax', mcs = 7, streams = 2, width_mhz = 80 }},
            ]
            client = [{{ name = 'u', parent = 'ap', count = {count}, load_mbps = 2.5 }}]
            stream = [{{ name = 'down', from = 'gw', to = 'u' }}]
            parameters = {{ payload_bits = 9600, layer = 'mac', flow = '*' }}
            derived = {{ down_load_mbps = '2.5 * u_count' }}"
        ))
    };
    let crowded = lan(50);
    assert!(crowded.get("bottleneck_utilisation", 0) > 1.0 && crowded.text("status", 0) == "unstable");
    // With room to spare, each direction has the delay of the simulated cell.
    let flows = [
        "name = 'u', direction = 'up', packet_bytes = 1200, rate_mbps = 2.5",
        "name = 'down', packet_bytes = 1200, rate_mbps = 2.5",
    ];
    let simulated = cell("width_mhz = 80\nseconds = 5", &["name = 'a', count = 8, mcs = 7, streams = 2"], &flows);
    let (calm, simulated) = (lan(8), solve(&simulated.replace("'bss'", "'bss-sim'")));
    for row in 0..2 {
        assert_close(
            calm.get("flow_delay_s", row),
            simulated.get(&format!("{}_delay_s", calm.text("flow", row)), 0),
            0.25,
        );
    }
}
