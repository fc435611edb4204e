//! A model from outside the crate: that of the guide.

use std::sync::Arc;

use airsweep::{Destination, Sensitivity, Sweep, Verification};

use crate::support::figures::text_of;
use crate::support::*;

#[allow(dead_code)]
#[path = "../../examples/bianchi.rs"]
mod example;

fn with_capture(toml: &str) -> Sweep {
    let mut sweep = Sweep::from_toml(&format!("model = 'capture'\n{toml}")).unwrap();
    sweep.model(example::Capture);
    sweep
}

#[test]
fn the_guide_shows_the_example() {
    let example = text_of("examples/bianchi.rs");
    assert!(
        text_of("docs/guide/own-models.md").contains(example.split_once("\n\n").unwrap().1)
            && example.lines().count() < 40
    );
}

#[test]
fn a_search_finds_the_best_throughput_of_xu_table_2() {
    let search = "search = { over = 'window', from = 2, to = 1024, maximize = 'throughput_mbps' }";
    let rows = Rows::of(&with_capture(&format!("parameters.stations = [5, 20]\n{search}")), &cpu());
    assert_close(rows.get("throughput_mbps", 0), 5.2765, 1e-4);
    assert_close(rows.get("throughput_mbps", 1), 5.2066, 1e-4);
}

#[test]
fn its_shards_make_a_dataset_that_opens_without_it_and_runs_again_with_it() {
    let (folder, sweep) = (
        Folder::new(),
        with_capture(
            "sample = { method = 'saltelli', count = 1024 }\n[parameters]\nstations = { from = 2, to = 50 }
            window = { from = 16, to = 256 }\ncapture_prob = { from = 0, to = 0.001 }",
        ),
    );
    let out = Destination::new(folder.path("out")).part_points(1000);
    for shard in 0..2 {
        sweep.plan().unwrap().write(&out.clone().shard(shard, 2), &cpu()).unwrap();
    }
    assert!(Verification::deep(folder.path("out")).unwrap().is_whole());
    let effects = Sensitivity::new(folder.path("out"), "throughput_mbps").run().unwrap().effects;
    assert!(effects[2].parameter == "capture_prob" && effects[2].total < 1e-3, "{effects:?}");
    assert_mentions(
        &folder.run(&["run", "out", "-o", "-"]).exits(2).err,
        &["`capture`", "the program that defines it"],
    );
    let again = Sweep::open_with(folder.path("out"), &[], &[Arc::new(example::Capture)]).unwrap();
    assert_eq!(Rows::of(&again, &cpu()).batch, read_parquet(&folder.path("out")).0);
}

#[test]
fn an_error_or_a_panic_in_it_stops_the_run() {
    use airsweep::{Inputs, Model, ModelError, Outputs, Signature};
    struct Root;
    impl Model for Root {
        fn signature(&self) -> Signature {
            Signature::new("root").real("x", None).output("root", "")
        }
        fn solve(&self, inputs: &Inputs, outputs: &mut Outputs) -> Result<(), ModelError> {
            if inputs["x"].contains(&13.0) {
                return Err("unlucky".into());
            }
            let name = if inputs["x"].contains(&14.0) { "misspelt" } else { "root" };
            outputs[name].iter_mut().zip(&inputs["x"]).for_each(|(root, x)| *root = x.sqrt());
            Ok(())
        }
    }
    let run = |x: &str| Sweep::for_model("root").model(Root).set("x", x).unwrap().plan().unwrap().collect(&cpu());
    let (batch, summary) = run("-1, 4").unwrap();
    let rows = Rows { batch, summary };
    assert_eq!((rows.text("status", 0), rows.get("root", 1)), ("invalid", 2.0));
    assert_eq!(std::error::Error::source(&run("13").unwrap_err()).unwrap().to_string(), "unlucky");
    assert_mentions(&run("14").unwrap_err().to_string(), &["`root` failed", "no `misspelt`"]);
}
