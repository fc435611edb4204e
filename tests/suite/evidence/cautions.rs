//! The cautions of the cell models, judged by `dcf-sim` on random cells. With `--nocapture` these tests print the
//! figures of `docs/accuracy.md`.

use rand::RngExt;
use rand::seq::IndexedRandom;

use crate::support::cautions::{Verdicts, cautions, with_cautions};
use crate::support::{Random, Rows, cases, cpu, log_uniform, seeded, solve, solve_points};

/// Each simulation lasts as long as this many exchanges.
const EXCHANGES: f64 = 25_000.0;

/// A points file.
#[derive(Clone)]
struct Cells {
    header: String,
    rows: Vec<String>,
}

impl Cells {
    /// Half have their standard's window. The modern ones have an MCS, EDCA's counting, and often frame errors.
    fn random(count: usize, is_modern: bool, random: &mut Random) -> Self {
        let row = |_| {
            let (phy, window, doublings) = match is_modern {
                true => (*["80211n", "80211ac", "80211ax", "80211be"].choose(random).unwrap(), 16, 6),
                false => {
                    *[("80211b", 32, 5), ("80211a", 16, 6), ("80211g", 16, 6), ("fhss", 32, 5)].choose(random).unwrap()
                }
            };
            let own = format!("{},{}", 4 << random.random_range(0..7), random.random_range(0..7));
            let backoff = if random.random() { format!("{window},{doublings}") } else { own };
            let mut pick = |words: &[&'static str]| *words.choose(random).unwrap();
            let choices = [
                pick(&["1000", "4000", "8000", "12000"]),
                pick(&["none", "none", "7", "4"]),
                pick(&["basic", "basic", "basic", "rts-cts"]),
                pick(&["eifs", "difs"]),
            ];
            let radio = [pick(&["0", "2", "4", "7"]), pick(&["20", "40"]), pick(&["0", "0", "0.05", "0.2"])];
            let radio = if is_modern { format!(",{}", radio.join(",")) } else { String::new() };
            format!("{phy},{backoff},{}{radio}", choices.join(","))
        };
        let radio = if is_modern { ",mcs,width_mhz,frame_error_prob" } else { "" };
        let header = format!("phy,window,doublings,payload_bits,retry_limit,access,collision_wait{radio}");
        Self { header, rows: (0..count).map(row).collect() }
    }

    /// Adds a column, rounded so that a solver's last digits cannot choose a simulation's random numbers.
    fn with(&self, name: &str, mut value: impl FnMut(usize) -> f64) -> Self {
        let rows = self.rows.iter().enumerate().map(|(row, text)| format!("{text},{:.3e}", value(row))).collect();
        Self { header: format!("{},{name}", self.header), rows }
    }

    fn solve(&self, model: &str, parameters: &str) -> Rows {
        let sweep = format!("model = '{model}'\n[parameters]\nmax_aggregate = 1\n{parameters}");
        solve_points(&sweep, &format!("{}\n{}", self.header, self.rows.join("\n")), &cpu())
    }
}

/// Compares `output` on `count` older cells and two thirds as many modern ones. Offered loads run from 3 % to 160 % of
/// each cell's capacity.
fn judge(model: &str, traffic: &str, output: &str, count: usize, seed: u64) -> Verdicts {
    let (random, mut verdicts) = (&mut seeded(seed), Verdicts::default());
    for (is_modern, count) in [(false, count), (true, count * 2 / 3)] {
        let cells = Cells::random(cases(count), is_modern, random);
        let alone = cells.solve("dcf-saturated", "stations = 1");
        let mut cells = cells.with("stations", |_| log_uniform(random, 2.0, 100.0).round());
        if traffic != "saturated" {
            let saturated = cells.solve("dcf-saturated", "");
            let rate = |row| {
                let frames = saturated.get("throughput_mbps", row) / alone.get("throughput_mbps", row);
                let capacity = frames.max(0.3) / alone.get("service_time_s", row);
                random.random_range(0.03..1.6) * capacity / saturated.get("stations", row)
            };
            cells = cells.with("arrival_rate", rate).with("buffer", |_| log_uniform(random, 1.0, 100.0).round());
        }
        let traffic = format!("traffic = '{traffic}'");
        let modelled = cells.solve(model, if model == "dcf-bursty" { &traffic } else { "" });
        let cells = cells.with("seconds", |row| EXCHANGES * alone.get("service_time_s", row));
        verdicts.add(&modelled, &cells.solve("dcf-sim", &format!("{traffic}\nreplications = 1")), output);
    }
    verdicts
}

#[test]
fn poisson_delays_that_are_far_off_carry_a_caution() {
    judge("dcf-poisson", "poisson", "delay_s", 300, 14).assert(
        "`dcf-poisson` | `delay_s`",
        [0.4, 0.1],
        [0.95, 1.0 / 3.0],
    );
}

#[test]
fn most_bursty_delays_that_are_far_off_carry_a_caution() {
    judge("dcf-bursty", "video", "delay_s", 180, 15).assert("`dcf-bursty` | `delay_s`", [0.4, 0.1], [0.8, 0.5]);
}

#[test]
fn saturated_throughputs_that_are_far_off_carry_a_caution() {
    let verdicts = judge("dcf-saturated", "saturated", "throughput_mbps", 180, 16);
    verdicts.assert("`dcf-saturated` | `throughput_mbps`", [0.15, 0.05], [0.9, 0.2]);
}

#[test]
fn each_region_has_its_name() {
    let voice = "phy = '80211a', window = 4, doublings = 1, retry_limit = 6, stations = [1, 4, 10, 20]";
    assert_eq!(cautions(&with_cautions("dcf-saturated", voice)), ["", "small-window", "small-window", "small-window"]);
    assert_eq!(cautions(&with_cautions("dcf-saturated", "stations = [1, 5, 50]")), [""; 3]);
    for model in ["dcf-poisson", "dcf-bursty"] {
        let rows = with_cautions(model, "stations = 20, buffer = 20, load = [0.1, 0.43, 0.4615, 1.5]");
        assert_eq!(cautions(&rows)[..], ["", "knee", "knee", ""], "{model}");
        let wide = with_cautions(model, "stations = 5, buffer = 5, window = 256, load = 0.05");
        assert_eq!(cautions(&wide), ["skipped-backoff"], "{model}");
    }
    let bistable = with_cautions("dcf-poisson", "stations = 100, buffer = 50, load = 0.45, branch = '*'");
    assert_eq!(cautions(&bistable), ["knee"; 2]);
    assert_eq!(cautions(&with_cautions("dcf-poisson", "stations = 1, buffer = 9, load = [0, 0.45]")), [""; 2]);
}

#[test]
fn classes_that_are_alike_get_the_cautions_of_one() {
    for model in ["dcf-poisson", "dcf-bursty"] {
        let cell = "buffer = 10, window = [4, 32, 256], load = [0.05, 0.2, 0.45, 2]";
        let classes = solve(&format!(
            "model = '{model}'\noutputs = ['caution']\nparameters = {{ {cell} }}
             class = [{{ name = 'a', stations = 4 }}, {{ name = 'b', stations = 8 }}]"
        ));
        let one = with_cautions(model, &format!("stations = 12, {cell}"));
        assert_eq!(cautions(&classes), cautions(&one), "{model}");
        assert!(["", "knee", "small-window", "skipped-backoff"].iter().all(|name| cautions(&one).contains(name)));
    }
}

#[test]
fn a_class_that_seldom_gets_the_channel_carries_a_caution() {
    let rows = solve(
        "model = 'dcf-saturated'\noutputs = ['caution']\nparameters = { phy = '80211ac', mcs = 5, stations = 5 }
         class = [{ name = 'a', aifsn = 2 }, { name = 'b', aifsn = [2, 3, 12] }]",
    );
    assert_eq!(cautions(&rows), ["", "", "starved-class"]);
}
