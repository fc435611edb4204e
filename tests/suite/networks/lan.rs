use quick_xml::events::Event;

use super::{assert_all_ok, assert_near};
use crate::support::{Folder, Rows, assert_close, assert_mentions, cpu, eval, refusal, solve};

const APPLICATIONS: &str = "model = 'lan'
    application = [{ name = 'video', peak_mbps = 50 }, { name = 'mail', peak_mbps = 20 }, { name = 'web', peak_mbps = 30 },
        { name = 'voice', peak_mbps = 5 }, { name = 'files', peak_mbps = 10 }]
    device = [{ name = 'gw', kind = 'gateway', rate_mbps = 100 }]
    client = [{ name = 'pc', parent = 'gw', profile = 'staff' }]
    parameters = { node = 'pc' }
";

/// With frames of 10,000 bits, a megabit is a hundred frames.
fn office(parameters: &str) -> String {
    format!(
        "model = 'lan'
         device = [
             {{ name = 'gw', kind = 'gateway', rate_mbps = 50 }},
             {{ name = 'core', parent = 'gw', rate_mbps = 100, reserve_mbps = 60 }},
             {{ name = 'ap', kind = 'access-point', parent = 'core', rate_mbps = 54, link_mbps = 100 }},
             {{ name = 'hub', kind = 'hub', parent = 'core', rate_mbps = 10 }},
         ]
         client = [
             {{ name = 'desks', parent = 'core', count = 4, load_mbps = 2 }},
             {{ name = 'near', parent = 'ap', load_mbps = 1 }},
             {{ name = 'far', parent = 'ap', rate_mbps = 18, load_mbps = 1 }},
             {{ name = 'old', parent = 'hub', load_mbps = 0.5 }},
             {{ name = 'printer', parent = 'hub' }},
         ]
         stream = [
             {{ name = 'updates', from = 'gw', to = 'desks', load_mbps = 12 }},
             {{ name = 'call', from = 'near', to = 'far', load_mbps = 0.5 }},
             {{ name = 'jobs', from = 'old', to = 'printer', load_mbps = 1 }},
             {{ name = 'scans', from = 'printer', to = 'desks', load_mbps = 2 }},
         ]
         [parameters]
         payload_bits = 10000
         {parameters}"
    )
}

#[test]
fn the_papers_questionnaire_in_every_form() {
    let folder = Folder::new();
    let people = "person,profile,files,voice,web,mail,video\n1,staff,0,1,0.25,never,0.5\n2,staff,0,often,0.75,0,0\n3,guest,1,1,1,1,1\n";
    folder.write("answers.csv", people);
    for answers in [
        "answers = [0.25, 0, 0.5, 1, 0]",
        "answers = [[0.5, 0, 1, 1, 0], [0, 'never', 0, 'often', 0]]",
        "answers = { mail = 0, video = 'rarely', web = 0.5, voice = 1, files = 0 }",
        "file = 'answers.csv'",
    ] {
        let text = format!(
            "{APPLICATIONS}profile = [{{ name = 'staff', {answers} }}, {{ name = 'guest', file = 'answers.csv' }}]"
        );
        let rows = Rows::of(&airsweep::Sweep::from_file(folder.write("sweep.toml", text)).unwrap(), &cpu());
        assert_eq!(rows.get("node_load_mbps", 0), 32.5, "{answers}");
    }
}

#[test]
fn faulty_answers_are_refused() {
    for (answers, message) in [
        ("[0.3, 0, 0, 0, 0]", "0.25, 0.5, 0.75 or 1"),
        ("[0, 0]", "2 answers here for 5 applications"),
        ("{ vidoe = 1 }", "did you mean `video`"),
        ("{ video = 1 }", "no answer here for `mail`"),
        ("[]", "has no answers"),
    ] {
        assert_mentions(
            &refusal(&format!("{APPLICATIONS}profile = [{{ name = 'staff', answers = {answers} }}]")),
            &[message],
        );
    }
}

#[test]
fn loads_follow_their_paths_and_an_overload_is_named() {
    let rows = solve(&office("growth = [1, 1.7]\nnode = '*'"));
    assert_all_ok(&rows);
    assert_near(&rows.column("node_load_mbps")[..9], &[22.5, 24.5, 2.5, 3.5, 5.5, 1.5, 1.5, 1.5, 3.0], 1e-14, 0.0);
    assert_eq!((rows.get("overloads", 0), rows.get("overloads", 9)), (0.0, 1.0));
    assert_eq!((rows.text("overloaded_node", 9), rows.get("node_overloaded", 10)), ("core", 1.0));
    assert_close(rows.get("fullest_load_share", 9), (1.7 * 24.5 + 60.0) / 100.0, 1e-14);
}

#[test]
fn each_medium_is_a_queue_and_each_flow_sums_its_delays() {
    let segment = eval("ethernet", "stations=3 frame_bits=10000").get("service_rate", 0);
    let channel = solve(
        "model = 'wlan-capacity'
         class = [{ name = 'near' }, { name = 'far', data_rate_mbps = 18 }]
         parameters = { payload_bits = 10000, arrival_rate = 150 }",
    );
    let expected = [
        ("ap channel", 300.0, channel.get("service_rate", 0)),
        ("hub segment", 350.0, segment),
        ("gw link", 2250.0, 5000.0),
        ("core link", 2250.0, 10_000.0),
        ("ap link", 200.0, 10_000.0),
        ("hub link", 250.0, 1000.0),
        ("desks link", 550.0, 10_000.0),
    ];
    let media = solve(&office("medium = '*'"));
    for (row, (name, arrivals, service)) in expected.into_iter().enumerate() {
        assert_eq!(media.text("medium", row), name);
        assert_near(
            &[media.get("medium_arrival_rate", row), media.get("medium_service_rate", row)],
            &[arrivals, service],
            1e-13,
            0.0,
        );
    }
    let [radio, shared, outside, core, ap, hub, desk] =
        expected.map(|(_, arrivals, service)| 1.0 / (service - arrivals));
    let (wired, wireless, old) = (desk + core + outside, radio + ap + core + outside, shared + hub + core + outside);
    let flows = solve(&office("flow = '*'"));
    let delays = [wired, wireless, wireless, old, old, wired, 2.0 * radio, shared, shared + hub + desk];
    assert_near(&flows.column("flow_delay_s"), &delays, 1e-13, 0.0);
    assert_eq!((flows.text("worst_flow", 0), flows.text("bottleneck", 0)), ("old", "gw link"));
}

#[test]
fn a_search_finds_what_saturates_first_and_when() {
    let search = |over: &str| {
        solve(&office(&format!(
            "[search]\nover = '{over}'\nfrom = 0\nto = 100\nmaximize = '{over}'\nsubject_to = ['bottleneck_utilisation <= 0.9']"
        )))
    };
    let growth = search("growth");
    assert_close(growth.get("growth", 0), 2.0, 1e-5);
    assert_eq!(growth.text("bottleneck", 0), "gw link");
    assert_eq!(search("desks_count").get("desks_count", 0), 15.0);
}

#[test]
fn a_saturated_medium_leaves_the_other_results() {
    let rows = solve(&office("gw_rate_mbps = 20\nflow = ['desks', 'call']"));
    assert_eq!((rows.text("status", 0), rows.text("bottleneck", 0)), ("unstable", "gw link"));
    assert!(
        rows.get("flow_delay_s", 0).is_nan()
            && rows.get("worst_delay_s", 0).is_nan()
            && rows.get("flow_delay_s", 1) > 0.0
    );
    assert_mentions(&rows.summary.to_string(), &["`gw link` is saturated"]);
}

#[test]
fn a_client_that_sends_nothing_is_not_the_worst_flow() {
    let rows = solve(
        "model = 'lan'
         device = [{ name = 'out', kind = 'gateway', rate_mbps = 100 }]
         client = [{ name = 'pc', parent = 'out', load_mbps = 1 }, { name = 'printer', parent = 'out', rate_mbps = 10 }]",
    );
    assert_eq!(rows.text("worst_flow", 0), "pc");
    assert_close(rows.get("worst_delay_s", 0), 2.0 * 11680.0 / 99e6, 1e-12);
}

#[test]
fn absent_clients_carry_nothing() {
    let rows = solve(&office("desks_count = 0\nflow = 'updates'\nnode = 'desks'\nmedium = 'desks link'"));
    assert_all_ok(&rows);
    assert_eq!(rows.get("offered_mbps", 0), 4.0);
    assert!(["flow_delay_s", "node_load_mbps", "medium_utilisation"].iter().all(|name| rows.get(name, 0).is_nan()));
}

#[test]
fn the_report_holds_the_papers_queue_whatever_the_names() {
    let name = "R&D <\"1\"> ]]> é";
    let folder = Folder::new();
    let sweep = format!(
        "model = 'lan'
         device = [{{ name = '{name}', kind = 'gateway', rate_mbps = 100 }}]
         client = [{{ name = 'pc', parent = '{name}', count = 2, load_mbps = 45.875 }}]
         parameters = {{ payload_bits = 27000 }}"
    );
    folder.write("sweep.toml", sweep);
    let report = folder.run(&["report", "sweep.toml"]).exits(0).out;
    let mut reader = quick_xml::Reader::from_str(&report);
    let (mut ids, mut texts) = (Vec::new(), Vec::new());
    loop {
        match reader.read_event().unwrap() {
            Event::Start(tag) if tag.name().as_ref() == b"node" => {
                ids.push(tag.try_get_attribute("id").unwrap().unwrap().value.to_vec())
            }
            Event::Start(tag) if tag.name().as_ref() != b"ndml" => {
                let raw = reader.read_text(tag.name()).unwrap();
                let text =
                    quick_xml::escape::unescape(std::str::from_utf8(raw.as_ref()).unwrap()).unwrap().into_owned();
                let shown = text.parse::<f64>().map_or(text, |number| format!("{number:.4}"));
                texts.push(format!("{}={shown}", String::from_utf8_lossy(tag.name().as_ref())));
            }
            Event::Eof => break,
            _ => {}
        }
    }
    assert_eq!(ids, [b"1", b"2", b"3"]);
    let device = format!("device={name}");
    assert_eq!(
        texts[..5],
        [&device, "arrivalrate=3398.1481", "servicerate=3703.7037", "queuelength=10.2037", "device=pc 1"]
    );
    let saturated = folder.run(&["report", "sweep.toml", "--set", "growth=2"]).exits(0).out;
    assert_mentions(&saturated, &["saturated=\"true\"", "<queuelength/>"]);
}

#[test]
fn a_report_is_at_the_value_that_a_search_finds() {
    let folder = Folder::new();
    let sweep = |limit: &str| {
        format!(
            "model = 'lan'
             device = [{{ name = 'out', kind = 'gateway', rate_mbps = 100 }}]
             client = [{{ name = 'pc', parent = 'out', load_mbps = 10 }}]
             search = {{ over = 'growth', from = 1, to = 9, maximize = 'growth', subject_to = '{limit}' }}"
        )
    };
    folder.write("half.toml", sweep("bottleneck_utilisation <= 0.5"));
    let report = folder.run(&["report", "half.toml"]).exits(0).out;
    // ρ²/(1 − ρ)
    assert_close(report.split("queuelength>").nth(1).unwrap().trim_end_matches("</").parse().unwrap(), 0.5, 1e-5);
    folder.write("never.toml", sweep("bottleneck_utilisation <= 0.01"));
    assert_mentions(&folder.run(&["report", "never.toml"]).exits(2).err, &["the search found nothing"]);
}

#[test]
fn faults_in_a_tree_are_named() {
    for (devices, message) in [
        (
            "{ name = 'a', parent = 'b' }, { name = 'b', parent = 'c' }, { name = 'c', parent = 'b' }",
            "cycle: b → c → b",
        ),
        ("{ name = 'a', parent = 'a' }", "cycle: a → a"),
        ("{ name = 'a', parent = 'zz' }", "unknown node `zz`"),
        ("{ name = 'a' }", "`a` needs a `parent`"),
        ("{ name = 'a', parent = 'pc' }", "`pc`, which is a client"),
        ("{ name = 'a', kind = 'gateway' }", "`gw` and `a` are both gateways"),
        ("{ name = 'PC', parent = 'gw' }", "`pc` is used twice"),
        ("{ name = \"a\\u0001\", parent = 'gw' }", "printable"),
    ] {
        let text = format!(
            "model = 'lan'
             device = [{{ name = 'gw', kind = 'gateway', rate_mbps = 1 }}, {devices}]
             client = [{{ name = 'pc', parent = 'gw' }}]"
        );
        assert_mentions(&refusal(&text), &[message]);
    }
}
