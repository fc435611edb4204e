//! The cautions of the planning models and of the diffusion, each judged by another method. With `--nocapture` these
//! tests print the figures of `docs/accuracy-networks.md`.

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::ACCURACY_PAGE;
use crate::support::cautions::{Verdicts, cautions, with_cautions};
use crate::support::{Random, assert_mentions, cases, cpu, eval, log_uniform, seeded, solve, solve_points};

/// The matrices of renewal arrivals: Erlang below an SCV of 1, and hyperexponential with balanced means above it.
fn renewal(scv: f64) -> [Vec<Vec<f64>>; 2] {
    if scv > 1.0 {
        let first = 0.5 + 0.5 * ((scv - 1.0) / (scv + 1.0)).sqrt();
        let shares = [first, 1.0 - first];
        let arrivals = shares.map(|from| shares.map(|to| from * to).to_vec()).to_vec();
        return [vec![vec![-shares[0], 0.0], vec![0.0, -shares[1]]], arrivals];
    }
    let phases = scv.recip() as i32;
    let matrix = |entry: &dyn Fn(i32, i32) -> i32| {
        (0..phases).map(|from| (0..phases).map(|to| f64::from(entry(from, to))).collect()).collect()
    };
    [
        matrix(&|from, to| i32::from(to == from + 1) - i32::from(to == from)),
        matrix(&|from, to| i32::from(from - to == phases - 1)),
    ]
}

#[test]
fn diffusion_delays_that_are_far_off_carry_a_caution() {
    let (random, mut verdicts) = (&mut seeded(21), Verdicts::default());
    for scv in [0.25, 0.5, 1.0, 2.0, 4.0, 10.0, 30.0] {
        let row = |_| {
            let (buffer, service_scv) = (log_uniform(random, 2.0, 100.0).round(), [0.0, 0.5, 1.0, 4.0].choose(random));
            format!("\n{},{buffer},{}", random.random_range(0.05..1.6), service_scv.unwrap())
        };
        let queues = format!("utilisation,buffer,service_scv{}", (0..cases(60)).map(row).collect::<String>());
        let modelled = format!(
            "model = 'diffusion-queue'\noutputs = ['delay_s', 'caution']\nparameters = {{ service_time_s = 1, arrival_scv = {scv} }}"
        );
        let exact = format!(
            "model = 'bmap-buffer'\nparameters = {{ service_time_s = 1, traffic = 't' }}\ntraffic.t = {{ kind = 'bmap', d = {:?} }}",
            renewal(scv)
        );
        verdicts.add(&solve_points(&modelled, &queues, &cpu()), &solve_points(&exact, &queues, &cpu()), "delay_s");
    }
    verdicts.assert_in(ACCURACY_PAGE, "`diffusion-queue` | `delay_s`", [0.25, 0.1], [0.9, 0.2]);
    let rows =
        with_cautions("diffusion-queue", "utilisation = 0.8, service_time_s = 1, buffer = 20, arrival_scv = [1, 10]");
    assert_eq!(cautions(&rows), ["", "short-buffer"]);
}

/// The paper's OFDM cycle is that of 802.11a with a 34-byte header and ACKs at 6 Mbit/s.
#[test]
fn channels_that_are_far_off_carry_a_caution() {
    let (random, mut verdicts) = (&mut seeded(22), Verdicts::default());
    let row = |_| {
        let (stations, rate) =
            (log_uniform(random, 1.0, 40.0).round(), *[6.0, 12.0, 24.0, 54.0].choose(random).unwrap());
        let bits = *[2000.0, 6000.0, 11680.0].choose(random).unwrap();
        format!(
            "\n{stations},{rate},{bits},{}",
            random.random_range(0.02..0.95) * 1e6 / (bits / rate + 125.0) / stations
        )
    };
    let cells =
        format!("stations,data_rate_mbps,payload_bits,arrival_rate{}", (0..cases(200)).map(row).collect::<String>());
    let modelled = "model = 'wlan-capacity'\noutputs = ['delay_s', 'caution']\nparameters = { layer = 'mac' }";
    let simulated = "model = 'dcf-sim'\n[parameters]\nphy = '80211a'\nack_rate_mbps = 6\nmac_header_bits = 272
        propagation_us = 0\ncollision_wait = 'difs'\nbuffer = 1000\nseconds = 10\nreplications = 1";
    verdicts.add(&solve_points(modelled, &cells, &cpu()), &solve_points(simulated, &cells, &cpu()), "delay_s");
    verdicts.assert_in(ACCURACY_PAGE, "`wlan-capacity` | `delay_s`", [0.4, 0.1], [0.95, 1.0 / 3.0]);
}

#[test]
fn a_lan_carries_the_cautions_of_its_loaded_media() {
    let rows = solve(
        "model = 'lan'\noutputs = ['caution']
         device = [{ name = 'out', kind = 'gateway', rate_mbps = 1000 }, { name = 'hub', kind = 'hub', parent = 'out' },
             { name = 'old', kind = 'access-point', parent = 'out', rate_mbps = 54 },
             { name = 'new', kind = 'access-point', parent = 'out', mcs = 7 }]
         client = [{ name = 'a', parent = 'old' }, { name = 'b', parent = 'new' }, { name = 'c', parent = 'hub' }]
         zip = [['a_load_mbps', 'b_load_mbps', 'c_load_mbps']]
         parameters = { a_load_mbps = [2, 20, 2, 2], b_load_mbps = [5, 0, 65, 0], c_load_mbps = [0, 0, 0, 5] }",
    );
    assert_eq!(cautions(&rows), ["", "knee", "knee", "slot-time"]);
    let crowded = with_cautions("wlan-capacity", "stations = [2, 100]");
    assert_eq!(cautions(&crowded), ["", "contention"]);
}

#[test]
fn a_segment_carries_a_caution_where_fixed_frames_wait_far_less() {
    let segments = "stations = 2, frame_bits = 93600, arrival_rate = [10, 25, 35, 45]";
    let rows = with_cautions("ethernet", segments);
    assert_eq!(cautions(&rows), ["", "", "regular-service", "regular-service"]);
    for (row, caution) in cautions(&rows).into_iter().enumerate() {
        let queue = format!(
            "utilisation={} service_time_s={}",
            rows.get("utilisation", row),
            1.0 / rows.get("service_rate", row)
        );
        let exact = eval("bmap-queue", &format!("traffic=poisson service_scv=0 {queue}")).get("delay_s", 0);
        assert_eq!(rows.get("delay_s", row) > 1.4 * exact, !caution.is_empty());
    }
    let padded = with_cautions("ethernet", "stations = 5, frame_bits = [256, 512], data_rate_mbps = [100, 1000]");
    assert_eq!(cautions(&padded), ["slot-time", "slot-time", "", "slot-time"]);
}

/// Scatters nodes in a unit cube, and floods from the first.
fn is_connected(nodes: usize, range: f64, random: &mut Random) -> bool {
    let mut unreached: Vec<[f64; 3]> = (0..nodes).map(|_| random.random()).collect();
    let mut front = vec![unreached.swap_remove(0)];
    while let Some(from) = front.pop() {
        let is_near =
            |to: &mut [f64; 3]| (0..3).map(|axis| (to[axis] - from[axis]).powi(2)).sum::<f64>() < range * range;
        front.extend(unreached.extract_if(.., is_near));
    }
    unreached.is_empty()
}

#[test]
fn a_network_that_is_likely_to_be_in_pieces_carries_a_caution() {
    const LAYOUTS: usize = 60;
    let random = &mut seeded(23);
    for (nodes, ranges) in [(30, [30, 36, 52]), (100, [20, 26, 36]), (300, [12, 19, 26])] {
        let rows = with_cautions("multihop", &format!("nodes = {nodes}, range_m = {ranges:?}, network_rate = 0.1"));
        for (range, caution) in ranges.into_iter().zip(cautions(&rows)) {
            let whole = (0..LAYOUTS).filter(|_| is_connected(nodes, f64::from(range) / 100.0, random)).count();
            println!("{nodes} nodes, {range} m: {whole} of {LAYOUTS} layouts are connected; {caution}");
            assert_eq!(2 * whole < LAYOUTS, caution == "disconnected");
        }
    }
    let alone = eval("multihop", "nodes=300 range_m=1,9.2,9.3 network_rate=2");
    assert_eq!([0, 1, 2].map(|row| alone.text("status", row)), ["invalid", "invalid", "ok"]);
    assert_mentions(&alone.summary.to_string(), &["under one neighbour"]);
}

#[test]
fn a_network_whose_nodes_are_mostly_idle_carries_a_caution() {
    let rows =
        with_cautions("multihop", "nodes = 300, range_m = 25, network_rate = [2, 100], contention = 'saturated'");
    assert!(rows.get("utilisation", 0) < 0.1 && rows.get("utilisation", 1) > 0.7);
    assert_eq!(cautions(&rows), ["light-load", ""]);
}
