use std::fs;
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

use airsweep::arrow_array::RecordBatch;
use rand::RngExt;

use crate::support::*;

pub const SWEEP: &str = "model = 'dcf-poisson'
    [parameters]
    stations = [5, 20, 60]
    access = '*'
    buffer = [2, 5]
    load = { from = 0.01, to = 1, count = 2500 }";

pub fn with_sweep() -> Folder {
    let folder = Folder::new();
    folder.write("sweep.toml", SWEEP);
    folder
}

fn run<'a>(more: &[&'a str]) -> Vec<&'a str> {
    [&["run", "sweep.toml", "-o", "out", "--backend", "cpu"], more].concat()
}

fn start(folder: &Folder, more: &[&str]) -> Child {
    folder.command(&run(more)).stderr(Stdio::piped()).spawn().unwrap()
}

fn parts(folder: &Folder) -> Vec<String> {
    files_below(&folder.path("out")).into_iter().filter(|name| name.ends_with(".parquet")).collect()
}

fn wait_for_parts(folder: &Folder, count: usize, child: &mut Child) {
    let deadline = Instant::now() + Duration::from_secs(120);
    while parts(folder).len() < count && child.try_wait().unwrap().is_none() {
        assert!(Instant::now() < deadline);
        std::thread::sleep(Duration::from_micros(200));
    }
}

/// Checks that the dataset is whole and tidy, and that its rows are these, bit for bit.
#[track_caller]
fn assert_whole(folder: &Folder, expected: &RecordBatch) {
    folder.run(&["verify", "out", "--deep"]).exits(0);
    let others: Vec<String> =
        files_below(&folder.path("out")).into_iter().filter(|name| !name.starts_with("part-")).collect();
    assert_eq!(others, ["_SUCCESS"]);
    assert!(&read_parquet(&folder.path("out")).0 == expected);
}

#[test]
fn runs_killed_at_fifty_moments_resume_to_the_same_bits() {
    let (folder, unbroken) = (with_sweep(), solve(SWEEP).batch);
    let (mut random, mut kills) = (seeded(50), 0);
    while kills < 50 {
        let (before, threads) = (parts(&folder).len(), random.random_range(1..5).to_string());
        let mut child = start(&folder, &["--part-points", "700", "--threads", &threads]);
        wait_for_parts(&folder, before + random.random_range(0..4), &mut child);
        std::thread::sleep(Duration::from_micros(random.random_range(0..4000)));
        child.kill().unwrap();
        let status = child.wait().unwrap();
        assert!(parts(&folder).len() >= before);
        if status.success() {
            assert_whole(&folder, &unbroken);
            fs::remove_dir_all(folder.path("out")).unwrap();
        } else {
            kills += 1;
        }
    }
    folder.run(&run(&[])).exits(0);
    assert_whole(&folder, &unbroken);
}

#[test]
fn shards_at_once_give_the_same_bits() {
    let unbroken = solve(SWEEP).batch;
    for shards in [2, 7, 40] {
        let folder = with_sweep();
        let children: Vec<Child> = (0..shards)
            .map(|shard| start(&folder, &["--shard", &format!("{shard}/{shards}"), "--overwrite"]))
            .collect();
        for output in children.into_iter().map(|child| child.wait_with_output().unwrap()) {
            assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        }
        assert_whole(&folder, &unbroken);
    }

    let folder = with_sweep();
    for shard in 0..7 {
        folder
            .run(&[
                "run",
                "sweep.toml",
                "-o",
                &format!("out/{shard}.parquet"),
                "--backend",
                "cpu",
                "--shard",
                &format!("{shard}/7"),
            ])
            .exits(0);
    }
    assert!(read_parquet(&folder.path("out")).0 == unbroken);
}

#[test]
fn verify_finds_each_kind_of_fault_and_a_rerun_mends_only_those() {
    let folder = with_sweep();
    folder.run(&run(&["--part-points", "5000"])).exits(0);
    let path = |part: usize| folder.path("out").join(parts(&folder)[0].replace("000000", &format!("{part:06}")));
    let written = || fs::metadata(path(0)).unwrap().modified().unwrap();
    let first_written = written();
    fs::remove_file(path(1)).unwrap();
    fs::write(path(3), &fs::read(path(3)).unwrap()[..2000]).unwrap();
    fs::copy(path(4), path(9)).unwrap();
    folder.run(&["run", "sweep.toml", "-o", "out/stray.parquet", "--set", "load=1"]).exits(0);

    let report = folder.run(&["verify", "out"]).exits(1).out;
    assert_mentions(
        &report,
        &[
            "missing: part 1 (points 5000 to 9999)",
            "truncated or damaged: part-000003",
            "doubled: part-000009",
            "foreign: stray.parquet",
        ],
    );
    assert_mentions(&folder.run(&run(&[])).exits(2).err, &["part-000009"]);
    fs::remove_file(path(9)).unwrap();
    fs::remove_file(folder.path("out/stray.parquet")).unwrap();
    assert_mentions(&folder.run(&["sensitivity", "out", "--output", "delay_s"]).exits(0).err, &["incomplete"]);
    assert_mentions(
        &folder.run(&["plot", "out", "-x", "load", "-y", "delay_s", "-o", "a.svg"]).exits(0).err,
        &["incomplete"],
    );

    assert_mentions(&folder.run(&run(&[])).exits(0).err, &["wrote 2 of 6 parts"]);
    assert_eq!(written(), first_written);
    assert_whole(&folder, &solve(SWEEP).batch);
}

#[test]
fn another_plan_is_refused_with_the_difference() {
    let folder = Folder::new();
    let sweep = "model = 'dcf-saturated'\npoints = 'cases.csv'\n[parameters]\nwindow = [8, 16]\n";
    folder.write("sweep.toml", sweep);
    folder.write("cases.csv", "stations\n2\n3\n");
    folder.run(&run(&[])).exits(0);

    folder.write("sweep.toml", format!("# A comment, and a default spelled out.\n{sweep}slot_us = 20.0"));
    folder.write("cases.csv", "Stations\r\n2.0\r\n\r\n3\r\n");
    assert_mentions(&folder.run(&run(&[])).exits(0).err, &["wrote 0 of"]);
    assert_mentions(&folder.run(&run(&["--set", "slot_us=9"])).exits(2).err, &["`slot_us` is 20 there and 9 here"]);
    assert_mentions(&folder.run(&run(&["--part-points", "3"])).exits(2).err, &["has parts of"]);
    folder.write("cases.csv", "stations\n2\n4\n");
    assert_mentions(&folder.run(&run(&[])).exits(2).err, &["contents of the `points` file"]);

    let old = parts(&folder);
    folder.write("out/notes.txt", "mine");
    folder.write("out/part-mine.parquet", "mine too");
    folder.run(&run(&["--overwrite"])).exits(0);
    let now = files_below(&folder.path("out"));
    assert!(
        now.len() == 4
            && !now.contains(&old[0])
            && now.contains(&"notes.txt".into())
            && now.contains(&"part-mine.parquet".into())
    );
}

#[test]
fn partitions_are_hive_folders_that_read_back_whole() {
    let folder = Folder::new();
    folder.write("sweep.toml", format!("where = 'load < 0.4 or stations == 5'\n{SWEEP}"));
    assert_mentions(&folder.run(&run(&["--partition-by", "load"])).exits(2).err, &["real number"]);
    folder.run(&run(&["--partition-by", "access,stations"])).exits(0);
    assert!(parts(&folder).iter().all(|name| name.starts_with("access=") && name.contains("/stations=")));
    let chosen = read_parquet(&folder.path("out/access=rts-cts/stations=20")).0;
    assert!(chosen.column_by_name("stations").is_none() && chosen.num_rows() == 2 * 985);

    fs::remove_dir_all(folder.path("out/access=basic/stations=20")).unwrap();
    folder.run(&["verify", "out"]).exits(1);
    folder.run(&run(&[])).exits(0);
    folder.run(&["verify", "out", "--deep"]).exits(0);
    folder.run(&["run", "sweep.toml", "-o", "one.parquet", "--backend", "cpu"]).exits(0);
    let indices = |results| folder.run(&["sensitivity", results, "--output", "delay_s", "--json"]).exits(0).out;
    assert_eq!(indices("out"), indices("one.parquet"));
}

#[test]
fn a_label_too_long_for_a_folder_is_bad_input() {
    let folder = Folder::new();
    folder.write("sweep.toml", "model = 'dcf-saturated'\npoints = 'cases.csv'\nlabels = ['site']");
    folder.write("cases.csv", format!("site,stations\n{},2\n", "/".repeat(84)));
    assert_mentions(&folder.run(&run(&["--partition-by", "site"])).exits(2).err, &["255 bytes"]);
    folder.write("cases.csv", format!("site,stations\n{},2\n", "/".repeat(83)));
    folder.run(&run(&["--partition-by", "site"])).exits(0);
}

#[test]
fn overwriting_spares_what_it_is_not_sure_to_replace() {
    let folder = Folder::new();
    folder.write("sweep.toml", "model = 'dcf-saturated'\nparameters.stations = { from = 1, to = 300 }");
    folder.run(&run(&["--part-points", "50"])).exits(0);
    let before = files_below(&folder.path("out"));
    folder.run(&run(&["--overwrite", "--partition-by", "stations", "--part-points", "300"])).exits(2);
    assert_eq!(fs::read_dir(folder.path("out")).unwrap().count(), before.len());
    assert_mentions(
        &folder.run(&run(&["--overwrite", "--shard", "0/2"])).exits(0).err,
        &["wrote 3 of 6 parts", "is whole"],
    );
    assert_eq!(files_below(&folder.path("out")), before);
}

#[test]
fn a_deep_verify_finds_one_flipped_bit() {
    let folder = with_sweep();
    folder.run(&run(&[])).exits(0);
    let part = folder.path("out").join(&parts(&folder)[3]);
    let mut bytes = fs::read(&part).unwrap();
    bytes[20_000] ^= 1;
    fs::write(&part, bytes).unwrap();
    assert_mentions(&folder.run(&["verify", "out", "--deep"]).exits(1).out, &["part-000003", "checksum"]);
}

#[test]
fn a_deep_verify_finds_a_flipped_bit_in_the_schema_or_the_statistics() {
    let folder = Folder::new();
    folder.write("sweep.toml", "model = 'dcf-saturated'\noutputs = ['drop_prob']\nparameters.stations = [3, 57]");
    folder.run(&["run", "sweep.toml", "-o", "out.parquet"]).exits(0);
    let whole = fs::read(folder.path("out.parquet")).unwrap();
    let length = u32::from_le_bytes(*whole[..whole.len() - 4].last_chunk().unwrap()) as usize;
    let keys = whole.windows(6).position(|text| text == b"ARROW:").unwrap();
    let places = whole.len() - 8 - length..keys;
    assert!(places.len() > 200);
    for place in places.step_by(3) {
        let mut bytes = whole.clone();
        bytes[place] ^= 1 << (place % 8);
        folder.write("damaged.parquet", bytes);
        let outcome = folder.run(&["verify", "damaged.parquet", "--deep"]);
        assert!(matches!(outcome.code, Some(1 | 2)), "byte {place}: {}{}", outcome.out, outcome.err);
    }
}

#[test]
fn a_shard_with_nothing_to_write_still_removes_a_false_mark() {
    let folder = with_sweep();
    folder.run(&run(&["--part-points", "10000"])).exits(0);
    fs::remove_file(folder.path("out").join(&parts(&folder)[1])).unwrap();
    assert_mentions(&folder.run(&run(&["--shard", "0/2"])).exits(0).err, &["wrote 0 of 3 parts"]);
    assert_eq!(files_below(&folder.path("out")), parts(&folder));
    folder.run(&run(&["--shard", "1/2"])).exits(0);
    assert_whole(&folder, &solve(SWEEP).batch);
}

#[test]
fn too_many_row_groups_for_a_file_are_refused_before_the_work() {
    let folder = Folder::new();
    let sweep = "model = 'dcf-saturated'\n[parameters]\nstations = { from = 1, to = 32769 }
        payload_bits = { from = 1, to = 65536 }";
    folder.write("sweep.toml", sweep);
    let single = folder.run(&["run", "sweep.toml", "-o", "out.parquet"]).exits(2).err;
    assert_mentions(&single, &["32769 row groups", "dataset"]);
    assert_mentions(&folder.run(&run(&["--part-points", "3000000000"])).exits(2).err, &["lower --part-points"]);
    assert_eq!(files_below(&folder.path("")), ["sweep.toml"]);
}

#[test]
fn a_dataset_of_format_version_1_is_read_and_resumed() {
    let folder = Folder::new();
    let kept = repository("tests/format-1");
    fs::create_dir(folder.path("out")).unwrap();
    for name in files_below(&kept) {
        fs::copy(kept.join(&name), folder.path(&name)).unwrap();
    }
    assert_mentions(&folder.run(&["verify", "out", "--deep"]).exits(0).out, &["120 rows in 3 parts"]);
    let stored = Rows { batch: read_parquet(&folder.path("out")).0, summary: Default::default() };
    fs::remove_file(folder.path("out").join(&parts(&folder)[1])).unwrap();
    assert_mentions(&folder.run(&run(&[])).exits(0).err, &["wrote 3 of 3 parts", "solved again"]);
    let resumed = Rows { batch: read_parquet(&folder.path("out")).0, summary: Default::default() };
    golden::compare(&resumed, &stored, &golden::on_cpu);
}

#[cfg(unix)]
mod mishaps {
    use std::os::unix::fs::PermissionsExt;
    use std::os::unix::process::CommandExt;
    use std::process::Command;

    use super::*;

    const ENDLESS: [&str; 4] = ["--set", "payload_bits={from=1000,to=90000}", "--part-points", "20000"];

    fn stop(child: Child, signal: &str) -> std::process::Output {
        assert!(Command::new("sh").args(["-c", &format!("kill -{signal} {}", child.id())]).status().unwrap().success());
        child.wait_with_output().unwrap()
    }

    #[test]
    fn signals_keep_the_finished_parts_and_nothing_else() {
        for signal in ["INT", "TERM"] {
            let folder = with_sweep();
            let mut child = start(&folder, &ENDLESS);
            wait_for_parts(&folder, 2, &mut child);
            assert_eq!(stop(child, signal).status.code(), Some(1));
            assert_eq!(files_below(&folder.path("out")), parts(&folder));
            assert_eq!(read_parquet(&folder.path("out")).0.num_rows(), 20_000 * parts(&folder).len());
        }
    }

    #[test]
    fn a_second_run_on_a_busy_folder_is_turned_away() {
        let folder = with_sweep();
        let mut child = start(&folder, &ENDLESS);
        wait_for_parts(&folder, 1, &mut child);
        let outcomes = [folder.run(&run(&ENDLESS)), folder.run(&run(&["--overwrite"]))];
        stop(child, "TERM");
        for outcome in outcomes {
            assert_mentions(&outcome.exits(1).err, &["another run is writing out"]);
        }
        assert!(parts(&folder)[0].starts_with("part-000000"));
    }

    #[test]
    fn a_failed_write_loses_nothing_that_was_finished() {
        let folder = with_sweep();
        folder.run(&run(&["--shard", "0/2"])).exits(0);
        let finished = parts(&folder);
        // A limit on file size makes writes fail as a full disk does.
        for out in ["out", "one.parquet"] {
            let script = format!("trap '' XFSZ; ulimit -f 8; exec \"$0\" run sweep.toml -o {out} --backend cpu");
            let mut command = Command::new("sh");
            command.args(["-c", &script, env!("CARGO_BIN_EXE_airsweep")]).current_dir(folder.path(""));
            assert_mentions(&Outcome::of(&mut command).exits(1).err, &["cannot write", out]);
        }
        assert_eq!(files_below(&folder.path("")).len(), finished.len() + 1);
        folder.run(&run(&[])).exits(0);
        assert_whole(&folder, &solve(SWEEP).batch);
    }

    #[test]
    fn a_read_only_folder_is_a_clear_failure() {
        let folder = with_sweep();
        fs::create_dir(folder.path("out")).unwrap();
        fs::set_permissions(folder.path("out"), PermissionsExt::from_mode(0o555)).unwrap();
        let mut command = folder.command(&run(&[]));
        // Root may write anywhere, so the run becomes nobody's, from a copy that nobody can reach.
        if fs::write(folder.path("out/probe"), "").is_ok() {
            fs::set_permissions(folder.path(""), PermissionsExt::from_mode(0o755)).unwrap();
            assert!(
                Command::new("cp")
                    .arg(env!("CARGO_BIN_EXE_airsweep"))
                    .arg(folder.path("airsweep"))
                    .status()
                    .unwrap()
                    .success()
            );
            command = Command::new(folder.path("airsweep"));
            command.args(run(&[])).current_dir(folder.path("")).uid(65534);
        }
        assert_mentions(&Outcome::of(&mut command).exits(1).err, &["cannot write out", "ermission denied"]);
    }

    #[test]
    fn results_too_large_for_the_disk_are_announced_first() {
        let folder = with_sweep();
        let mut child = start(&folder, &["--set", "payload_bits={from=1,to=1e10}"]);
        let mut line = String::new();
        std::io::BufRead::read_line(&mut std::io::BufReader::new(child.stderr.take().unwrap()), &mut line).unwrap();
        stop(child, "TERM");
        assert_mentions(&line, &["warning", "will not fit"]);
    }
}
