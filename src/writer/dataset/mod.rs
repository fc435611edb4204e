//! Datasets: folders of part files that a later run, or other shards, can complete.

mod differences;
mod partition;
mod parts;
mod presence;

use std::ops::Range;

use super::Destination;
use crate::engine::{Engine, Summary};
use crate::error::{Error, Result};
use crate::files::Place;
use crate::plan::Plan;
use crate::reader::{PartScheme, SUCCESS, Survey, is_hidden, is_part_name};

const MAX_PARTS: u64 = 10_000_000;

/// A folder that has been found fit to take a plan's parts.
pub(crate) struct Dataset<'a> {
    plan: &'a Plan,
    folder: Place,
    survey: Survey,
    pub scheme: PartScheme,
    /// How the names of this dataset's parts end.
    ending: String,
    /// Files that are in the way, and may go.
    obsolete: Vec<String>,
    /// The parts that are there are not to be kept.
    afresh: bool,
    shard: (u64, u64),
}

impl<'a> Dataset<'a> {
    /// Looks, and changes nothing.
    pub fn inspect(plan: &'a Plan, folder: Place, destination: &Destination) -> Result<Self> {
        if folder.file_size()?.is_some() {
            return Err(Error::input(format!(
                "{folder} is a file; a dataset needs a folder, and a single file a name in .parquet or .csv"
            )));
        }
        let survey = Survey::take(&folder, Some(&plan.fingerprint))?;
        let scheme = choose_scheme(
            plan,
            destination,
            survey.scheme().filter(|_| !destination.overwrite || destination.shard.1 > 1),
        )?;
        let mut dataset = Self {
            plan,
            folder,
            survey,
            ending: format!("-{}.parquet", scheme.tag(&plan.fingerprint)),
            scheme,
            obsolete: Vec::new(),
            afresh: destination.overwrite,
            shard: destination.shard,
        };
        if destination.overwrite {
            dataset.obsolete = dataset.replaceable();
        } else {
            dataset.refuse_conflicts()?;
        }
        Ok(dataset)
    }

    fn is_of_shard(&self, index: u64) -> bool {
        index % self.shard.1 == self.shard.0
    }

    fn is_own_name(&self, name: &str) -> bool {
        name.ends_with(&self.ending)
    }

    /// What airsweep wrote, less what the other shards of this very plan may just have finished.
    fn replaceable(&self) -> Vec<String> {
        let survey = &self.survey;
        let same_scheme = survey.scheme() == Some(&self.scheme);
        let own = survey.parts.iter().filter(|(index, _)| !same_scheme || self.is_of_shard(**index));
        let others = survey.others.iter().flat_map(|(_, names)| names).chain(&survey.doubled);
        let damaged = survey.damaged.iter().map(|(name, _)| name).filter(|name| !self.is_own_name(name));
        let names = own.flat_map(|(_, files)| files).map(|file| &file.name).chain(others).chain(damaged);
        names.filter(|name| is_part_name(name)).cloned().collect()
    }

    fn refuse_conflicts(&self) -> Result<()> {
        let (survey, folder) = (&self.survey, &self.folder);
        let advice = "choose another folder, or pass --overwrite to replace what airsweep wrote there";
        let stray = survey.doubled.iter().chain(survey.foreign.iter().filter(|name| name.ends_with(".parquet")));
        let mut stray = stray.chain(survey.damaged.iter().map(|(name, _)| name).filter(|name| !self.is_own_name(name)));
        if let Some((other, _)) = survey.others.first() {
            Err(Error::input(format!(
                "{folder} holds the results of another plan: {}; {advice}",
                differences::describe(other, self.plan)
            )))
        } else if survey.footer.as_ref().is_some_and(|footer| footer.has_other_labels_than(self.plan)) {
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

    /// Removes what `--overwrite` replaces, and the mark of wholeness first.
    pub fn clear(&self) -> Result<()> {
        if self.survey.has_success {
            self.folder.join(SUCCESS).remove()?;
        }
        for name in &self.obsolete {
            self.folder.join(name).remove()?;
            presence::remove_empty_partitions(&self.folder, name);
        }
        Ok(())
    }

    /// Marks the dataset if it is now whole, and says whether it is.
    pub fn mark_if_whole(&self) -> Result<bool> {
        // Counting names spares every shard but the last from reading all the footers.
        let named =
            self.folder.list()?.iter().filter(|file| !is_hidden(&file.name) && self.is_own_name(&file.name)).count();
        if (named as u64) < self.part_count() {
            return Ok(false);
        }
        let survey = Survey::take(&self.folder, Some(&self.plan.fingerprint))?;
        if let Some(name) = survey.others.iter().flat_map(|(_, names)| names).find(|name| is_part_name(name)) {
            return Err(Error::failure(format!(
                "another plan has been written to {} meanwhile, as {name} shows",
                self.folder
            )));
        } else if !survey.has_every_part() {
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
fn choose_scheme(plan: &Plan, destination: &Destination, existing: Option<&PartScheme>) -> Result<PartScheme> {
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
    Ok(PartScheme { part_points, partition_by })
}

pub(super) fn write(engine: &Engine, folder: Place, destination: &Destination) -> Result<Summary> {
    let presence = presence::announce(&folder, engine.plan, destination);
    let dataset = Dataset::inspect(engine.plan, folder, destination)?;
    let (parts, points) = dataset
        .to_do()
        .fold((0, 0), |(parts, points), index| (parts + 1, points + dataset.range(index).count() as u64));
    if let Some(name) = dataset.survey.foreign.first() {
        engine.observer.warn(&format!(
            "{} also holds {name}, which airsweep leaves alone but readers may trip over",
            dataset.folder
        ));
    }
    let mut summary = Summary::default();
    if parts > 0 || !dataset.obsolete.is_empty() {
        // A folder that cannot be written to is no fault while there is nothing to write.
        let _presence = presence?;
        let may_lack_rows = engine.plan.layout.filtered || !dataset.scheme.partition_by.is_empty();
        super::check_row_groups(engine, &dataset.range(0), may_lack_rows, "lower --part-points")?;
        if let Some(earlier) =
            dataset.survey.footer.as_ref().filter(|earlier| !dataset.afresh && earlier.backend != engine.device().0)
        {
            engine.observer.warn(&format!(
                "the parts that are there were solved on the {}, so their last digits differ",
                earlier.backend
            ));
        }
        if !dataset.afresh || parts == 0 {
            dataset.clear()?;
        }
        super::begin(engine, &dataset.folder, super::Format::Dataset, points)?;
        summary = parts::write(engine, &dataset)?;
    } else if !dataset.survey.has_every_part() {
        dataset.clear()?;
    }
    let is_whole = dataset.mark_if_whole()?;
    if !is_whole && destination.shard.1 == 1 {
        return Err(Error::failure(format!(
            "parts of {} went missing while it was written; run again to complete it",
            dataset.folder
        )));
    }
    let state = if is_whole { "the dataset is whole" } else { "other shards have parts still to write" };
    summary.add_note(format!("wrote {parts} of {} parts; {state}", dataset.part_count()));
    Ok(summary)
}
