use std::f64::consts::PI;

use rand::RngExt;
use serde_json::Value as Json;

use crate::support::*;

fn indices(sweep: &str, output: &str) -> (Vec<Json>, String) {
    let folder = Folder::new();
    folder.write("sweep.toml", sweep);
    folder.run(&["run", "sweep.toml", "-o", "out.parquet", "--backend", "cpu"]).exits(0);
    let outcome =
        folder.run(&["sensitivity", "out.parquet", "--output", output, "--json", "--chart", "chart.svg"]).exits(0);
    assert_mentions(&std::fs::read_to_string(folder.path("chart.svg")).unwrap(), &[output, "first order"]);
    (serde_json::from_str(&outcome.out).unwrap(), outcome.err)
}

/// Checks the indices of a product of independent factors, given each factor's equally likely values.
fn check_product(found: &[Json], factors: &[(&str, Vec<f64>)], tolerance: f64) {
    let moment =
        |values: &[f64], power| values.iter().map(|value| value.powi(power)).sum::<f64>() / values.len() as f64;
    let ratios: Vec<f64> = factors.iter().map(|(_, values)| moment(values, 2) / moment(values, 1).powi(2)).collect();
    let all: f64 = ratios.iter().product();
    assert!(found.len() == factors.len() && found.is_sorted_by(|a, b| a["total"].as_f64() >= b["total"].as_f64()));
    for ((name, _), ratio) in factors.iter().zip(ratios) {
        let effect = found.iter().find(|effect| effect["parameter"] == *name).unwrap();
        for (index, expected) in
            [("first_order", (ratio - 1.0) / (all - 1.0)), ("total", (ratio - 1.0) * all / ratio / (all - 1.0))]
        {
            let get = |ending: &str| effect[format!("{index}{ending}")].as_f64().unwrap();
            assert!((get("") - expected).abs() < tolerance, "{index} of {name} is {}, not {expected}", get(""));
            assert!((get("_low") - 1e-9..=get("_high") + 1e-9).contains(&expected) && get("_high") - get("_low") < 0.1);
        }
    }
}

/// The M/G/1 wait is ρ/(1 − ρ) · S · (1 + C²)/2. `place` gives the points of each range, from 0 to 1.
fn wait_factors(places: &[f64]) -> [(&'static str, Vec<f64>); 3] {
    let over = |from: f64, to: f64, factor: fn(f64) -> f64| {
        places.iter().map(|place| factor(from + place * (to - from))).collect()
    };
    [
        ("utilisation", over(0.1, 0.9, |rho| rho / (1.0 - rho))),
        ("service_time_s", over(0.001, 0.01, |time| time)),
        ("service_scv", over(0.0, 2.0, |scv| 1.0 + scv)),
    ]
}

fn wait_sweep(range: &str) -> String {
    format!(
        "model = 'bmap-queue'\noutputs = ['wait_s']\n[parameters]\ntraffic = 'poisson'\nservice_scv = {{ from = 0, to = 2{range} }}
        utilisation = {{ from = 0.1, to = 0.9{range} }}\nservice_time_s = {{ from = 0.001, to = 0.01{range} }}\n"
    )
}

#[test]
fn a_saltelli_sample_gives_the_closed_form_for_the_mg1_wait() {
    let (found, warnings) = indices(&(wait_sweep("") + "[sample]\nmethod = 'saltelli'\ncount = 16384"), "wait_s");
    check_product(
        &found,
        &wait_factors(&(0..10_000).map(|step| (f64::from(step) + 0.5) / 1e4).collect::<Vec<_>>()),
        0.01,
    );
    assert_eq!(warnings.lines().count(), 1);
    assert_mentions(&warnings, &["--log"]);
}

#[test]
fn a_full_grid_gives_it_exactly() {
    let (found, _) = indices(&wait_sweep(", count = 9"), "wait_s");
    check_product(&found, &wait_factors(&(0..9).map(|step| f64::from(step) / 8.0).collect::<Vec<_>>()), 1e-9);
}

#[test]
fn a_grid_too_large_for_one_pass_gives_it_too() {
    let sweep = "model = 'dcf-saturated'\noutputs = []\nwhere = 'true'\nderived.sifs_us = 'window * payload_bits'
        parameters = { stations = 1, doublings = 0, window = [2, 7], payload_bits = { from = 1, to = 1100000 } }";
    check_product(
        &indices(sweep, "sifs_us").0,
        &[("window", vec![2.0, 7.0]), ("payload_bits", (1..=1_100_000).map(f64::from).collect())],
        1e-9,
    );
}

#[test]
fn failed_rows_are_counted_and_explained() {
    let sweep = "model = 'dcf-saturated'\n[parameters]\nstations = { from = 2, to = 50 }\nwindow = { from = 1, to = 8 }\nfreezing = true\n";
    let (found, warnings) = indices(sweep, "throughput_mbps");
    assert_mentions(&warnings, &["49 of 392 rows failed", "49 invalid"]);
    assert!(found[0]["rows_left_out"] == 49 && found[0]["total"].is_null());
    assert_mentions(
        &indices(&format!("{sweep}[sample]\nmethod = 'saltelli'\ncount = 256"), "throughput_mbps").1,
        &["128 invalid", "first-order indices from the given data"],
    );
}

/// The first-order index of each parameter in `names` with its interval, and the warnings.
fn given_data(sweep: &str, arguments: &[&str], names: &[&str]) -> (Vec<[f64; 3]>, String) {
    let folder = Folder::new();
    folder.write("sweep.toml", sweep);
    folder.run(&["run", "sweep.toml", "-o", "out", "--backend=cpu"]).exits(0);
    let outcome = folder.run(&[&["sensitivity", "out", "--json", "--chart=chart.png"], arguments].concat()).exits(0);
    let found: Vec<Json> = serde_json::from_str(&outcome.out).unwrap();
    let index = |name: &&str| {
        let effect = found.iter().find(|effect| effect["parameter"] == *name).unwrap();
        ["first_order", "first_order_low", "first_order_high"].map(|key| effect[key].as_f64().unwrap())
    };
    (names.iter().map(index).collect(), outcome.err)
}

#[test]
fn any_rows_give_ishigamis_indices_and_intervals_that_cover_them() {
    const SAMPLES: usize = 40;
    let parts = [0.5 * (1.0 + 0.1 * PI.powi(4) / 5.0).powi(2), 49.0 / 8.0, 0.0];
    let variance = parts[0] + parts[1] + 0.01 * PI.powi(8) * 8.0 / 225.0;
    let (folder, mut random) = (Folder::new(), seeded(4));
    let (mut means, mut covered) = ([0.0; 3], [0; 3]);
    for _ in 0..SAMPLES {
        // A CSV result is read by its names, so the function's three inputs take those of parameters.
        let mut row = |point| {
            let [x, y, z] = [(); 3].map(|()| random.random_range(-PI..PI));
            format!("{point},{x},{y},{z},{},ok\n", x.sin() + 7.0 * y.sin().powi(2) + 0.1 * z.powi(4) * x.sin())
        };
        let rows: String = (0..4000).map(&mut row).collect();
        let path = folder.write("rows.csv", format!("point,slot_us,sifs_us,difs_us,ishigami,status\n{rows}"));
        for effect in airsweep::Sensitivity::new(path, "ishigami").run().unwrap().effects {
            let input = ["slot_us", "sifs_us", "difs_us"].iter().position(|name| *name == effect.parameter).unwrap();
            means[input] += effect.first_order / SAMPLES as f64;
            covered[input] +=
                usize::from((effect.first_order_low..effect.first_order_high).contains(&(parts[input] / variance)));
            assert!(effect.first_order_high - effect.first_order_low < 0.06);
        }
    }
    assert!(means.iter().zip(parts).all(|(mean, part)| (mean - part / variance).abs() < 0.006), "{means:?}");
    // True 95 % intervals miss more than 6 times in 40 once in 300 tries.
    assert!(covered.iter().all(|&times| times >= SAMPLES - 6), "{covered:?}");
}

#[test]
fn a_plain_sample_gets_first_order_indices_by_default() {
    let sweep = format!("{}\n[sample]\ncount = 4096", wait_sweep(""));
    let places: Vec<f64> = (0..2000).map(|step| (f64::from(step) + 0.5) / 2000.0).collect();
    // The logarithm of a product is a sum, so each factor's share is its own variance.
    let variance = |values: &[f64]| {
        let mean = |power| values.iter().map(|value| value.ln().powi(power)).sum::<f64>() / values.len() as f64;
        mean(2) - mean(1).powi(2)
    };
    let factors = wait_factors(&places);
    let (found, said) = given_data(&sweep, &["--output=wait_s", "--log"], &factors.each_ref().map(|(name, _)| *name));
    let total: f64 = factors.iter().map(|(_, values)| variance(values)).sum();
    assert!(
        found.iter().zip(&factors).all(|(index, (_, values))| (index[0] - variance(values) / total).abs() < 0.015),
        "{found:?}"
    );
    assert_mentions(&said, &["saltelli", "given data"]);
}

#[test]
fn a_sample_with_holes_is_described_by_the_rows_that_were_solved() {
    let sweep = "model = 'bmap-queue'\nsample = { method = 'saltelli', count = 16384 }\n[parameters]\ntraffic = 'poisson'\n\
                 arrival_rate = { from = 0.1, to = 2 }\nservice_time_s = { from = 0.1, to = 2 }";
    let names = ["arrival_rate", "service_time_s"];
    assert_mentions(&given_data(sweep, &["--output=delay_s"], &names).1, &["given data", "--log"]);
    assert_mentions(&given_data(sweep, &["--output=delay_s", "--method=design"], &names).1, &["left out whole"]);
    // The indices of ln(s/(1 − λs)) over the stable part of the square.
    let (found, _) = given_data(sweep, &["--output=delay_s", "--log"], &names);
    assert!((found[0][0] - 0.040).abs() < 0.02 && (found[1][0] - 0.636).abs() < 0.02, "{found:?}");
}

#[test]
fn draws_that_a_grid_repeats_count_once() {
    let sweep = "model = 'dcf-saturated'\nsample = { method = 'random', count = 64, grid = ['payload_bits'] }
        [parameters]\nstations = { from = 2, to = 60 }\nwindow = [8, 16, 32, 64]
        propagation_us = { from = 1, to = 1.000001 }\npayload_bits = { from = 8000, to = 8099, step = 1 }";
    let (found, _) = given_data(sweep, &["--output=throughput_mbps"], &["propagation_us", "stations", "window"]);
    // A picosecond has no effect, and first-order indices sum to 1 at most.
    assert!(found[0][0] < 0.2 && found[0][1] <= 0.0, "{found:?}");
    assert!(found[1][1] > 0.1 && found[2][1] > 0.1 && found[1][1] + found[2][1] < 1.0, "{found:?}");
}

#[test]
fn any_table_is_ranked_by_its_other_columns() {
    let path = repository("tests/field/points/own-results.csv");
    // The table is of s/(1 − ρ), whose logarithm is a sum. So each share is that of one term's variance.
    let text = std::fs::read_to_string(&path).unwrap();
    let rows: Vec<Vec<f64>> =
        text.lines().skip(1).map(|line| line.split(',').map(|cell| cell.parse().unwrap()).collect()).collect();
    let variance = |term: &dyn Fn(&Vec<f64>) -> f64| {
        let mean = |power| rows.iter().map(|row| term(row).ln().powi(power)).sum::<f64>() / rows.len() as f64;
        mean(2) - mean(1).powi(2)
    };
    let terms = [variance(&|row| 1.0 - row[0]), variance(&|row| row[1])];
    let study = airsweep::Sensitivity::new(&path, "delay_s").log(true);
    let effects = study.run().unwrap().effects;
    for (name, term) in ["utilisation", "service_time_s"].into_iter().zip(terms) {
        let effect = effects.iter().find(|effect| effect.parameter == name).unwrap();
        assert!((effect.first_order - term / (terms[0] + terms[1])).abs() < 0.08, "{effects:?}");
    }
    assert_eq!((effects.len(), study.input("Utilisation").run().unwrap().effects.len()), (2, 1));
    let outcome = Folder::new().run(&["sensitivity", path.to_str().unwrap(), "--output", "delay_s"]).exits(0);
    assert_mentions(&outcome.out, &["first_order", "utilisation", "service_time_s"]);
}

#[test]
fn a_word_among_a_tables_numbers_is_named_and_gets_no_index() {
    let (folder, text) =
        (Folder::new(), std::fs::read_to_string(repository("tests/field/points/own-results.csv")).unwrap());
    folder.write("own.csv", text.replace("0.7483,", "about 0.75,"));
    let outcome = folder.run(&["sensitivity", "own.csv", "--output=delay_s"]).exits(0);
    assert!(!outcome.out.contains("utilisation"));
    assert_mentions(&outcome.err, &["own.csv:3: `about 0.75` is no number", "`utilisation` is text that differs"]);
    assert_mentions(&folder.run(&["sensitivity", "own.csv", "--output=utilisation"]).exits(2).err, &["own.csv:3"]);
}

#[test]
fn a_variable_is_ranked_from_csv_too_and_a_constant_is_not() {
    let folder = Folder::new();
    folder.write("sweep.toml", "model = 'dcf-saturated'\nvariables.users = { from = 1, to = 60, step = 1 }\nderived.stations = 'users'\nparameters.window = 16");
    folder.run(&["run", "sweep.toml", "-o", "out.csv"]).exits(0);
    let effects = airsweep::Sensitivity::new(folder.path("out.csv"), "collision_prob").run().unwrap().effects;
    assert_eq!(effects.iter().map(|effect| &effect.parameter[..]).collect::<Vec<_>>(), ["users", "stations"]);
}
