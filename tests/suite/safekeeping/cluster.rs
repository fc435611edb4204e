//! `submit`, against scripts that stand in for Slurm's commands.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use crate::support::*;

/// Keeps each call's arguments, `SBATCH_*` variables and script in a file named by the job's number.
const ACCEPTS: &str = r#"job=$(($(ls jobs | grep -c sh) + 1))
    { echo "$*"; env | grep ^SBATCH_; } > jobs/$job.txt; cat > jobs/$job.sh; echo $job"#;

fn cluster(sbatch: &str) -> Folder {
    let folder = Folder::new();
    folder.write("sweep.toml", "model = 'dcf-saturated'\nparameters.stations = { from = 1, to = 10 }");
    for (name, script) in [("sbatch", sbatch), ("scontrol", "echo 'MaxArraySize            = 4'")] {
        fs::set_permissions(folder.write(name, format!("#!/bin/sh\n{script}\n")), fs::Permissions::from_mode(0o755))
            .unwrap();
    }
    fs::create_dir(folder.path("jobs")).unwrap();
    folder
}

fn submit(folder: &Folder, more: &[&str]) -> Command {
    let mut command = folder.command(&[&["submit", "sweep.toml", "-o", "out", "--part-points=1"], more].concat());
    command.env("PATH", format!("{}:/usr/bin:/bin", folder.path("").display()));
    command
}

fn call(folder: &Folder, job: usize) -> String {
    fs::read_to_string(folder.path(&format!("jobs/{job}.txt"))).unwrap()
}

fn run_task(folder: &Folder, job: usize, task: usize) {
    let mut command = Command::new("sh");
    Outcome::of(command.arg(folder.path(&format!("jobs/{job}.sh"))).env("SLURM_ARRAY_TASK_ID", task.to_string()))
        .exits(0);
}

#[test]
fn old_results_stay_until_a_shard_has_new_ones() {
    for (sbatch, code) in [("echo 'sbatch: error: invalid account' >&2; exit 1", 1), (ACCEPTS, 0)] {
        let folder = cluster(sbatch);
        folder.run(&["run", "sweep.toml", "-o", "out", "--partition-by=stations"]).exits(0);
        let old = read_parquet(&folder.path("out")).0;
        Outcome::of(&mut submit(&folder, &["--overwrite", "--set=window=8", "--shards=2"])).exits(code);
        folder.run(&["verify", "out", "--deep"]).exits(0);
        assert_eq!(read_parquet(&folder.path("out")).0, old);
        if code == 0 {
            (0..2).for_each(|task| run_task(&folder, 1, task));
            run_task(&folder, 2, 0);
            assert_eq!(
                read_parquet(&folder.path("out")).0,
                eval("dcf-saturated", "stations={from=1,to=10} window=8").batch
            );
        }
    }
}

#[test]
fn flags_outrank_the_environment_and_the_verifier_stays_small() {
    let folder = cluster(ACCEPTS);
    let mut command = submit(
        &folder,
        &["--shards=3", "--mem=2G", "--account=lab", "--", "--exclusive", "--gpus=2", "--qos=long", "--constraint=cpu"],
    );
    command.envs([("SBATCH_ARRAY_INX", "0"), ("SBATCH_GRES", "gpu:4"), ("SBATCH_PARTITION", "short")]);
    Outcome::of(&mut command).exits(0);
    let (shards, verifier) =
        (call(&folder, 1), call(&folder, 2) + &fs::read_to_string(folder.path("jobs/2.sh")).unwrap());
    assert_mentions(&shards, &["--array=0-2", "--mem=2G", "--exclusive", "--gpus=2", "SBATCH_GRES"]);
    assert_mentions(
        &verifier,
        &["--dependency=afterany:1", "--account=lab", "--qos=long", "--constraint=cpu", "SBATCH_PARTITION"],
    );
    assert!(!shards.contains("ARRAY_INX"));
    assert!(
        ["ARRAY_INX", "GRES", "--exclusive", "--gpus", "--mem"].iter().all(|size| !verifier.contains(size)),
        "{verifier}"
    );
}

#[test]
fn more_shards_than_an_array_may_hold_become_several_arrays() {
    let folder = cluster(ACCEPTS);
    assert_eq!(Outcome::of(&mut submit(&folder, &["--shards=10"])).exits(0).out, "1\n2\n3\n4\n");
    for (job, tasks) in [(1, 4), (2, 4), (3, 2)] {
        assert_mentions(&call(&folder, job), &[&format!("--array=0-{}", tasks - 1)]);
        (0..tasks).for_each(|task| run_task(&folder, job, task));
    }
    assert_mentions(&call(&folder, 4), &["afterany:1:2:3"]);
    run_task(&folder, 4, 0);
}

#[test]
fn an_array_option_limits_the_tasks_and_never_chooses_them() {
    let folder = cluster(ACCEPTS);
    assert_mentions(
        &Outcome::of(&mut submit(&folder, &["--shards=3", "--", "--array=0-1"])).exits(2).err,
        &["--shards"],
    );
    Outcome::of(&mut submit(&folder, &["--shards=3", "--", "--array=0-1%2"])).exits(0);
    assert_mentions(&call(&folder, 1), &["--array=0-2%2"]);
    assert_eq!(call(&folder, 1).matches("--array").count(), 1);
}
