//! What a dataset's folder holds: its parts, and whatever is missing, damaged, doubled or foreign.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::footer::{Footer, Part, PartScheme, read_metadata};
use crate::error::{ErrorKind, Result};
use crate::files::{Listed, Place};

pub(crate) const SUCCESS: &str = "_SUCCESS";
/// Footers repeat the whole sweep, so only this many are held at once.
const FOOTERS_AT_ONCE: usize = 64;

fn base_name(name: &str) -> &str {
    name.trim_end_matches('/').rsplit('/').next().unwrap_or(name)
}

pub(crate) fn is_hidden(name: &str) -> bool {
    base_name(name).starts_with('.') && !name.ends_with(".parquet")
}

/// Whether airsweep could have given a file this name.
pub(crate) fn is_part_name(name: &str) -> bool {
    let middle = base_name(name).strip_prefix("part-").and_then(|rest| rest.strip_suffix(".parquet"));
    middle.and_then(|middle| middle.split_once('-')).is_some_and(|(index, tag)| {
        index.len() >= 6
            && index.bytes().all(|byte| byte.is_ascii_digit())
            && tag.len() == 8
            && tag.bytes().all(|byte| byte.is_ascii_hexdigit())
    })
}

pub(crate) struct PartFile {
    pub name: String,
    pub rows: u64,
    pub part: Part,
}

#[derive(Default)]
pub(crate) struct Survey {
    /// One footer of the plan that the folder is taken to hold.
    pub footer: Option<Footer>,
    /// That plan's files, by the index of their part.
    pub parts: BTreeMap<u64, Vec<PartFile>>,
    /// Parts of other plans or schemes: a footer of each, and its files.
    pub others: Vec<(Footer, Vec<String>)>,
    /// Copies of the plan's parts, under names that are not their own.
    pub doubled: Vec<String>,
    /// Files with a part's name that cannot be read, and why.
    pub damaged: Vec<(String, String)>,
    pub foreign: Vec<String>,
    pub hidden: Vec<String>,
    pub has_success: bool,
}

impl Survey {
    /// The folder is taken to hold the plan that has the most files in it, or the one with `fingerprint`.
    pub fn take(folder: &Place, fingerprint: Option<&str>) -> Result<Self> {
        let mut survey = Self::default();
        let mut candidates = Vec::new();
        for file in folder.list()? {
            match &file.name {
                name if name == SUCCESS => survey.has_success = true,
                name if is_hidden(name) => survey.hidden.push(file.name),
                name if name.ends_with(".parquet") => candidates.push(file),
                _ => survey.foreign.push(file.name),
            }
        }

        let mut plans: BTreeMap<String, (Footer, Vec<PartFile>)> = BTreeMap::new();
        for files in candidates.chunks(FOOTERS_AT_ONCE) {
            let footers: Vec<_> = files.par_iter().map(|file| read_footer(folder, file)).collect();
            for (file, footer) in files.iter().zip(footers) {
                let name = file.name.clone();
                match footer {
                    Ok(Some((footer, part, rows))) => {
                        let tag = part.scheme.tag(&footer.fingerprint);
                        plans.entry(tag).or_insert((footer, Vec::new())).1.push(PartFile { name, rows, part });
                    }
                    Err(error) if error.kind() != ErrorKind::BadInput => return Err(error),
                    Err(error) if is_part_name(&name) => survey.damaged.push((name, error.to_string())),
                    _ => survey.foreign.push(name),
                }
            }
        }

        let mut plans: Vec<_> = plans.into_values().collect();
        plans.sort_by_key(|(footer, files)| (Some(footer.fingerprint.as_str()) == fingerprint, files.len()));
        if let Some((footer, files)) =
            plans.pop_if(|(footer, _)| fingerprint.is_none_or(|wanted| wanted == footer.fingerprint))
        {
            for file in files {
                match file.name == file.part.file_name(&footer.fingerprint) {
                    true => survey.parts.entry(file.part.index).or_default().push(file),
                    false => survey.doubled.push(file.name),
                }
            }
            survey.footer = Some(footer);
        }
        survey.others = plans
            .into_iter()
            .map(|(footer, files)| (footer, files.into_iter().map(|file| file.name).collect()))
            .collect();
        Ok(survey)
    }

    pub fn scheme(&self) -> Option<&PartScheme> {
        Some(&self.footer.as_ref()?.part.as_ref()?.scheme)
    }

    /// Whether all the files of a part are there.
    pub fn has_part(&self, index: u64) -> bool {
        self.parts.get(&index).is_some_and(|files| files.len() == files[0].part.files)
    }

    pub fn has_every_part(&self) -> bool {
        self.footer.is_some() && self.missing().is_empty()
    }

    pub fn rows(&self) -> u64 {
        self.parts.values().flatten().map(|file| file.rows).sum()
    }

    /// The stretches of parts that are missing, whole or in part.
    pub fn missing(&self) -> Vec<std::ops::Range<u64>> {
        let (Some(footer), Some(scheme)) = (&self.footer, self.scheme()) else { return Vec::new() };
        let present = self.parts.keys().copied().filter(|&index| self.has_part(index));
        let mut next = 0;
        let gaps = present
            .chain([scheme.count(footer.layout.points)])
            .map(|index| std::mem::replace(&mut next, index + 1)..index);
        gaps.filter(|gap| !gap.is_empty()).collect()
    }

    /// A line for each thing that keeps the dataset from being whole.
    pub fn faults(&self) -> Vec<String> {
        let mut faults = Vec::new();
        match (&self.footer, self.scheme()) {
            (Some(footer), Some(scheme)) => faults.extend(self.missing().into_iter().map(|parts| {
                let points = [parts.start, parts.end - 1].map(|index| scheme.range(index, footer.layout.points));
                let which = if parts.end - parts.start == 1 {
                    format!("part {}", parts.start)
                } else {
                    format!("parts {} to {}", parts.start, parts.end - 1)
                };
                format!("missing: {which} (points {} to {})", points[0].start, points[1].end - 1)
            })),
            _ => faults.push("missing: every part".into()),
        }
        faults.extend(self.damaged.iter().map(|(name, why)| format!("truncated or damaged: {name}: {why}")));
        faults.extend(self.doubled.iter().map(|name| format!("doubled: {name} is a copy of another part")));
        faults.extend(
            self.others.iter().flat_map(|(_, names)| names).map(|name| format!("foreign: {name} is from another plan")),
        );
        faults.extend(self.foreign.iter().map(|name| format!("foreign: {name} is no part of a dataset")));
        if faults.is_empty() && !self.has_success {
            faults.push(format!("missing: {SUCCESS}; running the sweep again adds it"));
        }
        faults
    }
}

/// `None` for a file that is not a part.
fn read_footer(folder: &Place, file: &Listed) -> Result<Option<(Footer, Part, u64)>> {
    let metadata = read_metadata(&folder.join(&file.name), file.bytes)?;
    let rows = metadata.file_metadata().num_rows() as u64;
    Ok(Footer::of(&metadata)?.and_then(|footer| footer.part.clone().map(|part| (footer, part, rows))))
}
