//! `airsweep example`

use super::console;
use crate::error::{Error, Result, unknown};

/// The name and text of each file in `sweeps/`.
const EXAMPLES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/examples.rs"));

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The example to print
    name: Option<String>,
}

pub(super) fn text_of(name: &str) -> Result<&'static str> {
    let found = EXAMPLES.iter().find(|(known, _)| *known == name.trim_end_matches(".toml"));
    found
        .map(|(_, text)| *text)
        .ok_or_else(|| Error::input(unknown("example", name, EXAMPLES.iter().map(|(name, _)| *name))))
}

fn first_sentence(text: &str) -> &str {
    [". ", "? "].iter().filter_map(|end| text.find(end)).min().map_or(text, |end| &text[..=end])
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let line = |(name, text): &(&str, &str)| {
        let comment: Vec<&str> = text.lines().map_while(|line| line.strip_prefix("# ")).collect();
        vec![name.to_string(), first_sentence(&comment.join(" ")).to_owned()]
    };
    match &arguments.name {
        Some(name) => console::print(text_of(name)?),
        None => console::print(&console::table(&EXAMPLES.iter().map(line).collect::<Vec<_>>())),
    }
}
