//! The hidden files in a local dataset: who is writing to it now, and what dead runs left behind.

use std::fs;
use std::path::Path;

use crate::error::{Error, Result};
use crate::files::{PendingFile, Place};
use crate::plan::Plan;
use crate::writer::Destination;

/// Takes a lock whose name shows the plan, and checks that no run with conflicting aims holds one.
pub(super) fn announce(folder: &Place, plan: &Plan, destination: &Destination) -> Result<Option<PendingFile>> {
    let Some(path) = folder.local() else { return Ok(None) };
    let (index, count) = destination.shard;
    // Plans that differ only in their labels' types have one fingerprint.
    let labels = plan.labels_digest.as_ref().map_or("", |digest| &digest[..8]);
    let plan_prefix = format!("run-{}{labels}-", &plan.fingerprint[..8]);
    let own_name = format!("{plan_prefix}{index}-of-{count}");
    let lock = PendingFile::lock(path, &own_name)?;
    let clears_all = destination.overwrite && count == 1;
    for file in folder.list()? {
        let Some(name) = file.name.strip_prefix('.').filter(|name| name.starts_with("run-")) else { continue };
        let conflicts =
            !name.starts_with(&plan_prefix) || (clears_all && name != format!("{own_name}{}", PendingFile::SUFFIX));
        if conflicts && !PendingFile::remove_if_abandoned(&path.join(&file.name)) {
            return Err(Error::failure(format!(
                "another run is writing {folder}, with another plan or other shards; if it has ended, remove {}",
                file.name
            )));
        }
    }
    Ok(Some(lock))
}

pub(super) fn remove_abandoned(folder: &Place, hidden: &[String]) {
    let Some(path) = folder.local() else { return };
    for name in hidden {
        let own_name = name.rsplit('/').next().unwrap_or(name);
        if (own_name.starts_with(".part-") || own_name.starts_with(".run-")) && own_name.ends_with(PendingFile::SUFFIX)
        {
            PendingFile::remove_if_abandoned(&path.join(name));
            remove_empty_partitions(folder, name);
        }
    }
}

/// Removes the folders above the file `name` that now hold nothing.
pub(super) fn remove_empty_partitions(folder: &Place, name: &str) {
    let Some(path) = folder.local() else { return };
    let mut partitions = Path::new(name).ancestors().skip(1).filter(|partition| !partition.as_os_str().is_empty());
    let _ = partitions.try_for_each(|partition| fs::remove_dir(path.join(partition)));
}
