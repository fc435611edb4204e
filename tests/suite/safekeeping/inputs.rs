//! What a command reads is neither replaced nor trusted when it is damaged.

use std::fs;

use crate::support::*;

const SWEEP: &str = "model = 'dcf-poisson'\npoints = 'cases.csv'\nparameters = { buffer = 2, load = { from = 0.1, to = 0.3, count = 40 } }";

fn study() -> Folder {
    let folder = Folder::new();
    folder.write("cases.csv", "stations\n5\n10\n");
    folder.write("sweep.toml", SWEEP);
    folder
}

#[test]
fn an_output_never_replaces_an_input() {
    let folder = study();
    folder.write("trace.csv", "0.1\n0.3\n0.4\n0.8\n");
    folder.write("source.toml", "kind = 'mmpp'\ngenerator = [[-2, 2], [1, -1]]\nrates = [90, 0]");
    folder.write("clients.csv", "name,parent,load_mbps\na,up,2\n");
    folder.write(
        "lan.toml",
        "model = 'lan'\ndevice = [{ name = 'up', kind = 'gateway', rate_mbps = 100 }]\nclient.file = 'clients.csv'",
    );
    for out in ["one.parquet", "set"] {
        folder.run(&["run", "sweep.toml", "-o", out]).exits(0);
    }
    let contents = || {
        files_below(&folder.path("")).into_iter().map(|name| fs::read(folder.path(&name)).unwrap()).collect::<Vec<_>>()
    };
    let (before, part) = (contents(), format!("set/{}", files_below(&folder.path("set"))[1]));
    for command in [
        "run sweep.toml --points cases.csv -o cases.csv",
        "run sweep.toml -o set/../cases.csv",
        "run lan.toml -o clients.csv",
        "run one.parquet -o one.parquet",
        "run set -o set/",
        &format!("run {part} -o set"),
        "submit set -o set --dry-run",
        "fit trace.csv --phases=1 -o trace.csv",
        "fit trace.csv --phases=1 --history ./trace.csv",
        "generate source.toml -o source.toml",
        "report lan.toml -o lan.toml",
        "pareto one.parquet --minimize delay_s -o one.parquet",
        &format!("pareto set --minimize delay_s -o {part}"),
    ] {
        let arguments: Vec<&str> = command.split(' ').chain(["--overwrite"]).collect();
        assert_mentions(&folder.run(&arguments).exits(2).err, &["would replace the input"]);
    }
    let trace = airsweep::Trace::read(folder.path("trace.csv"), &Default::default()).unwrap();
    assert!(trace.fit(&airsweep::FitOptions::new(1), &cpu()).unwrap().save(folder.path("trace.csv"), true).is_err());
    assert!(contents() == before);

    fs::remove_file(folder.path(&part)).unwrap();
    assert_mentions(&folder.run(&["run", "set", "-o", "set"]).exits(0).err, &["wrote 1 of"]);
}

#[test]
fn no_shard_removes_old_parts_unless_every_shard_can_write() {
    let (folder, sweep) = (Folder::new(), repository("tests/field/sweeps/many-partitions.toml"));
    let run = ["run", sweep.to_str().unwrap(), "-o", "out", "--part-points=300"];
    folder.run(&run).exits(0);
    for shard in ["--shard=0/2", "--shard=1/2"] {
        let outcome = folder.run(&[&run[..], &["--overwrite", "--partition-by=stations", shard]].concat());
        assert_mentions(&outcome.exits(2).err, &["200 partitions"]);
    }
    assert_mentions(&folder.run(&["verify", "out", "--deep"]).exits(0).out, &["310 rows"]);
}

#[test]
fn whatever_reads_a_result_checks_its_checksum() {
    let folder = study();
    for out in ["one.parquet", "set"] {
        folder.run(&["run", "sweep.toml", "-o", out]).exits(0);
        let file = if out == "set" { format!("set/{}", files_below(&folder.path("set"))[1]) } else { out.into() };
        let mut bytes = fs::read(folder.path(&file)).unwrap();
        bytes[900] ^= 1;
        folder.write(&file, bytes);
        for command in
            ["sensitivity --output=delay_s", "plot -x load -y delay_s -o a.svg", "check", "pareto --minimize=load"]
        {
            let arguments: Vec<&str> = command.split(' ').chain([out]).collect();
            assert_mentions(&folder.run(&arguments).exits(2).err, &[&file, "checksum"]);
        }
    }
    assert_mentions(&folder.run(&["plan", "sweep.toml", "--points=one.parquet"]).exits(2).err, &["checksum"]);
}

#[test]
fn a_footer_names_its_points_file_from_the_results_folder() {
    let (folder, moved) = (study(), Folder::new());
    let printed = folder.run(&["run", "sweep.toml", "-o", "-"]).exits(0).out;
    for (out, path) in
        [("one.parquet", "cases.csv"), ("lake/one.parquet", "../cases.csv"), ("lake/runs/set", "../../cases.csv")]
    {
        folder.run(&["run", "sweep.toml", "-o", out]).exits(0);
        let footer = read_parquet(&folder.path(out)).1;
        assert_eq!(footer["airsweep.input_files"], format!(r#"{{"points":"{path}"}}"#));
        assert!(footer.values().all(|value| !value.contains(folder.path("").to_str().unwrap())));
    }
    for name in ["cases.csv", "lake"] {
        fs::rename(folder.path(name), moved.path(name)).unwrap();
    }
    let part = format!("lake/runs/set/{}", files_below(&moved.path("lake/runs/set"))[1]);
    for result in ["lake/one.parquet", "lake/runs/set/", &part] {
        assert_eq!(folder.run(&["run", moved.path(result).to_str().unwrap(), "-o", "-"]).exits(0).out, printed);
    }
}
