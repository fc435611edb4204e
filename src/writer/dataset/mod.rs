//! Datasets: folders of part files that a later run, or other shards, can complete.

mod partition;
mod parts;
mod presence;
mod run;

use std::ops::Range;

pub(super) use run::write;

use super::Destination;
use crate::engine::Backend;
use crate::error::{Error, Result};
use crate::files::Place;
use crate::plan::Plan;
use crate::reader::{PartFile, PartScheme, Precision, SUCCESS, Survey, differences, is_hidden, is_part_name};

const MAX_PARTS: u64 = 10_000_000;

/// A folder that has been found fit to take a plan's parts.
pub(crate) struct Dataset<'a> {
    pub plan: &'a Plan,
    folder: Place,
    survey: Survey,
    pub scheme: PartScheme,
    /// How the names of this dataset's parts end.
    ending: String,
    /// Files that are in the way, and may go.
    obsolete: Vec<String>,
    /// The back end that may add parts.
    backend: Backend,
    /// That of the parts that are kept, if any are.
    precision: Option<Precision>,
    /// The parts that are there are not to be kept.
    afresh: bool,
    shard: (u64, u64),
}

impl<'a> Dataset<'a> {
    /// Looks, and changes nothing.
    pub fn inspect(plan: &'a Plan, folder: Place, destination: &Destination, backend: Backend) -> Result<Self> {
        if folder.file_size()?.is_some() {
            return Err(Error::input(format!(
                "{folder} is a file; a dataset needs a folder, and a single file a name in .parquet or .csv"
            )));
        }
        let survey = Survey::take(&folder, Some(plan))?;
        let scheme = choose_scheme(
            plan,
            destination,
            folder.local().is_some(),
            survey.scheme().filter(|_| !destination.overwrite || destination.shard.1 > 1),
        )?;
        let mut dataset = Self {
            plan,
            folder,
            survey,
            ending: format!("-{}.parquet", scheme.tag(&plan.fingerprint)),
            scheme,
            obsolete: Vec::new(),
            backend,
            precision: None,
            afresh: destination.overwrite,
            shard: destination.shard,
        };
        if destination.overwrite {
            dataset.obsolete = dataset.replaceable();
        } else {
            dataset.refuse_conflicts()?;
        }
        let is_kept = |file: &&PartFile| !dataset.afresh || !dataset.is_replaced(file);
        let kept = || dataset.survey.parts.values().flatten().filter(is_kept).map(|file| file.precision);
        dataset.precision = kept().find(|&precision| precision == Precision::F64).or(kept().next());
        dataset.obsolete.extend(dataset.survey.outdated.clone());
        if dataset.precision == Some(Precision::F64) {
            if backend == Backend::Gpu && dataset.to_do().next().is_some() {
                return Err(dataset.refusal_of_gpu());
            }
            dataset.backend = Backend::Cpu;
        }
        Ok(dataset)
    }

    fn refusal_of_gpu(&self) -> Error {
        Error::input(format!(
            "{} has f64 parts from the CPU, and a GPU's would be f32; complete it with --backend cpu, or pass \
             --overwrite to begin again",
            self.folder
        ))
    }

    fn is_of_shard(&self, index: u64) -> bool {
        index % self.shard.1 == self.shard.0
    }

    fn is_own_name(&self, name: &str) -> bool {
        name.ends_with(&self.ending)
    }

    /// Whether `--overwrite` replaces a part of this very plan. Another shard may just have finished it.
    fn is_replaced(&self, file: &PartFile) -> bool {
        let has_other_precision = match self.backend {
            Backend::Auto => false,
            Backend::Cpu => file.precision == Precision::F32,
            Backend::Gpu => file.precision == Precision::F64,
        };
        let is_alike = file.part.scheme == self.scheme
            && file.revision == self.plan.revision
            && !file.has_other_labels_than(self.plan.labels_digest.as_ref());
        !is_alike || has_other_precision || self.is_of_shard(file.part.index)
    }

    /// What airsweep wrote, and this shard is to replace.
    fn replaceable(&self) -> Vec<String> {
        let survey = &self.survey;
        let own = survey.parts.values().flatten().filter(|file| self.is_replaced(file)).map(|file| &file.name);
        let others = survey.others.iter().flat_map(|(_, names)| names).chain(&survey.doubled).chain(&survey.relabelled);
        let damaged = survey.damaged.iter().map(|(name, _)| name).filter(|name| !self.is_own_name(name));
        own.chain(others).chain(damaged).filter(|name| is_part_name(name)).cloned().collect()
    }

    fn refuse_conflicts(&self) -> Result<()> {
        let (survey, folder) = (&self.survey, &self.folder);
        let advice = "choose another folder, or pass --overwrite to replace what airsweep wrote there";
        let stray = survey.doubled.iter().chain(survey.foreign.iter().filter(|name| name.ends_with(".parquet")));
        let mut stray = stray.chain(survey.damaged.iter().map(|(name, _)| name).filter(|name| !self.is_own_name(name)));
        if let Some((other, _)) = survey.others.first() {
            Err(Error::input(format!(
                "{folder} holds the results of another plan: {}; {advice}",
                differences(other, self.plan)
            )))
        } else if survey.parts.values().flatten().any(|file| file.revision > self.plan.revision) {
            Err(Error::input(format!(
                "{folder} holds results of a later revision of the model; use a newer airsweep, or {advice}"
            )))
        } else if !survey.relabelled.is_empty() {
            Err(Error::input(format!(
                "{folder} holds the results of another plan: the labels of the `points` file differ in their types \
                 or last digits; {advice}"
            )))
        } else if let Some(scheme) = survey.scheme().filter(|scheme| **scheme != self.scheme) {
            let partitions = if scheme.partition_by.is_empty() {
                "no partitions".to_owned()
            } else {
                format!("partitions by {}", scheme.partition_by.join(", "))
            };
            Err(Error::input(format!("{folder} has parts of {} points and {partitions}; {advice}", scheme.part_points)))
        } else if let Some(name) = stray.next() {
            Err(Error::input(format!(
                "{folder} holds {name}, which is not one of this dataset's parts but would be read as one; move it away"
            )))
        } else {
            Ok(())
        }
    }

    pub fn part_count(&self) -> u64 {
        self.scheme.count(self.plan.points())
    }

    /// The indices of the parts that this shard has to write.
    pub fn to_do(&self) -> impl Iterator<Item = u64> + Send {
        (0..self.part_count()).filter(|&index| self.is_of_shard(index) && (self.afresh || !self.survey.has_part(index)))
    }

    fn range(&self, index: u64) -> Range<u64> {
        self.scheme.range(index, self.plan.points())
    }

    /// Removes the mark of wholeness, and then what is obsolete, but for the names that this run has `written`.
    fn clear(&self, written: &[String]) -> Result<()> {
        if self.survey.has_success {
            self.folder.join(SUCCESS).remove()?;
        }
        for name in self.obsolete.iter().filter(|name| !written.contains(name)) {
            if self.shard.1 == 1 || !self.is_own_name(name) || !self.was_renewed(name) {
                self.folder.join(name).remove()?;
                presence::remove_empty_partitions(&self.folder, name);
            }
        }
        Ok(())
    }

    /// Whether another shard has written a good part under an obsolete one's name since the survey.
    fn was_renewed(&self, name: &str) -> bool {
        let bytes = self.folder.join(name).file_size().ok().flatten();
        let file = bytes.and_then(|bytes| PartFile::read(&self.folder, name, bytes).ok().flatten());
        file.is_some_and(|(file, _)| match self.afresh {
            true => !self.is_replaced(&file) && file.part.file_name(&self.plan.fingerprint) == name,
            false => file.revision == self.plan.revision,
        })
    }

    /// The precision that a run's parts are to have. In a new dataset, another shard may have settled it by now.
    fn precision_for(&self, is_on_gpu: bool) -> Result<Precision> {
        let is_open = self.precision.is_none() && self.shard.1 > 1 && (!self.afresh || self.backend == Backend::Auto);
        let mut settled = self.precision;
        if is_open {
            let mut survey = Survey::take(&self.folder, Some(self.plan))?;
            survey.parts.retain(|&index, files| !self.is_of_shard(index) && files[0].part.scheme == self.scheme);
            settled = survey.precision();
        }
        match settled {
            Some(Precision::F64) if is_on_gpu => Err(self.refusal_of_gpu()),
            _ => Ok(settled.unwrap_or(if is_on_gpu { Precision::F32 } else { Precision::F64 })),
        }
    }

    /// Marks the dataset if it is now whole, and says whether it is.
    pub fn mark_if_whole(&self) -> Result<bool> {
        // Counting names spares every shard but the last from reading all the footers.
        let named =
            self.folder.list()?.iter().filter(|file| !is_hidden(&file.name) && self.is_own_name(&file.name)).count();
        if (named as u64) < self.part_count() {
            return Ok(false);
        }
        let survey = Survey::take(&self.folder, Some(self.plan))?;
        if let Some(name) = survey.others.iter().flat_map(|(_, names)| names).find(|name| is_part_name(name)) {
            return Err(Error::failure(format!(
                "another plan has been written to {} meanwhile, as {name} shows",
                self.folder
            )));
        } else if !survey.has_every_part() || !survey.outdated.is_empty() || !survey.relabelled.is_empty() {
            return Ok(false);
        }
        presence::remove_abandoned(&self.folder, &survey.hidden);
        if !survey.has_success {
            self.folder.join(SUCCESS).touch()?;
        }
        Ok(true)
    }
}

/// What was asked for, or else what the folder already has, or else the default.
fn choose_scheme(
    plan: &Plan,
    destination: &Destination,
    is_local: bool,
    existing: Option<&PartScheme>,
) -> Result<PartScheme> {
    const USUAL_PARTS: u64 = 64;
    const MAX_BATCHES_IN_PART: u64 = 128;
    // A multiple of the engine's batch. It is fixed apart from that, so that tuning the engine keeps this default.
    let batch = plan.batch_points_for(USUAL_PARTS / 2);
    let usual = (plan.points() / USUAL_PARTS).next_power_of_two().clamp(batch, MAX_BATCHES_IN_PART * batch);
    let default = usual.max(plan.points().div_ceil(MAX_PARTS).next_power_of_two());
    let part_points = destination.part_points.or(existing.map(|scheme| scheme.part_points)).unwrap_or(default);
    if part_points == 0 || plan.points().div_ceil(part_points) > MAX_PARTS {
        return Err(Error::input(format!(
            "parts of {part_points} points would be more than the limit of {MAX_PARTS} parts"
        )));
    }
    let partition_by = match existing {
        Some(scheme) if destination.partition_by.is_empty() => scheme.partition_by.clone(),
        _ => partition::check_columns(plan, &destination.partition_by)?,
    };
    // A dataset that was begun must be completed, whatever its folders are called.
    if destination.overwrite || existing.is_none_or(|scheme| scheme.partition_by != partition_by) {
        partition::check_values(plan, &partition_by, is_local)?;
    }
    Ok(PartScheme { part_points, partition_by })
}
