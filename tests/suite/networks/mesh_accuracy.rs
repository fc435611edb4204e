//! `mesh-sim` and `mesh` against ns-3, and against each other. With `--nocapture` these tests print the figures of
//! `docs/accuracy-networks.md`.

use std::collections::BTreeMap;

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::mesh::simulated;
use super::{ACCURACY_PAGE, assert_all_ok};
use crate::support::cautions::cautions;
use crate::support::figures::{assert_on_page, text_of};
use crate::support::{Random, cases, seeded, solve};

const FIGURES: [&str; 3] = ["flow_delivery_rate", "flow_delay_s", "flow_delay_p95_s"];
const WITH_CAUTION: &str = "outputs = ['*', 'caution']\n";
/// The most error in each of [`FIGURES`] that is promised, in per cent at the median and the 90th percentile.
const OF_SIMULATION: &[[f64; 2]] = &[[1.5, 5.0], [4.0, 12.0], [6.0, 15.0]];
const OF_MODEL: &[[f64; 2]] = &[[2.0, 10.0], [20.0, 45.0]];

/// One flow at one load.
struct Miss {
    /// In per cent, for each of [`FIGURES`].
    errors: [f64; 3],
    caution: String,
    load: f64,
}

impl Miss {
    fn new(found: [f64; 3], expected: [f64; 3], caution: &str, load: f64) -> Self {
        let errors = [0, 1, 2].map(|figure| 100.0 * (found[figure] / expected[figure] - 1.0).abs());
        Self { errors, caution: caution.into(), load }
    }

    fn is_far(&self) -> bool {
        self.errors.iter().zip(OF_MODEL).any(|(error, [_, most])| error > most)
    }
}

/// The lines that the docs should hold. All are printed before any is checked.
#[derive(Default)]
struct Lines(Vec<String>);

impl Lines {
    /// Checks the errors against their `limits`, and against their line in the docs.
    #[track_caller]
    fn judge<'a>(&mut self, title: &str, misses: impl Iterator<Item = &'a Miss> + Clone, limits: &[[f64; 2]]) {
        let levels = [0, 1, 2].map(|figure| {
            let mut errors: Vec<f64> = misses.clone().map(|miss| miss.errors[figure]).collect();
            errors.sort_by(f64::total_cmp);
            [0.5, 0.9].map(|level| errors[(level * errors.len() as f64).ceil() as usize - 1])
        });
        let cells = levels.map(|[median, high]| format!("{median:.1} and {high:.1}")).join(" | ");
        let are_within = levels.as_flattened().iter().zip(limits.as_flattened()).all(|(error, limit)| error <= limit);
        assert!(are_within, "{title}: {cells}");
        self.0.push(format!("| {title} | {} | {cells} |", misses.count()));
    }

    /// How many of the rows that are far off have a caution, and how many there are.
    fn caught(&mut self, title: &str, misses: &[Miss]) -> [usize; 2] {
        let count = |keep: &dyn Fn(&Miss) -> bool| {
            let kept = || misses.iter().filter(|miss| keep(miss));
            [kept().filter(|miss| !miss.caution.is_empty()).count(), kept().count()]
        };
        let ([caught, far], [needless, near]) =
            (count(&Miss::is_far), count(&|miss| miss.errors[0] < 2.0 && miss.errors[1] < 10.0));
        self.0.push(format!("| {title} | {} | {caught} of {far} | {needless} of {near} |", misses.len()));
        [caught, far]
    }

    fn assert_published(self) {
        println!("{}", self.0.join("\n"));
        if cases(1) == 1 {
            assert_on_page(ACCURACY_PAGE, &self.0);
        }
    }
}

fn against_ns3(rewrite: impl Fn(&str) -> String) -> Vec<Miss> {
    let read = |name: &str| text_of(&format!("tests/golden/ns3-mesh/{name}"));
    let mut solved = BTreeMap::new();
    let miss = |line: &str| {
        let cells: Vec<&str> = line.split(',').collect();
        let number = |cell: usize| cells[cell].parse::<f64>().unwrap();
        let sweep = || solve(&(WITH_CAUTION.to_owned() + &rewrite(&read(&format!("{}.toml", cells[0])))));
        let rows = &*solved.entry(cells[0].to_owned()).or_insert_with(sweep);
        assert_all_ok(rows);
        let is_meant = |&row: &usize| rows.get("growth", row) == number(1) && rows.text("flow", row) == cells[2];
        let row = (0..rows.len()).find(is_meant).unwrap();
        Miss::new(FIGURES.map(|name| rows.get(name, row)), [3, 5, 6].map(number), cautions(rows)[row], number(1))
    };
    read("expected.csv").lines().skip(1).map(miss).collect()
}

#[test]
fn the_simulation_is_near_ns3() {
    let mut lines = Lines::default();
    lines.judge("`mesh-sim`", against_ns3(simulated).iter(), OF_SIMULATION);
    lines.assert_published();
}

#[test]
fn the_model_is_near_ns3_or_cautions() {
    let (misses, mut lines) = (against_ns3(str::to_owned), Lines::default());
    lines.judge("`mesh`", misses.iter(), OF_MODEL);
    let [caught, far] = lines.caught("ns-3", &misses);
    lines.assert_published();
    assert_eq!(caught, far);
}

/// 4 to 20 nodes in a square, all connected at a range of 1.
fn scatter(random: &mut Random) -> Vec<[f64; 2]> {
    loop {
        let nodes = random.random_range(4..=20);
        let side = (f64::from(nodes) * std::f64::consts::PI / random.random_range(3.0..8.0)).sqrt();
        let places: Vec<[f64; 2]> = (0..nodes).map(|_| random.random::<[f64; 2]>().map(|at| side * at)).collect();
        let (mut front, mut unreached) = (vec![places[0]], places[1..].to_vec());
        while let Some([x, y]) = front.pop() {
            front.extend(unreached.extract_if(.., |other| (other[0] - x).hypot(other[1] - y) <= 1.0));
        }
        if unreached.is_empty() {
            return places;
        }
    }
}

/// A sweep file that ends within its `[parameters]`.
fn random_mesh(random: &mut Random) -> String {
    let (places, has_gateway, mut text) = (scatter(random), random.random_bool(0.4), String::from("model = 'mesh'\n"));
    for (node, [x, y]) in places.iter().enumerate() {
        text += &format!("[[node]]\nname = 'n{node}'\nx_m = {x}\ny_m = {y}\n");
    }
    for flow in 0..random.random_range(2..=6) {
        let to = if has_gateway { 0 } else { random.random_range(0..places.len()) };
        let (from, rate) = ((to + random.random_range(1..places.len())) % places.len(), random.random_range(0.5..1.5));
        text += &format!("[[flow]]\nname = 'f{flow}'\nfrom = 'n{from}'\nto = 'n{to}'\narrival_rate = {rate}\n");
    }
    let radio = ["ack_rate_mbps = 11", "ack_rate_mbps = 11", "ack_rate_mbps = 1", "phy = '80211a'"].choose(random);
    let (access, buffer) = (["basic", "basic", "rts-cts"].choose(random), [10, 20, 50].choose(random));
    text + &format!(
        "[parameters]\nrange_m = 1\nretry_limit = 6\ncollision_wait = 'difs'\npropagation_us = 0\n{}\naccess = '{}'\nbuffer = {}\n",
        radio.unwrap(),
        access.unwrap(),
        buffer.unwrap()
    )
}

/// The `growth` at which the simulated mesh loses 5 % of its frames.
fn capacity(mesh: &str) -> f64 {
    let (mut low, mut high) = (10.0_f64, 2560.0);
    for _ in 0..7 {
        let growth = (low * high).sqrt();
        let run = format!("growth = {growth}\nseconds = {}\nreplications = 1", 1000.0 / growth);
        *(if solve(&(simulated(mesh) + &run)).get("loss_prob", 0) > 0.05 { &mut high } else { &mut low }) = growth;
    }
    (low * high).sqrt()
}

/// Each flow of so many random meshes, with `more` parameters, at each of the `loads`.
fn against_simulation(random: &mut Random, meshes: usize, more: &str, loads: [f64; 5]) -> Vec<Miss> {
    let mut misses = Vec::new();
    for _ in 0..cases(meshes) {
        let mesh = random_mesh(random) + more;
        let capacity = capacity(&mesh);
        let sweep = format!("{WITH_CAUTION}{mesh}growth = {:?}\nflow = '*'\n", loads.map(|load| load * capacity));
        let run = format!("seconds = {}\nreplications = 1", 5000.0 / capacity);
        let [model, simulation] = [solve(&sweep), solve(&(simulated(&sweep) + &run))];
        assert_all_ok(&model);
        for (row, caution) in cautions(&model).into_iter().enumerate() {
            // Over what was offered, a simulated delivery rate is free of its source's noise.
            let [found, expected] = [&model, &simulation].map(|rows| {
                let [delivered, delay, late] = FIGURES.map(|name| rows.get(name, row));
                [delivered / rows.get("flow_offered_rate", row), delay, late]
            });
            misses.push(Miss::new(found, expected, caution, loads[row * loads.len() / model.len()]));
        }
    }
    misses
}

#[test]
fn the_model_is_near_the_simulation_on_random_meshes_or_cautions() {
    const LOADS: [f64; 5] = [0.3, 0.6, 0.85, 1.1, 1.6];
    let (misses, mut lines) = (against_simulation(&mut seeded(24), 100, "", LOADS), Lines::default());
    lines.judge("all", misses.iter(), OF_MODEL);
    for load in LOADS {
        lines.judge(&load.to_string(), misses.iter().filter(|miss| miss.load == load), &[]);
    }
    lines.judge("none", misses.iter().filter(|miss| miss.caution.is_empty()), &[[0.5, 2.0], [10.0, 25.0]]);
    for caution in ["hidden-sender", "knee"] {
        lines.judge(&format!("`{caution}`"), misses.iter().filter(|miss| miss.caution == caution), &[]);
    }
    let [caught, far] = lines.caught("random meshes", &misses);
    lines.assert_published();
    assert!(100 * caught >= 97 * far);
}

#[test]
fn small_frames_that_are_far_off_carry_a_caution() {
    let misses = against_simulation(&mut seeded(25), 40, "payload_bits = 1000\n", [0.3, 0.5, 0.7, 0.85, 1.1]);
    let mut lines = Lines::default();
    lines.judge("small frames", misses.iter(), &[]);
    lines.judge(
        "none, with small frames",
        misses.iter().filter(|miss| miss.caution.is_empty()),
        &[[0.5, 2.0], [10.0, 25.0]],
    );
    let [caught, far] = lines.caught("random meshes, small frames", &misses);
    lines.assert_published();
    assert!(100 * caught >= 97 * far);
}
