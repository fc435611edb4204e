//! Saturated classes that differ in AIFSN, MCS and errors, against the chain of slot numbers summed term by term.

use crate::support::*;

struct Class {
    stations: i32,
    window: f64,
    doublings: i32,
    aifsn: i32,
    mcs: u32,
    error: f64,
}

const FRAMES: f64 = 2.0;

/// Each class's τ, p and throughput. Every set of senders is listed, so the classes must be small.
fn reference(classes: &[Class]) -> Vec<[f64; 3]> {
    let least = classes.iter().map(|class| class.aifsn).min().unwrap();
    let aifs = 16.0 + 9.0 * f64::from(least);
    let ppdu = |class: &Class| eval("airtime", &format!("mcs={} max_aggregate={FRAMES}", class.mcs)).get("ppdu_us", 0);
    let ppdus: Vec<f64> = classes.iter().map(ppdu).collect();
    let class_of: Vec<usize> =
        classes.iter().enumerate().flat_map(|(index, class)| vec![index; class.stations as usize]).collect();
    let (mut taus, mut solution) = (vec![0.05; classes.len()], Vec::new());
    for _ in 0..150 {
        let (mut reached, mut time) = (1.0, 0.0);
        let (mut attempts, mut alone) = (vec![0.0; classes.len()], vec![0.0; classes.len()]);
        for number in 0..150 {
            let mut idle = 0.0;
            for set in 0..1u32 << class_of.len() {
                let sends = |station: &usize| set >> station & 1 == 1;
                let chance_of = |station: usize| {
                    let class = class_of[station];
                    let tau = if number >= classes[class].aifsn - least { taus[class] } else { 0.0 };
                    if sends(&station) { tau } else { 1.0 - tau }
                };
                let chance = reached * (0..class_of.len()).map(chance_of).product::<f64>();
                let senders = || (0..class_of.len()).filter(sends).map(|station| class_of[station]);
                let longest = senders().map(|class| ppdus[class]).fold(0.0, f64::max);
                senders().for_each(|class| attempts[class] += chance);
                match set.count_ones() {
                    0 => (idle, time) = (chance, time + chance * 9.0),
                    1 => {
                        senders().for_each(|class| alone[class] += chance);
                        time += chance * (longest + 16.0 + 32.0 + aifs);
                    }
                    _ => time += chance * (longest + aifs),
                }
            }
            reached = idle;
        }
        solution.clear();
        for (index, class) in classes.iter().enumerate() {
            let p = 1.0 - alone[index] / attempts[index];
            solution.push([taus[index], p, alone[index] * FRAMES * (1.0 - class.error) * 8000.0 / time]);
            let fails = 1.0 - (1.0 - p) * (1.0 - class.error.powf(FRAMES));
            let stage = |stage: i32| fails.powi(stage) * (class.window * 2f64.powi(stage.min(class.doublings)) + 1.0);
            taus[index] = 0.5 * taus[index] + 1.0 / ((1.0 - fails) * (0..400).map(stage).sum::<f64>());
        }
    }
    solution
}

#[test]
fn three_classes_share_the_channel_as_their_chain_says() {
    let classes = [
        Class { stations: 1, window: 8.0, doublings: 1, aifsn: 2, mcs: 1, error: 0.0 },
        Class { stations: 2, window: 16.0, doublings: 3, aifsn: 7, mcs: 9, error: 0.3 },
        Class { stations: 2, window: 16.0, doublings: 6, aifsn: 4, mcs: 4, error: 0.1 },
    ];
    let mut sweep = format!("model = 'dcf-saturated'\n[parameters]\nphy = '80211ax'\nmax_aggregate = {FRAMES}\n");
    for (name, Class { stations, window, doublings, aifsn, mcs, error }) in ["a", "b", "c"].iter().zip(&classes) {
        sweep += &format!(
            "[[class]]\nname = '{name}'\nstations = {stations}\nwindow = {window}\ndoublings = {doublings}\n\
             aifsn = {aifsn}\nmcs = {mcs}\nframe_error_prob = {error}\n"
        );
    }
    let rows = solve(&sweep);
    for ((name, class), expected) in ["a", "b", "c"].iter().zip(&classes).zip(reference(&classes)) {
        let get = |column: &str| rows.get(&format!("{name}_{column}"), 0);
        for (column, expected) in ["attempt_prob", "collision_prob", "throughput_mbps"].into_iter().zip(expected) {
            assert_close(get(column), expected, 1e-9);
        }
        // A saturated station is always in service.
        let frames_per_success = FRAMES * (1.0 - class.error) / (1.0 - class.error.powf(FRAMES));
        let bits = f64::from(class.stations) * frames_per_success * 8000.0;
        assert_close(get("service_time_s"), bits / (1e6 * expected[2]), 1e-9);
    }
}

#[test]
fn a_station_without_edca_counts_as_one_with_an_aifsn_of_2() {
    let rows = |own: &str| {
        solve(&format!(
            "model = 'dcf-saturated'
            parameters = {{ phy = '80211a', stations = 3 }}
            class = [{{ name = 'old' {own} }}, {{ name = 'new', aifsn = 5 }}]"
        ))
    };
    assert_close(rows("").get("new_throughput_mbps", 0), rows(", aifsn = 2").get("new_throughput_mbps", 0), 1e-12);
}
