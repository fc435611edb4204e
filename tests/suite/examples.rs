//! What ships beside the program stays true.

use airsweep::{Status, Sweep};

use crate::support::*;

#[test]
fn every_row_of_every_example_is_solved() {
    let names: Vec<String> =
        files_below(&repository("sweeps")).into_iter().filter(|name| name.ends_with(".toml")).collect();
    assert!(!names.is_empty());
    for name in names {
        let plan = Sweep::from_file(repository("sweeps").join(&name))
            .and_then(|sweep| sweep.plan())
            .unwrap_or_else(|error| panic!("{error}"));
        let summary = plan.run(&cpu(), drop).unwrap();
        assert!(summary.rows() > 0 && summary.count(Status::Ok) == summary.rows(), "{name}: {summary}");
    }
}

#[test]
fn the_program_carries_the_examples() {
    let folder = Folder::new();
    assert_mentions(&folder.run(&["example"]).exits(0).out, &["best-load", "A million 802.11b cells"]);
    assert_eq!(
        folder.run(&["example", "knee"]).exits(0).out,
        std::fs::read_to_string(repository("sweeps/knee.toml")).unwrap()
    );
}

#[test]
fn examples_are_saved_without_harming_edits() {
    let folder = Folder::new();
    assert_mentions(&folder.run(&["plan", "sweeps/knee.toml"]).exits(2).err, &["cannot read", "example --into sweeps"]);
    for _ in 0..2 {
        folder.run(&["example", "--into", "sweeps"]).exits(0);
    }
    assert_eq!(files_below(&folder.path("sweeps")), files_below(&repository("sweeps")));
    folder.run(&["plan", "sweeps/knee.toml"]).exits(0);

    let edited = folder.write("sweeps/knee.toml", "# mine");
    assert_mentions(&folder.run(&["example", "--into", "sweeps"]).exits(2).err, &["knee.toml already exists"]);
    assert_eq!(std::fs::read_to_string(&edited).unwrap(), "# mine");
    folder.run(&["example", "sweeps/knee.toml", "--into", "sweeps", "--overwrite"]).exits(0);
    assert_eq!(std::fs::read(&edited).unwrap(), std::fs::read(repository("sweeps/knee.toml")).unwrap());
}

#[test]
fn completions_offer_models_and_examples() {
    for shell in ["bash", "zsh"] {
        assert_mentions(
            &Folder::new().run(&["completions", shell]).exits(0).out,
            &["dcf-bursty", "best-load", "--backend"],
        );
    }
}

#[test]
fn the_reference_page_is_current() {
    let page = std::fs::read_to_string(repository("docs/reference.md")).unwrap();
    let generated = Folder::new().run(&["models", "--markdown"]).exits(0).out;
    assert!(page.lines().eq(generated.lines()), "run `airsweep models --markdown > docs/reference.md`");
}
