//! `ethernet` and `wlan-capacity`.

use super::assert_near;
use crate::support::{assert_close, eval, solve};

#[test]
fn ethernet_follows_its_closed_form() {
    let rows = eval("ethernet", "stations=1,2,3,1000000000000 protocol_overhead=0.1");
    let e = std::f64::consts::E;
    assert_near(&rows.column("success_prob"), &[1.0, 0.5, 4.0 / 9.0, 1.0 / e], 1e-11, 0.0);
    let rates = [1.0, 1.25, 37.0 / 27.0, e - 1.0].map(|collisions| 0.9 / (1214.4e-6 + 51.2e-6 * collisions));
    assert_near(&rows.column("service_rate"), &rates, 1e-11, 0.0);
    assert_eq!(rows.get("max_frame_rate", 0).floor(), 823.0);
}

#[test]
fn a_loaded_segment_is_a_markovian_queue() {
    let rows = eval("ethernet", "stations=2 frame_bits=9360 arrival_rate=400,500");
    let found =
        ["service_rate", "utilisation", "waiting_frames", "queue_length", "delay_s"].map(|name| rows.get(name, 0));
    assert_near(&found, &[1000.0, 0.8, 3.2, 4.0, 0.005], 1e-12, 0.0);
    let overloaded = eval("ethernet", "stations=2 frame_bits=9360 arrival_rate=600");
    assert!(overloaded.text("status", 0) == "unstable" && overloaded.get("delay_s", 0).is_nan());
    assert_close(overloaded.get("utilisation", 0), 1.2, 1e-12);
}

#[test]
fn the_papers_table_of_overheads() {
    let percent = |rates: &str| -> Vec<f64> {
        let rows = eval("wlan-capacity", &format!("layer=mac,tcp data_rate_mbps={rates}"));
        rows.column("protocol_overhead").iter().map(|share| 100.0 * share).collect()
    };
    assert_near(&percent("1,2,5.5,11"), &[6.62, 7.06, 14.4, 23.86, 17.19, 17.89, 28.69, 40.91], 0.0, 0.01);
    assert_near(&percent("6,18,36,54"), &[7.7, 17.0, 27.9, 36.0, 19.0, 32.1, 45.2, 54.6], 0.0, 0.05);
    let rows = eval("wlan-capacity", "data_rate_mbps=54");
    assert_near(&[rows.get("data_frame_time_s", 0), rows.get("cycle_time_s", 0)], &[252e-6, 476e-6], 1e-12, 0.0);
}

#[test]
fn mixed_rates_contention_and_calibration() {
    let rows = solve(
        "model = 'wlan-capacity'
         class = [{ name = 'near', data_rate_mbps = 54 }, { name = 'far', data_rate_mbps = 18 }]
         [parameters]
         stations = 10
         arrival_rate = [10, 100]
         tcp_loss = 0.1
         calibration_loss = 0.2
         calibration_station_loss = 0.01
         calibration_offset_mbps = 0.5",
    );
    // At 18 Mbit/s the data takes 172 symbols and TCP's acknowledgement 10.
    let overhead = 1.0 - (11680.0 / 54.0 + 11680.0 / 18.0) / (476.0 + (708.0 + 60.0 + 188.0));
    let excess = 20.0 - 13.5e6 / (100.0 * 1508.0 * 8.0);
    let contended = (6.70 * excess + 47.2) / (0.02 * excess * excess + 7.58 * excess + 38.32) - 0.17;
    assert_near(&rows.column("gross_rate_mbps"), &[27.0; 2], 1e-14, 0.0);
    let rates = [1.0, contended].map(|kept| (27.0 * (1.0 - overhead) * kept * 0.9 * 0.8 * 0.8 + 0.5) * 1e6 / 11680.0);
    assert_near(&rows.column("service_rate"), &rates, 1e-12, 0.0);
    assert_close(rows.get("delay_s", 0), 1.0 / (rates[0] - 200.0), 1e-12);
    assert_eq!(rows.text("status", 1), "unstable");
}

#[test]
fn a_channel_beyond_the_fit_is_invalid() {
    for settings in ["stations=0", "stations=5000 arrival_rate=100", "stations=20 calibration_station_loss=0.1"] {
        assert_eq!(eval("wlan-capacity", settings).text("status", 0), "invalid", "{settings}");
    }
}
