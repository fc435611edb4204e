//! Which parameters go together, and what each defaults to.

use airsweep::Sweep;

use crate::support::*;

fn sweep(model: &str, parameters: &str) -> String {
    let needed = match model {
        "airtime" => "",
        "dcf-saturated" => "stations = 3",
        _ => "stations = 3\nbuffer = 4\narrival_rate = [10, 20]",
    };
    format!("model = '{model}'\n[parameters]\n{needed}\n{}", parameters.replace("; ", "\n"))
}

#[test]
fn a_forbidden_mode_is_an_error_alone_and_invalid_in_a_grid() {
    let cases = [
        ("phy = '80211ac'", "mcs", "9", "8", "only with 3 or 6 `streams`"),
        ("phy = '80211n'", "mcs", "8", "7", "`mcs` from 0 to 7"),
        ("phy = '80211ax'; mcs = 3", "width_mhz", "320", "160", "20, 40, 80 or 160"),
        ("phy = '80211n'; mcs = 3", "streams", "5", "4", "1 to 4 `streams`"),
        ("phy = '80211be'; mcs = 3", "guard_ns", "400", "800", "800, 1600 or 3200"),
        ("phy = '80211n'; mcs = 0", "payload_bits", "35145", "35144", "5484 us"),
        ("phy = '80211n'", "payload_bits", "63241", "63240", "at most 7935 bytes"),
        ("phy = '80211be'", "payload_bits", "91393", "91392", "at most 11454 bytes"),
        ("phy = '80211ac'", "band_ghz", "2.4", "5", "no 80211ac at a `band_ghz` of 2.4"),
        ("phy = '80211n'", "band_ghz", "6", "2.4", "no 80211n at a `band_ghz` of 6"),
        ("phy = '80211ax'", "band_ghz", "3", "6", "2.4, 5 or 6"),
        ("phy = '80211ax'; band_ghz = 2.4", "width_mhz", "80", "40", "at most 40"),
        ("phy = '80211be'; width_mhz = 320", "band_ghz", "5", "6", "at most 160"),
    ];
    for model in ["airtime", "dcf-saturated", "dcf-poisson", "dcf-bursty"] {
        for (shared, name, forbidden, allowed, rule) in cases {
            let shared = format!("max_aggregate = 1; {shared}");
            assert_mentions(&refusal(&sweep(model, &format!("{shared}; {name} = {forbidden}"))), &[rule]);
            let rows = solve(&sweep(model, &format!("{shared}; {name} = [{forbidden}, {allowed}]")));
            assert_eq!((rows.text("status", 0), rows.text("status", 1)), ("invalid", "ok"));
            assert_mentions(&rows.summary.to_string(), &[rule]);
        }
    }
}

#[test]
fn parameters_that_do_not_apply_are_refused() {
    let cases = [
        ("dcf-saturated", "mcs = [1, 2]", "80211b has no `mcs`"),
        ("dcf-saturated", "phy = '80211ax'; mcs = [1, 2]; data_rate_mbps = 143.4", "`data_rate_mbps` does not go"),
        ("dcf-saturated", "phy = '80211ax'; preamble_us = 40", "`preamble_us` does not go"),
        ("dcf-saturated", "phy = '80211a'; width_mhz = [40, 80]", "80211a has no `width_mhz`"),
        ("dcf-saturated", "phy = '80211g'; max_aggregate = 8", "80211g has no `max_aggregate`"),
        ("dcf-saturated", "phy = '80211ac'; block_ack_window = 65", "at most 64"),
        ("dcf-poisson", "phy = ['80211n', '80211be']; mcs = [1, 2]", "`max_aggregate = 1`"),
        ("dcf-saturated", "aifsn = 2; difs_us = 50", "AIFS takes its place"),
        ("dcf-saturated", "frame_error_prob = 1", "below 1"),
        ("dcf-poisson", "phy = '80211ax'; mcs = 1; max_aggregate = 8", "`dcf-aggregate`"),
        ("dcf-bursty", "phy = '80211ax'; mcs = 1; [[class]]; name = 'a'; max_aggregate = 8", "`dcf-aggregate`"),
        ("dcf-saturated", "difs_us = 55; [[class]]; name = 'a'; [[class]]; name = 'b'; aifsn = 3", "whole slots"),
        ("dcf-poisson", "[[class]]; name = 'a'; aifsn = 2; [[class]]; name = 'b'; aifsn = 3", "`dcf-sim`"),
        ("dcf-bursty", "[[class]]; name = 'a'; [[class]]; name = 'b'; access_category = 'background'", "`dcf-sim`"),
    ];
    for (model, parameters, reason) in cases {
        assert_mentions(&refusal(&sweep(model, parameters)), &[reason]);
    }
}

#[test]
fn a_load_is_measured_against_the_cell_s_own_rate() {
    let cell = |shared: &str| {
        format!(
            "model = 'dcf-poisson'
            class = [{{ name = 'a', mcs = 1 }}, {{ name = 'b', mcs = 3 }}]
            parameters = {{ phy = '80211n', max_aggregate = 1, stations = 2, buffer = 20, load = 0.01 {shared} }}"
        )
    };
    assert_close(solve(&cell("")).get("throughput_mbps", 0), 0.65, 1e-3);
    assert_close(solve(&cell(", mcs = 1")).get("throughput_mbps", 0), 0.13, 1e-3);
}

#[test]
fn an_amendment_takes_its_top_rate_its_window_and_seven_attempts() {
    let rows = solve(&format!(
        "outputs = ['mcs', 'max_aggregate', 'retry_limit', 'band_ghz']\n{}",
        sweep("dcf-saturated", "phy = ['80211n', '80211ac', '80211ax', '80211be']")
    ));
    assert_eq!(rows.column("mcs"), [7.0, 8.0, 11.0, 13.0]);
    assert_eq!(rows.column("max_aggregate"), [64.0, 64.0, 256.0, 1024.0]);
    assert_eq!((rows.column("retry_limit"), rows.column("band_ghz")), (vec![6.0; 4], vec![5.0; 4]));
}

#[test]
fn a_class_s_defaults_follow_its_own_rate_and_window() {
    let classes = |outputs: &str, shared: &str, own: &str| {
        let rows = solve(&format!(
            "model = 'dcf-saturated'\noutputs = ['a_{outputs}', 'b_{outputs}']\nparameters = {{ stations = 2, {shared} }}
            class = [{{ name = 'a' }}, {{ name = 'b', {own} }}]"
        ));
        ["a", "b"].map(|class| rows.get(&format!("{class}_{outputs}"), 0))
    };
    assert_eq!(classes("ack_rate_mbps", "phy = '80211a'", "data_rate_mbps = 9"), [24.0, 6.0]);
    assert_eq!(classes("ack_rate_mbps", "phy = '80211a', ack_rate_mbps = 12", "data_rate_mbps = 9"), [12.0; 2]);
    assert_eq!(
        classes("max_aggregate", "phy = '80211ax', block_ack_window = 64", "block_ack_window = 256"),
        [64.0, 256.0]
    );
}

#[test]
fn categories_and_roles_set_the_standard_s_defaults() {
    let rows = solve(&format!(
        "outputs = ['window', 'doublings', 'aifsn']\n{}",
        sweep("dcf-saturated", "phy = '80211ax'; mcs = 5; role = '*'; access_category = '*'")
    ));
    assert_eq!(rows.column("window"), [16.0, 16.0, 8.0, 4.0, 16.0, 16.0, 8.0, 4.0]);
    assert_eq!(rows.column("doublings"), [6.0, 6.0, 1.0, 1.0, 6.0, 2.0, 1.0, 1.0]);
    assert_eq!(rows.column("aifsn"), [7.0, 3.0, 2.0, 2.0, 7.0, 3.0, 1.0, 1.0]);
}

#[test]
fn a_class_s_own_preset_outranks_what_it_inherits() {
    let rows = solve(
        "model = 'dcf-saturated'
        outputs = ['a_window', 'a_aifsn', 'b_window', 'b_aifsn', 'c_window', 'c_aifsn']
        parameters = { phy = '80211ax', mcs = 5, stations = 2, access_category = 'video', window = 64 }
        class = [{ name = 'a' }, { name = 'b', role = 'access-point' }, { name = 'c', access_category = 'voice', aifsn = 5 }]",
    );
    let found: Vec<f64> =
        ["a_window", "a_aifsn", "b_window", "b_aifsn", "c_window", "c_aifsn"].map(|name| rows.get(name, 0)).into();
    assert_eq!(found, [64.0, 2.0, 8.0, 1.0, 4.0, 5.0]);
}

#[test]
fn a_model_of_single_frames_solves_only_the_radios_that_send_so() {
    let statuses = |settings: &str| {
        let rows = eval("dcf-coupled", &format!("stations=2 buffer=2 load=0.1 phy=* {settings}"));
        (0..rows.len()).map(|row| rows.text("status", row) == "ok").collect::<Vec<_>>()
    };
    assert_eq!(statuses(""), [true, true, true, true, false, false, false, false]);
    assert_eq!(statuses("max_aggregate=1"), [true; 8]);
}

#[test]
fn a_footer_lists_only_what_applies_and_gives_the_same_again() {
    let classes = "phy = '80211ax'; [[class]]; name = 'a'; mcs = 2; access_category = ['voice', 'video']; \
                   [[class]]; name = 'b'; mcs = 9";
    let cases = [
        ("phy = '80211g'", "data_rate_mbps", "width_mhz"),
        ("phy = '80211ax'", "width_mhz", "data_rate_mbps"),
        ("phy = '80211a'; aifsn = 4", "preamble_us", "difs_us"),
        (classes, "guard_ns", "data_rate_mbps"),
    ];
    for (parameters, listed, left_out) in cases {
        let folder = Folder::new();
        folder.write("sweep.toml", sweep("dcf-saturated", parameters));
        folder.run(&["run", "sweep.toml", "-o", "out.parquet", "--backend", "cpu"]).exits(0);
        let (batch, footer) = read_parquet(&folder.path("out.parquet"));
        let resolved: serde_json::Value = serde_json::from_str(&footer["airsweep.sweep"]).unwrap();
        let listing = resolved["parameters"].as_object().unwrap();
        assert!(listing.contains_key(listed) && !listing.contains_key(left_out), "{listing:?}");
        let named = if parameters == classes { "class = [{ name = 'a' }, { name = 'b' }]" } else { "" };
        let mut again = Sweep::from_toml(&format!("model = 'dcf-saturated'\n{named}")).unwrap();
        for (name, value) in listing {
            again.set(name, value.to_string()).unwrap();
        }
        assert_eq!(&Rows::of(&again, &cpu()).batch["throughput_mbps"], &batch["throughput_mbps"]);
    }
}
