//! A dataset has one precision, one plan's labels, and folders that every reader gives back.

use std::sync::Arc;

use airsweep::arrow_array::{ArrayRef, Float64Array, Int64Array, RecordBatch};
use airsweep::{Destination, Sweep, Verification};

use crate::support::*;

fn run(folder: &Folder, more: &[&str]) -> Outcome {
    folder.run(&[&["run", "sweep.toml", "-o", "out"], more].concat())
}

#[test]
fn gpu_parts_are_refused_in_an_f64_dataset() {
    let folder = Folder::new();
    folder.write("sweep.toml", "model = 'dcf-saturated'\nparameters.stations = [1, 2, 3, 4]");
    run(&folder, &["--backend=cpu", "--part-points=2", "--shard=0/2"]).exits(0);
    assert_mentions(&run(&folder, &["--backend=gpu"]).exits(2).err, &["f64", "--backend cpu"]);
    assert_eq!(files_below(&folder.path("out")).len(), 1);
    if gpu().is_some() {
        // One shard that begins again in f32 must not leave the other's f64 parts beside its own.
        run(&folder, &["--backend=gpu", "--shard=1/2", "--overwrite"]).exits(0);
        assert_mentions(&folder.run(&["verify", "out"]).exits(1).out, &["missing: part 0"]);
    }
}

#[test]
fn a_footer_names_what_really_solved_its_rows() {
    if gpu().is_none() {
        return;
    }
    // A shader takes a short chain of stages, and leaves a long one to the CPU.
    let folder = Folder::new();
    folder.write("sweep.toml", "model = 'dcf-saturated'\n[parameters]\nretry_limit = [3, 1000]\nstations = [5, 6, 7]");
    run(&folder, &["--backend=gpu", "--part-points=3"]).exits(0);
    let parts = files_below(&folder.path("out")).into_iter().filter(|name| name.ends_with(".parquet"));
    let solver = |name: String| {
        let footer = read_parquet(&folder.path("out").join(name)).1;
        ["backend", "solved_again", "precision"].map(|key| footer[&format!("airsweep.{key}")].clone()).join(" ")
    };
    assert_eq!(parts.map(solver).collect::<Vec<_>>(), ["gpu 0 f32", "cpu 3 f32"]);
}

#[test]
fn one_shard_that_overwrites_leaves_none_of_the_other_labels() {
    let folder = Folder::new();
    let write = |labels: ArrayRef, destination: Destination| {
        let rows =
            RecordBatch::try_from_iter([("id", labels), ("stations", Arc::new(Int64Array::from(vec![2, 3])) as _)]);
        let mut sweep = Sweep::from_toml("model = 'dcf-saturated'\nlabels = ['id']").unwrap();
        sweep.points(&rows.unwrap()).unwrap().plan().unwrap().write(&destination.part_points(1), &cpu()).unwrap();
    };
    let out = || Destination::new(folder.path("out"));
    let reals = || Arc::new(Float64Array::from(vec![1.0, 2.0]));
    write(Arc::new(Int64Array::from(vec![1, 2])), out());
    write(reals(), out().overwrite(true).shard(0, 2));
    assert_eq!(Verification::of(folder.path("out")).unwrap().faults, ["missing: part 1 (points 1 to 1)"]);
    write(reals(), out().overwrite(true).shard(1, 2));
    assert_eq!(read_parquet(&folder.path("out")).0["id"].as_ref(), reals().as_ref());
}

#[test]
fn partitions_that_a_reader_would_get_wrong_are_refused_before_the_run() {
    let folder = Folder::new();
    folder.write(
        "sweep.toml",
        "model = 'dcf-saturated'\npoints = 'cases.csv'\nlabels = ['site']\nparameters.retry_limit = [3, 'none']",
    );
    for (labels, by, reason) in [
        (["lab", "Zürich"], "site", "not ASCII"),
        (["lab", ""], "site", "null"),
        (["lab", "NULL"], "site", "null"),
        (["lab", "__HIVE_DEFAULT_PARTITION__"], "site", "null"),
        (["lab", "Lab"], "site", "only in case"),
        (["7", "007"], "site", "as a number"),
        (["1F", "2F"], "site", "as a number"),
        (["0x10", "0x1F"], "site", "as a number"),
        (["2024-1-5", "2024-01-06"], "site", "as a date"),
        (["lab", "hall"], "retry_limit", "`none`"),
    ] {
        folder.write("cases.csv", format!("stations,site\n5,{}\n6,{}\n", labels[0], labels[1]));
        assert_mentions(&run(&folder, &["--partition-by", by]).exits(2).err, &[by, reason]);
        assert!(!folder.path("out").exists());
    }
    run(&folder, &["--partition-by=site"]).exits(0);
}

#[test]
fn partitions_that_only_a_later_part_breaks_cost_no_old_results() {
    let folder = Folder::new();
    folder.write("cases.csv", format!("site,window\nlab,8\n{},16\n", "x".repeat(300)));
    folder.write(
        "sweep.toml",
        "model = 'dcf-saturated'\npoints = 'cases.csv'\nlabels = ['site']\nwhere = 'window == 16 or stations < 3'
        parameters.stations = { from = 1, to = 300 }",
    );
    run(&folder, &[]).exits(0);
    let before = files_below(&folder.path("out"));
    for (by, reason) in [("stations", "200 partitions"), ("site", "255 bytes")] {
        assert_mentions(
            &run(&folder, &["--overwrite", "--part-points=300", "--partition-by", by]).exits(2).err,
            &[reason],
        );
        assert_eq!(files_below(&folder.path("out")), before);
    }
}

#[test]
fn a_result_runs_again_from_the_unchanged_points_beside_it() {
    let (folder, cases) = (Folder::new(), "site,stations\nlab,5\n");
    folder.write("cases.csv", cases);
    folder.write(
        "sweep.toml",
        "model = 'dcf-saturated'\npoints = 'cases.csv'\nlabels = ['site']\noutputs = ['window', 'drop_prob']",
    );
    folder.run(&["run", "sweep.toml", "-o", "lake/old.parquet"]).exits(0);
    let expected = folder.run(&["run", "sweep.toml", "-o", "-"]).exits(0).out;
    folder.write("lake/cases.csv", cases);
    folder.write("cases.csv", "site,stations\nlab,6\n");
    assert_eq!(folder.run(&["run", "lake/old.parquet", "-o", "-"]).exits(0).out, expected);
    assert_mentions(&folder.run(&["run", "cases.csv", "-o", "-"]).exits(2).err, &["only a Parquet result"]);
}
