//! How one path stands to another.

use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

pub(crate) fn is_remote(path: &Path) -> bool {
    path.to_string_lossy().starts_with("s3://")
}

/// The one name of a file or folder that exists, whatever links lead to it.
fn resolved(path: &Path) -> Option<PathBuf> {
    if is_remote(path) { Some(path.into()) } else { path.canonicalize().ok() }
}

/// Refuses to overwrite `output` if it is one of `inputs`, or if one of the two is a part of the dataset that the other is.
pub(crate) fn refuse_replacing<P: AsRef<Path>>(output: &Path, inputs: impl IntoIterator<Item = P>) -> Result<()> {
    let Some(target) = resolved(output) else { return Ok(()) };
    let is_part_of = |file: &Path, folder: &Path| {
        let name = file.file_name().unwrap_or_default().to_string_lossy();
        file.starts_with(folder) && name.starts_with("part-") && name.ends_with(".parquet")
    };
    let is_replaced = |input: &P| {
        resolved(input.as_ref())
            .is_some_and(|input| input == target || is_part_of(&input, &target) || is_part_of(&target, &input))
    };
    inputs.into_iter().find(is_replaced).map_or(Ok(()), |input| {
        let (output, input) = (output.display(), input.as_ref().display());
        Err(Error::input(format!(
            "writing {output} would replace the input {input}; choose another name for the output"
        )))
    })
}

/// The folder that holds a local result, which may be yet to appear.
fn folder_of(result: &Path) -> Option<PathBuf> {
    let whole = result.canonicalize().or_else(|_| std::path::absolute(result)).ok().filter(|_| !is_remote(result))?;
    whole.parent()?.canonicalize().ok()
}

/// How `result` names a file without telling of the machine: by the way there from its own folder, or by the name alone
/// where that way would be the whole path.
pub(crate) fn path_from(result: &Path, file: &Path) -> String {
    let way = || {
        let (from, to) = (folder_of(result)?, file.parent()?.canonicalize().ok()?);
        let steps_up = from.ancestors().position(|shared| to.starts_with(shared) && shared.parent().is_some())?;
        let down =
            to.strip_prefix(from.ancestors().nth(steps_up)?).ok()?.iter().map(|name| name.to_string_lossy() + "/");
        Some("../".repeat(steps_up) + &down.collect::<String>())
    };
    match is_remote(file) {
        true => file.display().to_string(),
        false => way().unwrap_or_default() + &file.file_name().unwrap_or_default().to_string_lossy(),
    }
}

/// Where the file is that `result` names so.
pub(crate) fn follow_from(result: &Path, recorded: &Path) -> PathBuf {
    folder_of(result).filter(|_| !is_remote(recorded)).map_or_else(|| recorded.into(), |folder| folder.join(recorded))
}
