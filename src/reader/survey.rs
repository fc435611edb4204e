//! What a dataset's folder holds: its parts, and whatever is missing, damaged, doubled or foreign.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::footer::{Footer, Precision, read_metadata};
use super::{Part, PartScheme};
use crate::error::{ErrorKind, Result};
use crate::files::Place;
use crate::plan::Plan;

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
    pub revision: u32,
    pub precision: Precision,
    labels_digest: Option<String>,
}

impl PartFile {
    /// The file `name` of `bytes` bytes in a dataset's folder, and its footer. `None` if it is not a part.
    pub fn read(folder: &Place, name: &str, bytes: u64) -> Result<Option<(Self, Footer)>> {
        let metadata = read_metadata(&folder.join(name), bytes)?;
        let Some(footer) = Footer::of(&metadata)? else { return Ok(None) };
        let file = footer.part.clone().map(|part| Self {
            name: name.into(),
            rows: metadata.file_metadata().num_rows() as u64,
            part,
            revision: footer.revision,
            precision: footer.solver.precision,
            labels_digest: footer.labels_digest.clone(),
        });
        Ok(file.map(|file| (file, footer)))
    }

    /// Not every file of format version 1 can tell.
    pub fn has_other_labels_than(&self, digest: Option<&String>) -> bool {
        self.labels_digest.as_ref().zip(digest).is_some_and(|(own, other)| own != other)
    }
}

#[derive(Default)]
pub(crate) struct Survey {
    /// One footer of the plan that the folder is taken to hold.
    pub footer: Option<Footer>,
    /// That plan's files, by the index of their part.
    pub parts: BTreeMap<u64, Vec<PartFile>>,
    /// Its files from before the model was corrected.
    pub outdated: Vec<String>,
    /// Files with its fingerprint, whose labels differ in their types or last digits.
    pub relabelled: Vec<String>,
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
    /// The folder is taken to hold the plan that has the most files in it, or else `plan`.
    pub fn take(folder: &Place, plan: Option<&Plan>) -> Result<Self> {
        let fingerprint = plan.map(|plan| plan.fingerprint.as_str());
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
            let footers: Vec<_> = files.par_iter().map(|file| PartFile::read(folder, &file.name, file.bytes)).collect();
            for (file, footer) in files.iter().zip(footers) {
                let name = file.name.clone();
                match footer {
                    Ok(Some((file, footer))) => {
                        let tag = file.part.scheme.tag(&footer.fingerprint);
                        let (first, files) = plans.entry(tag).or_insert_with(|| (footer.clone(), Vec::new()));
                        if footer.revision > first.revision {
                            *first = footer;
                        }
                        files.push(file);
                    }
                    // A shard that overwrites may have removed it since the listing.
                    Err(_) if matches!(folder.join(&name).file_size(), Ok(None)) => {}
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
            let revision = plan.map_or(footer.revision, |plan| plan.revision);
            let labels = plan.map_or(footer.labels_digest.as_ref(), |plan| plan.labels_digest.as_ref());
            for file in files {
                if file.name != file.part.file_name(&footer.fingerprint) {
                    survey.doubled.push(file.name);
                } else if file.has_other_labels_than(labels) {
                    survey.relabelled.push(file.name);
                } else if file.revision < revision {
                    survey.outdated.push(file.name);
                } else {
                    survey.parts.entry(file.part.index).or_default().push(file);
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

    fn files_in(&self, precision: Precision) -> usize {
        self.parts.values().flatten().filter(|file| file.precision == precision).count()
    }

    /// That of its parts, and f64 if they are mixed. `None` if there are none.
    pub fn precision(&self) -> Option<Precision> {
        [Precision::F64, Precision::F32].into_iter().find(|&precision| self.files_in(precision) > 0)
    }

    /// Says so, if the dataset has parts of both precisions.
    pub fn mixed_precision(&self) -> Option<String> {
        let (single, double) = (self.files_in(Precision::F32), self.files_in(Precision::F64));
        (single > 0 && double > 0).then(|| {
            format!("mixed precision: {single} files are f32, from a GPU, and {double} are f64, from the CPU; --overwrite makes them alike")
        })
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
        faults.extend(
            self.outdated.iter().map(|name| format!("outdated: {name} is from an earlier revision of the model")),
        );
        faults.extend(self.relabelled.iter().map(|name| format!("foreign: {name} has the labels of another plan")));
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
