//! What the first release wrote still reads the same, and resumes: `tests/first-release`.

use std::fs;

use crate::support::*;

/// The folders whose model has been corrected since. Their columns are pinned, and their values are not.
const CORRECTED: [&str; 4] = ["lan", "mesh", "multihop", "wlan-capacity"];

/// A copy of one folder, to run in.
pub fn copy_of(name: &str) -> Folder {
    let (folder, kept) = (Folder::new(), repository("tests/first-release").join(name));
    for file in files_below(&kept) {
        fs::create_dir_all(folder.path(&file).parent().unwrap()).unwrap();
        fs::copy(kept.join(&file), folder.path(&file)).unwrap();
    }
    folder
}

fn cases() -> Vec<String> {
    let files = files_below(&repository("tests/first-release"));
    let names: Vec<String> =
        files.iter().filter_map(|file| file.strip_suffix("/whole.csv")).map(String::from).collect();
    assert_eq!(names.len(), 19);
    names
}

#[test]
fn columns_values_samples_and_streams_are_as_they_were() {
    for name in cases() {
        let folder = copy_of(&name);
        let found = folder.run(&["run", "sweep.toml", "-o", "-", "--backend=cpu"]).exits(0).out;
        let pinned = fs::read_to_string(folder.path("whole.csv")).unwrap();
        assert_eq!(
            (found.lines().next(), found.lines().count()),
            (pinned.lines().next(), pinned.lines().count()),
            "{name}"
        );
        if name.contains("-sim") {
            assert_eq!(found, pinned, "{name}");
        } else if !CORRECTED.contains(&name.as_str()) {
            let columns = pinned.lines().next().unwrap().split(',').cycle();
            for ((found, pinned), column) in found.split([',', '\n']).zip(pinned.split([',', '\n'])).zip(columns) {
                // A solved value may differ between instruction sets, and a drawn one may not.
                let is_solved = !["load", "slot_us"].contains(&column);
                let is_near =
                    found.parse().ok().zip(pinned.parse().ok()).is_some_and(|(a, b)| agree(a, b, 1e-10, 1e-60));
                assert!(found == pinned || (is_solved && is_near), "{name}: {column} is {found}, and was {pinned}");
            }
        }
    }
}

#[test]
fn half_finished_datasets_resume_and_corrected_ones_are_solved_again() {
    for name in cases() {
        let folder = copy_of(&name);
        let first_part = folder.path("out").join(&files_below(&folder.path("out"))[0]);
        let before = fs::read(&first_part).unwrap();
        let said = folder.run(&["run", "sweep.toml", "-o", "out", "--backend=cpu"]).exits(0).err;
        if CORRECTED.contains(&name.as_str()) {
            assert_mentions(&said, &["wrote 2 of 2 parts", "corrected", "solved again"]);
            assert_ne!(read_parquet(&first_part).1["airsweep.revision"], "1");
        } else {
            assert_mentions(&said, &["wrote 1 of 2 parts"]);
            assert!(fs::read(&first_part).unwrap() == before, "{name}");
        }
        assert!(!folder.run(&["verify", "out", "--deep"]).exits(0).out.contains("outdated"));
    }
}

#[test]
fn each_result_holds_a_sweep_that_runs_again() {
    for name in cases() {
        let folder = copy_of(&name);
        let points: &[&str] = if name == "labels" { &["--points=cases.csv"] } else { &[] };
        let again = folder.run(&[&["run", "out", "-o", "-", "--backend=cpu"], points].concat()).exits(0).out;
        assert_eq!(again, folder.run(&["run", "sweep.toml", "-o", "-", "--backend=cpu"]).out, "{name}");
    }
    assert_mentions(
        &copy_of("labels").run(&["plan", "out"]).exits(2).err,
        &["does not name its points file", "--points"],
    );
}

#[test]
fn a_dataset_begun_with_a_row_of_totals_keeps_it() {
    let folder = copy_of("oddities/total-row");
    assert_mentions(&folder.run(&["run", "sweep.toml", "-o", "out"]).exits(0).err, &["wrote 1 of 2", "row of totals"]);
    assert_eq!(read_parquet(&folder.path("out")).0.num_rows(), 3);
    folder.run(&["run", "sweep.toml", "-o", "out", "--overwrite"]).exits(0);
    assert_eq!(read_parquet(&folder.path("out")).0.num_rows(), 2);
}

#[test]
fn partitions_that_are_refused_today_are_completed() {
    let folder = copy_of("oddities/partitions");
    let run = |out| folder.run(&["run", "sweep.toml", "-o", out, "--partition-by=site"]);
    run("new").exits(2);
    assert_mentions(&run("out").exits(0).err, &["wrote 2 of 3"]);
    assert_mentions(&folder.run(&["verify", "out", "--deep"]).exits(0).out, &["3 rows"]);
}

#[test]
fn a_dataset_of_both_precisions_resumes_on_the_cpu_and_is_reported() {
    let folder = copy_of("oddities/mixed");
    folder.run(&["run", "sweep.toml", "-o", "out", "--backend=gpu"]).exits(2);
    assert_mentions(&folder.run(&["run", "sweep.toml", "-o", "out"]).exits(0).err, &["warning", "f32", "on the cpu"]);
    assert_mentions(&folder.run(&["verify", "out"]).exits(0).out, &["whole", "mixed precision"]);
}

#[test]
fn the_cpu_completes_an_f32_dataset_which_stays_one() {
    let folder = copy_of("oddities/gpu");
    assert!(!folder.run(&["run", "sweep.toml", "-o", "out", "--backend=cpu"]).exits(0).err.contains("warning"));
    let footer = read_parquet(&folder.path("out")).1;
    assert_eq!((&*footer["airsweep.backend"], &*footer["airsweep.precision"]), ("cpu", "f32"));
    assert!(!folder.run(&["verify", "out"]).exits(0).out.contains("mixed"));
}
