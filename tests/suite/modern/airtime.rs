use crate::support::golden::{check, on_cpu};
use crate::support::*;

#[test]
fn golden_airtimes_and_saturated_cells() {
    check("airtime", "model = 'airtime'", &cpu(), &on_cpu);
    for options in instruction_sets() {
        let sweep = "model = 'dcf-saturated'\noutputs = ['*', 'aggregate_mean']";
        check("dcf-saturated.modern", sweep, &options, &on_cpu);
    }
}

#[test]
fn the_top_rates_are_the_published_ones() {
    let cases = [
        ("phy=80211n mcs=7 width_mhz=40 streams=4 guard_ns=400", "600.0"),
        ("phy=80211ac mcs=9 width_mhz=160 streams=8 guard_ns=400", "6933.3"),
        ("phy=80211ax mcs=11 width_mhz=160 streams=8", "9607.8"),
        ("phy=80211be mcs=13 width_mhz=320 streams=8", "23058.8"),
    ];
    for (settings, published) in cases {
        assert_eq!(format!("{:.1}", eval("airtime", settings).get("data_rate_mbps", 0)), published);
    }
}

#[test]
fn each_limit_can_end_an_aggregate() {
    let cases = [
        ("phy=80211ax mcs=11 max_aggregate=5", 5.0, 32.0),
        // The BlockAck window.
        ("phy=80211ax mcs=11 payload_bits=800 max_aggregate=5000", 256.0, 40.0),
        ("phy=80211be mcs=11 width_mhz=160 payload_bits=800 max_aggregate=5000", 1024.0, 72.0),
        // 41 frames of 1536 bytes and one of 1534 are within 65,535.
        ("phy=80211n mcs=7 width_mhz=40 streams=2 payload_bits=12000", 42.0, 32.0),
        // 1362 symbols of 26 bits are within 5484 µs: 4423 bytes.
        ("phy=80211n mcs=0 payload_bits=12000", 2.0, 68.0),
        ("phy=80211n mcs=0 payload_bits=35144", 1.0, 44.0),
    ];
    for (settings, frames, reply_us) in cases {
        let rows = eval("airtime", settings);
        assert_eq!((rows.get("aggregate_limit", 0), rows.get("reply_us", 0)), (frames, reply_us), "{settings}");
    }
}

#[test]
fn a_lone_station_takes_its_exchange_and_mean_backoff() {
    // 1034 bytes are 8 symbols of 1170 bits, after a preamble of 43.2 µs.
    let exchange = 43.2 + 8.0 * 13.6 + 16.0 + 28.0;
    let cases = [
        ("phy=80211ax mcs=7 max_aggregate=1", exchange + 43.0 + 7.5 * 9.0),
        ("phy=80211ax mcs=7 max_aggregate=1 access=rts-cts", 2.0 * (28.0 + 16.0) + exchange + 43.0 + 7.5 * 9.0),
        ("phy=80211ax mcs=7 max_aggregate=1 access_category=voice role=access-point", exchange + 25.0 + 1.5 * 9.0),
        ("phy=80211a aifsn=7", (20.0 + 4.0 * 39.0) + 16.0 + 28.0 + 79.0 + 4.0 + 7.5 * 9.0),
    ];
    for (settings, microseconds) in cases {
        let rows = eval("dcf-saturated", &format!("stations=1 {settings}"));
        assert_close(rows.get("service_time_s", 0), microseconds * 1e-6, 1e-13);
    }
}

#[test]
fn load_is_measured_against_the_rate_of_the_mcs() {
    for model in ["dcf-poisson", "dcf-bursty traffic=poisson"] {
        let (model, traffic) = model.split_once(' ').unwrap_or((model, ""));
        let rows = eval(
            model,
            &format!("{traffic} phy=80211ac mcs=4 max_aggregate=1 width_mhz=40 stations=4 buffer=30 load=0.01"),
        );
        assert_close(rows.get("throughput_mbps", 0), 0.81, 1e-3);
    }
}
