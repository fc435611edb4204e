//! `airsweep example`

use std::path::{Path, PathBuf};

use super::console;
use crate::error::{Error, Result, unknown};
use crate::files::PendingFile;

/// The name and text of each file in `sweeps/`.
const EXAMPLES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/examples.rs"));

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The example to print
    name: Option<String>,
    /// Save it in this folder, or all of them if none is named
    #[arg(long, value_name = "FOLDER")]
    into: Option<PathBuf>,
    /// Replace files that have been changed
    #[arg(long, requires = "into")]
    overwrite: bool,
}

pub(super) fn names() -> impl Iterator<Item = &'static str> {
    EXAMPLES.iter().map(|(name, _)| *name)
}

/// The name and text of the example that a name or a path, such as `sweeps/knee.toml`, stands for.
pub(super) fn find(name: impl AsRef<Path>) -> Result<(&'static str, &'static str)> {
    let file_name = name.as_ref().file_name().unwrap_or_default().to_string_lossy();
    let found = EXAMPLES.iter().find(|(known, _)| *known == file_name.trim_end_matches(".toml"));
    found.copied().ok_or_else(|| Error::input(unknown("example", &file_name, names())))
}

fn save(examples: &[(&str, &str)], folder: &Path, overwrite: bool) -> Result<()> {
    for (name, text) in examples {
        let path = folder.join(format!("{name}.toml"));
        if !std::fs::read(&path).is_ok_and(|saved| saved == text.as_bytes()) {
            PendingFile::save(&path, overwrite, text.as_bytes())?;
        }
    }
    Ok(())
}

fn first_sentence(text: &str) -> &str {
    [". ", "? "].iter().filter_map(|end| text.find(end)).min().map_or(text, |end| &text[..=end])
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let line = |(name, text): &(&str, &str)| {
        let comment: Vec<&str> = text.lines().map_while(|line| line.strip_prefix("# ")).collect();
        vec![name.to_string(), first_sentence(&comment.join(" ")).to_owned()]
    };
    match (arguments.name.as_ref().map(find).transpose()?, &arguments.into) {
        (Some(one), Some(folder)) => save(&[one], folder, arguments.overwrite),
        (None, Some(folder)) => save(EXAMPLES, folder, arguments.overwrite),
        (Some((_, text)), None) => console::print(text),
        (None, None) => console::print(&console::table(&EXAMPLES.iter().map(line).collect::<Vec<_>>())),
    }
}
