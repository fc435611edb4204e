//! `airsweep completions`

use clap::Command;
use clap::builder::PossibleValuesParser;

use super::{console, example};
use crate::error::Result;
use crate::models::MODELS;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The shell to print a script for
    shell: clap_complete::Shell,
}

/// The names are listed for the script only, since our own messages for a wrong one are better than clap's.
pub(super) fn run(arguments: &Arguments, program: Command) -> Result<()> {
    let models: Vec<&str> = MODELS.iter().map(|model| model.name).collect();
    let names = [
        ("eval", "model", models.clone()),
        ("models", "model", models),
        ("example", "name", example::names().collect()),
    ];
    let mut program = names.into_iter().fold(program, |program, (command, argument, names)| {
        let offer = |known: clap::Arg| {
            if known.get_id() == argument { known.value_parser(PossibleValuesParser::new(&names)) } else { known }
        };
        program.mut_subcommand(command, |command| command.mut_args(offer))
    });
    let mut script = Vec::new();
    clap_complete::generate(arguments.shell, &mut program, "airsweep", &mut script);
    console::print(&String::from_utf8_lossy(&script))
}
