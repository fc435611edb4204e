use crate::support::golden::{check, on_cpu, on_gpu};
use crate::support::{assert_close, eval, gpu, instruction_sets};

#[test]
fn golden_values_on_the_cpu() {
    for options in instruction_sets() {
        check("dcf-saturated", "model = 'dcf-saturated'", &options, &on_cpu);
        check("dcf-poisson", "model = 'dcf-poisson'", &options, &on_cpu);
    }
}

#[test]
fn golden_values_on_the_gpu() {
    let Some(gpu) = gpu() else { return };
    assert_eq!(check("dcf-saturated", "model = 'dcf-saturated'", &gpu, &on_gpu).summary.solved_again_on_cpu(), 0);
    let poisson = check("dcf-poisson", "model = 'dcf-poisson'", &gpu, &on_gpu);
    assert!(poisson.summary.solved_again_on_cpu() <= 8, "{}", poisson.summary);
}

#[test]
fn xu_table_2_to_its_printed_digits() {
    let rows = eval("dcf-saturated", "stations=5,20,40,60,200");
    let printed = |prefix: &str, row| {
        let get = |name| rows.get(&format!("{prefix}_{name}"), row);
        format!(
            "{:.4} {:.5} {:.7} {:.7}",
            get("throughput_mbps"),
            get("load"),
            get("service_time_s"),
            get("service_time_std_s")
        )
    };
    let table = [
        "5.2765 0.47968 0.0056634 0.0053222",
        "5.2066 0.47332 0.0061002 0.0061111",
        "5.1956 0.47232 0.0061709 0.0062428",
        "5.1919 0.47199 0.0061943 0.0062868",
        "5.1869 0.47153 0.0062270 0.0063483",
    ];
    for (row, line) in table.into_iter().enumerate() {
        assert_eq!(printed("optimal", row), line);
        assert_eq!(printed("limit", row), "5.1837 0.47124 0.0067583 0.0073815");
    }
}

#[test]
fn a_lone_station_takes_its_airtime_and_mean_backoff() {
    // Microseconds of DATA, SIFS, ACK, DIFS and propagation, and then of the mean backoff.
    let cases = [
        ("phy=80211b", 192.0 + 8224.0 / 11.0 + 10.0 + 304.0 + 50.0 + 4.0 + 15.5 * 20.0),
        ("phy=80211a", (20.0 + 4.0 * 39.0) + 16.0 + 28.0 + 34.0 + 4.0 + 7.5 * 9.0),
        ("phy=80211g", (26.0 + 4.0 * 39.0) + 10.0 + 34.0 + 28.0 + 4.0 + 7.5 * 9.0),
        ("phy=80211ax max_aggregate=1", (43.2 + 13.6 * 5.0) + 16.0 + 28.0 + 43.0 + 7.5 * 9.0),
        ("phy=80211ax max_aggregate=1 band_ghz=2.4", (49.2 + 13.6 * 5.0) + 10.0 + 34.0 + 37.0 + 7.5 * 9.0),
        // DIFS follows the slot, and an ACK is no faster than its frame.
        ("phy=80211g slot_us=20", (26.0 + 4.0 * 39.0) + 10.0 + 34.0 + 50.0 + 4.0 + 7.5 * 20.0),
        ("phy=80211a data_rate_mbps=9", (20.0 + 4.0 * 230.0) + 16.0 + 44.0 + 34.0 + 4.0 + 7.5 * 9.0),
        ("phy=80211a data_rate_mbps=18", (20.0 + 4.0 * 115.0) + 16.0 + 32.0 + 34.0 + 4.0 + 7.5 * 9.0),
        ("phy=fhss", 128.0 + 8224.0 + 28.0 + 240.0 + 128.0 + 4.0 + 15.5 * 50.0),
        ("phy=fhss access=rts-cts", 288.0 + 240.0 + 2.0 * 30.0 + 8752.0 + 15.5 * 50.0),
        ("phy=fhss preamble_us=100", 8752.0 - 2.0 * 28.0 + 15.5 * 50.0),
        // 22 + 224 + 186 bits fill exactly two symbols.
        ("phy=80211a payload_bits=186", 28.0 + 16.0 + 28.0 + 34.0 + 4.0 + 7.5 * 9.0),
    ];
    for (settings, microseconds) in cases {
        let rows = eval("dcf-saturated", &format!("stations=1 {settings}"));
        assert_close(rows.get("service_time_s", 0), microseconds * 1e-6, 1e-13);
        assert_eq!(rows.get("optimal_attempt_prob", 0), 1.0);
    }
}

#[test]
fn both_branches_of_the_documented_bistable_cell() {
    let rows = eval("dcf-poisson", "stations=100 buffer=50 load=0.45 branch=low,high");
    assert_eq!(rows.column("bistable"), [1.0, 1.0]);
    assert_eq!(format!("{:.4} {:.1}", rows.get("delay_s", 0), rows.get("delay_s", 1)), "0.0036 9.5");
}
