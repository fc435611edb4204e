//! What earlier releases stored opens whole, and what they began is finished: `tests/releases`.

use std::fs;

use crate::support::*;

/// The sweeps that need an upgrade step, and a word of the message that names it.
const UPGRADES: [(&str, &str); 5] = [
    ("709aacd/dcf-saturated", "80211ax takes its rate from an `mcs`"),
    ("709aacd/dcf-sim", "80211ax takes its rate from an `mcs`"),
    ("709aacd/labels", "`mcs` must be an integer"),
    ("674d953/one-frame", "`max_aggregate = 1`"),
    ("674d953/fixed-rate", "`mcs` sets the rates"),
];

/// A copy of one folder, to run in.
pub fn copy_of(name: &str) -> Folder {
    let (folder, kept) = (Folder::new(), repository("tests/releases").join(name));
    for file in files_below(&kept) {
        fs::create_dir_all(folder.path(&file).parent().unwrap()).unwrap();
        fs::copy(kept.join(&file), folder.path(&file)).unwrap();
    }
    folder
}

fn cases() -> Vec<String> {
    let files = files_below(&repository("tests/releases"));
    let case =
        |file: &String| file.strip_suffix("/whole.csv").or(file.strip_suffix("/whole.parquet")).map(String::from);
    let names: Vec<String> = files.iter().filter_map(case).collect();
    assert_eq!(names.len(), 29);
    names
}

fn contents(folder: &Folder) -> Vec<(String, Vec<u8>)> {
    files_below(&folder.path(""))
        .into_iter()
        .map(|name| (name.clone(), fs::read(folder.path(&name)).unwrap()))
        .collect()
}

fn rows_of(folder: &Folder, name: &str) -> Rows {
    Rows { batch: read_parquet(&folder.path(name)).0, summary: Default::default() }
}

const FINISH: [&str; 5] = ["run", "sweep.toml", "-o", "out", "--backend=cpu"];

#[test]
fn whole_results_open_and_are_never_rewritten() {
    for name in cases().into_iter().filter(|name| name.starts_with("674d953")) {
        let folder = copy_of(&name);
        let before = contents(&folder);
        for result in ["whole.parquet", "whole", "partitioned"].into_iter().filter(|name| folder.path(name).exists()) {
            assert_mentions(&folder.run(&["verify", result, "--deep"]).exits(0).out, &["4 rows"]);
            if result != "whole.parquet" {
                let said = folder.run(&["run", "sweep.toml", "-o", result]).exits(0).err;
                assert_mentions(&said, &["wrote 0 of 2 parts", "outdated", "--overwrite"]);
            }
        }
        assert!(contents(&folder) == before, "{name}");
    }
}

#[test]
fn a_half_finished_dataset_keeps_its_columns_and_never_mixes_revisions() {
    for name in cases().into_iter().filter(|name| UPGRADES.iter().all(|(other, _)| other != name)) {
        let folder = copy_of(&name);
        let first_part = folder.path("out").join(&files_below(&folder.path("out"))[0]);
        let (bytes, (begun, footer)) = (fs::read(&first_part).unwrap(), read_parquet(&first_part));
        let said = folder.run(&FINISH).exits(0).err;
        let (finished, last_footer) = read_parquet(&folder.path("out"));
        assert_eq!(finished.schema(), begun.schema(), "{name}");
        if last_footer["airsweep.revision"] == footer.get("airsweep.revision").map_or("1", String::as_str) {
            assert_mentions(&said, &["wrote 1 of 2 parts"]);
            assert!(fs::read(&first_part).unwrap() == bytes, "{name}");
        } else {
            assert_mentions(&said, &["wrote 2 of 2 parts", "solved again"]);
        }
        assert!(!folder.run(&["verify", "out", "--deep"]).exits(0).out.contains("outdated"));
        assert_mentions(&folder.run(&FINISH).exits(0).err, &["wrote 0 of 2 parts"]);
    }
}

#[test]
fn it_keeps_its_values_for_what_the_sweep_leaves_unset() {
    for (name, output, kept) in [
        ("long-slot", "throughput_mbps", "difs_us = 28"),
        ("multihop", "delay_s", "contention = \"saturated\""),
        ("search", "load", ""),
        ("sites", "delay_s", ""),
        ("fitted", "delay_s", ""),
    ] {
        let folder = copy_of(&format!("674d953/{name}"));
        assert_mentions(&folder.run(&FINISH).exits(0).err, &[kept]);
        folder.run(&["run", "whole.parquet", "-o", "again.parquet", "--backend=cpu"]).exits(0);
        for result in ["out", "again.parquet"] {
            let (found, stored) = (rows_of(&folder, result), rows_of(&folder, "whole.parquet"));
            (0..4).for_each(|row| assert_close(found.get(output, row), stored.get(output, row), 1e-6));
        }
    }
    let folder = copy_of("674d953/aggregates");
    assert_mentions(&folder.run(&FINISH).exits(0).err, &["retry_limit = \"none\"", "max_aggregate = 64"]);
}

#[test]
fn a_wrong_confirmed_value_is_not_kept_beside_right_ones() {
    let folder = copy_of("674d953/confirmed");
    folder.run(&FINISH).exits(0);
    let rows = rows_of(&folder, "out");
    assert_eq!(rows.column("confirmed_utilisation"), rows.column("utilisation"));
}

#[test]
fn a_sweep_that_needs_an_upgrade_step_names_it_and_changes_nothing() {
    for (name, step) in UPGRADES.into_iter().chain([("709aacd/oddities/total-row", "--overwrite")]) {
        let folder = copy_of(name);
        let before = contents(&folder);
        assert_mentions(&folder.run(&FINISH).exits(2).err, &[step]);
        assert!(contents(&folder) == before, "{name}");
    }
    let folder = copy_of("674d953/one-frame");
    assert_mentions(&folder.run(&["run", "whole.parquet", "-o", "-"]).exits(2).err, &["`max_aggregate = 1`"]);
    folder.run(&["run", "whole.parquet", "-o", "again.parquet", "--set=max_aggregate=1"]).exits(0);
    let (found, stored) = (rows_of(&folder, "again.parquet"), rows_of(&folder, "whole.parquet"));
    (0..4).for_each(|row| assert_close(found.get("delay_s", row), stored.get("delay_s", row), 1e-9));
}

#[test]
fn each_result_holds_a_sweep_that_runs_again() {
    for name in cases().into_iter().filter(|name| UPGRADES.iter().all(|(other, _)| other != name)) {
        let folder = copy_of(&name);
        let (begun, _) = read_parquet(&folder.path("out"));
        folder.run(&["run", "out", "-o", "again.parquet", "--backend=cpu"]).exits(0);
        let again = rows_of(&folder, "again.parquet");
        assert!(begun.schema().fields().iter().all(|field| again.names().contains(&field.name().as_str())), "{name}");
    }
    assert_mentions(
        &copy_of("709aacd/labels").run(&["plan", "out"]).exits(2).err,
        &["does not name its points file", "--points"],
    );
}

/// A dataset's missing parts must hold the points that it was begun for.
#[test]
fn samples_are_drawn_as_they_were() {
    for (name, drawn) in [("sobol", "load"), ("saltelli", "slot_us")] {
        let folder = copy_of(&format!("709aacd/{name}"));
        folder.run(&FINISH).exits(0);
        let stored = fs::read_to_string(folder.path("whole.csv")).unwrap();
        let place = stored.lines().next().unwrap().split(',').position(|column| column == drawn).unwrap();
        let values = stored.lines().skip(1).map(|line| line.split(',').nth(place).unwrap().parse().unwrap());
        assert_eq!(rows_of(&folder, "out").column(drawn), values.collect::<Vec<f64>>());
    }
}

#[test]
fn partitions_that_are_refused_today_are_completed() {
    let folder = copy_of("709aacd/oddities/partitions");
    let run = |out| folder.run(&["run", "sweep.toml", "-o", out, "--partition-by=site"]);
    run("new").exits(2);
    assert_mentions(&run("out").exits(0).err, &["wrote 3 of 3"]);
    assert_mentions(&folder.run(&["verify", "out", "--deep"]).exits(0).out, &["3 rows"]);
}

#[test]
fn a_dataset_of_both_precisions_is_reported_and_then_made_alike() {
    let folder = copy_of("709aacd/oddities/mixed");
    assert_mentions(&folder.run(&["verify", "out"]).out, &["mixed precision"]);
    folder.run(&FINISH).exits(0);
    assert!(!folder.run(&["verify", "out"]).exits(0).out.contains("mixed"));
}
