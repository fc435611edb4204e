//! Tests that a model can grow without moving what the first release wrote.

use std::sync::Arc;

use super::{Sweep, builder, declare, find_model};
use crate::contract::{Declaration, Definition, Kind, Model, Output, Parameter, Setup};
use crate::error::Result;
use crate::{Destination, Options};

/// `dcf-sim` with one more parameter and output in front of its own, and one more choice.
fn grow(setup: &Setup, model: &mut Declaration) -> Result<Box<dyn Model>> {
    model.parameter(Parameter::real("site", "", "as a label is named").default(2.5).added());
    model.output(Output::real("novelty", "", "never filled").nullable().on_request());
    let built = (find_model("dcf-sim")?.build)(setup, model)?;
    let access = model.find_parameter("access").unwrap();
    let grown = model[access].clone().with_added_choices(["polled"]);
    model.parameters[access.0] = grown;
    model.parameters[access.0].kind = Kind::Choice(Arc::from(["basic", "rts-cts", "polled"].map(String::from)));
    Ok(built)
}

#[test]
fn streams_labels_and_resumes_survive_a_new_parameter_choice_and_output() {
    let grown = Box::leak(Box::new(Definition { build: grow, ..*find_model("dcf-sim").unwrap() }));
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("cases.csv"), "site,stations\nhall,3\nlab,9\n").unwrap();
    let text = "model = 'dcf-sim'\npoints = 'cases.csv'\nlabels = ['site']\n\
                [parameters]\naccess = '*'\nbuffer = 4\nload = 0.4\nseconds = 0.2";
    std::fs::write(folder.path().join("sweep.toml"), text).unwrap();
    let sweep = Sweep::from_file(folder.path().join("sweep.toml")).unwrap();
    let (before, after) = (sweep.plan().unwrap(), builder::build(&sweep, &[grown]).unwrap());
    assert_eq!(after.declaration.parameters.len(), before.declaration.parameters.len() + 1);

    let (options, out) = (Options::default(), Destination::new(folder.path().join("out")).part_points(2));
    assert_eq!(after.collect(&options).unwrap().0, before.collect(&options).unwrap().0);
    before.write(&out.clone().shard(0, 2), &options).unwrap();
    assert_eq!(after.write(&out, &options).unwrap().notes(), ["wrote 1 of 2 parts; the dataset is whole"]);
}

#[test]
fn whatever_a_released_model_has_gained_is_marked_as_added() {
    for line in include_str!("../../tests/first-release/parameters.txt").lines() {
        let (name, released) = line.split_once(": ").unwrap();
        let (_, model) = declare(find_model(name).unwrap(), &Setup { listing: true, ..Setup::default() }).unwrap();
        let spelled = |parameter: &Parameter| {
            let choices: Vec<String> = parameter.released_choices().map(|choice| parameter.kind.show(choice)).collect();
            if choices.is_empty() {
                parameter.name.clone()
            } else {
                format!("{}={}", parameter.name, choices.join("|"))
            }
        };
        let unmarked: Vec<String> =
            model.parameters.iter().filter(|parameter| !parameter.is_added).map(spelled).collect();
        assert_eq!(unmarked.join(" "), released, "{name}");
    }
}
