//! What must hold of any channel and any office, and the radios of 802.11n, ac, ax and be in both.

use airsweep::Status;
use rand::RngExt;
use rand::seq::IndexedRandom;

use super::{assert_all_ok, assert_near};
use crate::support::{Random, Rows, assert_close, assert_mentions, cases, eval, log_uniform, refusal, seeded, solve};

const OFDM_RATES: [f64; 9] = [6.0, 9.0, 12.0, 18.0, 24.0, 36.0, 48.0, 54.0, 600.0];

/// An access point `ap`, with a cable of 10 Gbit/s, and the given clients under it.
fn hall(access_point: &str, clients: &[&str], parameters: &str) -> String {
    let client = |(place, keys): (usize, &&str)| format!("{{ name = 'c{place}', parent = 'ap', {keys} }}");
    format!(
        "model = 'lan'
         device = [{{ name = 'out', kind = 'gateway', rate_mbps = 10000 }},
                   {{ name = 'ap', kind = 'access-point', parent = 'out', link_mbps = 10000, {access_point} }}]
         client = [{}]
         [parameters]
         medium = 'ap channel'
         {parameters}",
        clients.iter().enumerate().map(client).collect::<Vec<_>>().join(", ")
    )
}

fn channel_mbps(access_point: &str, clients: &[&str]) -> f64 {
    solve(&hall(access_point, clients, "layer = 'mac'")).get("medium_service_rate", 0) * 0.01168
}

#[test]
fn a_channel_carries_its_payload_in_the_mean_cycle() {
    let rows = solve(
        "model = 'wlan-capacity'
         class = [{ name = 'slow', data_rate_mbps = 6 }, { name = 'fast', data_rate_mbps = [12, 54, 600] }]",
    );
    assert_near(&rows.column("capacity_mbps"), &[6.273, 8.111, 8.782], 0.0, 5e-4);
    // The cycles at 6 and 54 Mbit/s last 2404 and 476 µs.
    let weighed = solve(
        "model = 'wlan-capacity'
         class = [{ name = 'slow', data_rate_mbps = 6, arrival_rate = 10 }, { name = 'fast', stations = 3, arrival_rate = 30 }]",
    );
    assert_close(weighed.get("capacity_mbps", 0), 11680.0 / (0.1 * 2404.0 + 0.9 * 476.0), 1e-12);
    assert_close(weighed.get("gross_rate_mbps", 0), 30.0, 1e-12);
}

#[test]
fn an_idle_printer_leaves_the_channel_alone() {
    let clients = ["count = 5, load_mbps = 1", "rate_mbps = 1, load_mbps = 0"];
    let rows = solve(&hall("rate_mbps = 54", &clients, "c1_count = [0, 1]"));
    assert_near(&rows.column("bottleneck_utilisation"), &[5.0 * 476.0 / 11680.0; 2], 1e-12, 0.0);
}

#[test]
fn a_client_is_no_faster_than_its_access_point() {
    let at_11 = eval("wlan-capacity", "data_rate_mbps=11 layer=mac").get("capacity_mbps", 0);
    assert_close(channel_mbps("rate_mbps = 11", &["rate_mbps = 54, load_mbps = 1"]), at_11, 1e-12);
    for (access_point, client, shared) in [
        (
            "phy = '80211ac', mcs = 7, width_mhz = 40",
            "mcs = 11, width_mhz = 160, streams = 2",
            "phy=80211ac mcs=7 width_mhz=40",
        ),
        (
            "mcs = 11, width_mhz = 160, streams = 8, guard_ns = 1600",
            "phy = '80211n'",
            "phy=80211n mcs=7 width_mhz=40 streams=4",
        ),
        (
            "phy = '80211ac', mcs = 9, width_mhz = 80",
            "width_mhz = 20, max_aggregate = 4",
            "phy=80211ac mcs=8 max_aggregate=4",
        ),
    ] {
        let expected = eval("wlan-capacity", &format!("{shared} layer=mac arrival_rate=1")).get("capacity_mbps", 0);
        assert_close(channel_mbps(access_point, &[&format!("{client}, load_mbps = 1")]), expected, 1e-9);
    }
}

#[test]
fn a_modern_channel_carries_what_the_saturated_cell_does() {
    // A lone sender, up or down, meets nobody but the beacons.
    let cells = "phy=80211ac,80211be mcs=0,7 width_mhz=80 streams=2 max_aggregate=1,64 stations=1 payload_bits=11680";
    let saturated = eval("dcf-saturated", cells).column("throughput_mbps");
    for load in [0, 1] {
        let channels = eval("wlan-capacity", &format!("{cells} layer=mac arrival_rate={load}"));
        assert_near(&channels.column("capacity_mbps"), &saturated, 0.02, 0.0);
    }

    // In `bss-sim`, ten such uploaders lose 1 % to spent retries at 80 to 100 Mbit/s.
    let rows =
        solve(&hall("phy = '80211ax', mcs = 9, width_mhz = 80, streams = 2", &["count = 10, load_mbps = 5"], ""));
    assert_all_ok(&rows);
    assert!(rows.get("overloads", 0) == 0.0 && (0.5..0.9).contains(&rows.get("medium_utilisation", 0)));
    // One frame in 41 takes 2 ms, which adds 50 µs to the mean of 110.
    let legacy = ["count = 10, load_mbps = 4", "rate_mbps = 6, load_mbps = 1"];
    assert!(
        channel_mbps("mcs = 9, width_mhz = 80", &legacy) < 0.7 * channel_mbps("mcs = 9, width_mhz = 80", &legacy[..1])
    );
}

#[test]
fn radios_that_break_a_rule_are_named() {
    for (access_point, client, message) in [
        ("phy = '80211n', mcs = 9", "count = 1", "`ap`: 80211n has an `mcs` from 0 to 7"),
        ("mcs = 9", "width_mhz = 30", "`c0`: 80211be has a `width_mhz`"),
        ("mcs = 9", "mcs = 3, rate_mbps = 54", "a fixed rate or `mcs`, not both"),
        ("mcs = 9, rate_mbps = 54", "count = 1", "`ap`: give `mcs` or `rate_mbps`, not both"),
        ("mcs = 9", "guard_ns = 800", "the access point sets `guard_ns`"),
        ("rate_mbps = 54", "mcs = 3", "under one that has an `mcs`"),
        ("phy = '80211ax'", "count = 1", "ap_mcs"),
        ("phy = '80211b', mcs = 1", "count = 1", "80211n"),
        ("rate_mbps = 54", "duplex = 'full'", "cannot be full duplex"),
    ] {
        assert_mentions(&refusal(&hall(access_point, &[client], "")), &[message]);
    }
    let grid = solve(&hall("phy = '80211n'", &["load_mbps = 1"], "ap_mcs = [7, 8]"));
    assert_eq!([grid.text("status", 0), grid.text("status", 1)], ["ok", "invalid"]);
    for (settings, message) in [("mcs = 3, data_rate_mbps = 54", "not both"), ("width_mhz = 80", "needs an `mcs`")] {
        assert_mentions(&refusal(&format!("model = 'wlan-capacity'\nparameters = {{ {settings} }}")), &[message]);
    }
}

/// With frames of 10,000 bits, a megabit is a hundred frames.
#[test]
fn a_backplane_and_full_duplex_are_given_apart_from_the_ports() {
    let office = |gateway: &str, core: &str, subject: &str| {
        solve(&format!(
            "model = 'lan'
             device = [{{ name = 'out', kind = 'gateway', rate_mbps = 100 {gateway} }}, {{ name = 'core', parent = 'out' {core} }}]
             client = [{{ name = 'pc', parent = 'core', load_mbps = 30 }}, {{ name = 'nas', parent = 'core' }}]
             stream = [{{ name = 'film', from = 'out', to = 'pc', load_mbps = 60 }}, {{ name = 'copy', from = 'pc', to = 'nas', load_mbps = 40 }}]
             parameters = {{ payload_bits = 10000, {subject} = '*' }}"
        ))
    };
    let half = office("", ", backplane_mbps = 1000", "node");
    assert_near(&half.column("node_load_share"), &[0.9, 0.13, 1.3, 0.4], 1e-14, 0.0);
    assert_eq!((half.text("status", 0), half.text("bottleneck", 0)), ("unstable", "pc link"));

    let full = |subject| office(", duplex = 'full'", "", subject);
    assert_near(&full("node").column("node_load_share"), &[0.6, 1.0, 0.7, 0.4], 1e-14, 0.0);
    let media = full("medium");
    assert_eq!([media.text("medium", 4), media.text("medium", 5)], ["pc uplink", "pc downlink"]);
    assert_near(&media.column("medium_utilisation"), &[0.3, 0.6, 0.3, 0.6, 0.7, 0.6, 0.0, 0.4], 1e-14, 0.0);
    let delays = [1.0 / 3e3 + 2.0 / 7e3, 1.0 / 1e4 + 2.0 / 7e3, 3.0 / 4e3, 1.0 / 3e3 + 1.0 / 6e3];
    assert_near(&full("flow").column("flow_delay_s"), &delays, 1e-13, 0.0);
}

#[test]
fn a_faster_client_never_lowers_a_channels_capacity() {
    let random = &mut seeded(16);
    for _ in 0..cases(60) {
        // With an `mcs`, spent retries set a crowd's capacity, and a faster client need not have fewer.
        for (speeds, most) in [
            (format!("data_rate_mbps = {OFDM_RATES:?}"), 29),
            ("data_rate_mbps = [1, 2, 5.5, 11]".into(), 29),
            ("mcs = { from = 0, to = 11 }".into(), 2),
        ] {
            let mut class = |name: &str, speed: &str| {
                let rate = if random.random_bool(0.8) { log_uniform(random, 0.1, 500.0) } else { 0.0 };
                let stations = random.random_range(1..=most);
                format!("[[class]]\nname = '{name}'\nstations = {stations}\narrival_rate = {rate}\n{speed}\n")
            };
            let others = class("slow", "data_rate_mbps = 2") + &class("fast", "data_rate_mbps = 36");
            let sweep = format!("model = 'wlan-capacity'\n{others}{}", class("own", &speeds));
            let capacities = solve(&sweep).column("capacity_mbps");
            // That capacity is a searched load.
            let least = if speeds.starts_with("mcs") { 1.0 - 1e-4 } else { 1.0 };
            let rises = capacities.is_sorted_by(|slower, faster| *faster >= least * slower);
            assert!(rises && capacities[0] > 0.0, "{sweep}: {capacities:?}");
        }
    }
}

/// A switch, a hub, an older and a modern access point, each with loaded clients, and one idle client of its own.
fn random_office(random: &mut Random, parameters: &str) -> Rows {
    let mut clients = String::new();
    for parent in ["core", "hub", "old", "new"] {
        for place in 0..3 {
            let rate = format!("rate_mbps = {}", OFDM_RATES.choose(random).unwrap());
            let speed =
                if parent == "new" && place > 0 { format!("mcs = {}", random.random_range(0..12)) } else { rate };
            let (count, load) = (random.random_range(1..9), log_uniform(random, 0.01, 0.5));
            clients += &format!(
                "{{ name = '{parent}{place}', parent = '{parent}', count = {count}, load_mbps = {load}, {speed} }},"
            );
        }
        clients += &format!("{{ name = '{parent}_idle', parent = '{parent}', rate_mbps = 1 }},");
    }
    solve(&format!(
        "model = 'lan'
         device = [{{ name = 'out', kind = 'gateway', rate_mbps = 100, duplex = '{}' }}, {{ name = 'core', parent = 'out' }},
             {{ name = 'hub', kind = 'hub', parent = 'core', rate_mbps = 10 }},
             {{ name = 'old', kind = 'access-point', parent = 'core', rate_mbps = 24, link_mbps = 100 }},
             {{ name = 'new', kind = 'access-point', parent = 'core', mcs = 9 }}]
         client = [{clients}]
         stream = [{{ name = 'film', from = 'out', to = 'old1', load_mbps = 1 }}, {{ name = 'call', from = 'hub0', to = 'new2', load_mbps = 0.2 }}]
         [parameters]
         calibration_station_loss = 0.005
         {parameters}",
        ["half", "full"].choose(random).unwrap()
    ))
}

#[test]
fn an_idle_client_changes_nothing() {
    let random = &mut seeded(17);
    let counts: String =
        ["core", "hub", "old", "new"].map(|parent| format!("{parent}_idle_count = [0, 50]\n")).concat();
    for _ in 0..cases(20) {
        let rows = random_office(random, &format!("flow = ['hub1', 'old0', 'new0', 'film', 'call']\n{counts}"));
        for name in ["bottleneck_utilisation", "fullest_load_share", "worst_delay_s", "flow_delay_s"] {
            let bits: Vec<u64> = rows.column(name).into_iter().map(f64::to_bits).collect();
            assert!(bits.chunks(16).all(|alike| alike == [alike[0]; 16]), "{name}: {:?}", rows.column(name));
        }
    }
}

#[test]
fn a_lower_growth_raises_no_delay() {
    let (random, mut solved) = (&mut seeded(18), 0);
    for _ in 0..cases(20) {
        let rows = random_office(random, "flow = '*'\ngrowth = { from = 0, to = 4, count = 20 }");
        solved += rows.summary.count(Status::Ok);
        for delays in rows.column("flow_delay_s").chunks(20) {
            // A saturated path has no delay, and stays saturated.
            let delays: Vec<f64> =
                delays.iter().map(|delay| if delay.is_nan() { f64::INFINITY } else { *delay }).collect();
            assert!(delays.is_sorted() && delays[0].is_finite(), "{delays:?}");
        }
    }
    assert!(solved > 1000);
}
