//! Writing a dataset's missing parts, in order, each published when it is whole and on disk.

use std::collections::HashSet;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use serde_json::Value as Json;

use super::Dataset;
use super::partition::{Partitioner, check_spread};
use crate::engine::{Engine, Summary};
use crate::error::{Error, Result};
use crate::files::NewFile;
use crate::reader::{Footer, Part, Precision};
use crate::writer::parquet::{Encoder, ParquetFile, Slice};

struct PartWriter<'a> {
    engine: &'a Engine<'a>,
    dataset: &'a Dataset<'a>,
    encoder: &'a Encoder,
    partitioner: &'a Partitioner,
    /// Known once the first part is ready.
    precision: Option<Precision>,
    /// Of the part in hand.
    summary: Summary,
    /// The files of the part in hand.
    open: Vec<(Part, ParquetFile<NewFile>)>,
}

pub(super) fn write(engine: &Engine, dataset: &Dataset) -> Result<Summary> {
    let partitioner = Partitioner::new(engine.plan, &dataset.scheme.partition_by);
    if !dataset.obsolete.is_empty() && !dataset.scheme.partition_by.is_empty() {
        check_every_spread(engine, dataset, &partitioner)?;
    }
    let encoder = Encoder::new(Arc::new(engine.plan.schema().project(&partitioner.kept).map_err(Error::failure)?))?;
    let mut writer = PartWriter {
        engine,
        dataset,
        encoder: &encoder,
        partitioner: &partitioner,
        precision: None,
        summary: Summary::default(),
        open: Vec::new(),
    };
    let slices = dataset.to_do().flat_map(|index| engine.slices(dataset.range(index)));
    let encode = |batches| -> Result<Vec<(Vec<Json>, Slice)>> {
        partitioner
            .split(batches)?
            .into_iter()
            .map(|(values, batches)| Ok((values, encoder.encode(&batches)?)))
            .collect()
    };
    let outcome = engine.stream(slices, encode, |range, encoded, summary| writer.append(range, encoded, summary));
    for (part, unfinished) in writer.open {
        drop(unfinished);
        super::presence::remove_empty_partitions(&dataset.folder, &part.file_name(&engine.plan.fingerprint));
    }
    outcome
}

/// Old parts go once the first new one is stored, so no later one, of this shard or of another, may then be refused.
fn check_every_spread(engine: &Engine, dataset: &Dataset, partitioner: &Partitioner) -> Result<()> {
    if check_spread(partitioner.most_partitions(engine.plan).min(dataset.scheme.part_points as usize)).is_ok() {
        return Ok(());
    }
    for index in 0..dataset.part_count() {
        let mut partitions = HashSet::new();
        for range in engine.slices(dataset.range(index)) {
            engine.options.check_cancelled()?;
            let rows = engine.unsolved(engine.plan.batch(range))?;
            partitions.extend((0..rows.num_rows()).map(|row| partitioner.values(&rows, row)));
            check_spread(partitions.len())?;
        }
    }
    Ok(())
}

impl PartWriter<'_> {
    fn append(&mut self, range: Range<u64>, encoded: Vec<(Vec<Json>, Slice)>, summary: &Summary) -> Result<()> {
        self.summary.append(summary.clone());
        let index = range.start / self.dataset.scheme.part_points;
        for (values, slice) in encoded {
            self.file(index, values)?.append(slice)?;
        }
        if self.engine.ends_row_group(&range) {
            self.open.iter_mut().try_for_each(|(_, file)| file.end_row_group())?;
        }
        let whole = self.dataset.range(index);
        if range.end < whole.end {
            return Ok(());
        }
        if self.open.is_empty() {
            // `where` left nothing. An empty file shows that the part was done, in a folder like the others'.
            self.file(
                index,
                self.partitioner
                    .values(&self.engine.unsolved(self.engine.plan.unfiltered(whole.start..whole.start + 1))?, 0),
            )?;
        }
        let precision = self.precision.map_or_else(|| self.dataset.precision_for(self.engine.is_on_gpu()), Ok)?;
        let folder = self.dataset.folder.to_string();
        let solver = self.engine.solver(&std::mem::take(&mut self.summary), precision);
        let (files, footer, mut names) =
            (self.open.len(), Footer::new(self.engine.plan, solver, whole, Path::new(&folder)), Vec::new());
        for (part, file) in self.open.drain(..) {
            names.push(part.file_name(&footer.fingerprint));
            file.finish(Footer { part: Some(Part { files, ..part }), ..footer.clone() })?.publish(true)?;
        }
        // What is replaced stays until a new part is stored, which shows that the run can work.
        if self.precision.replace(precision).is_none() && !self.dataset.obsolete.is_empty() {
            self.dataset.clear(&names)?;
        }
        Ok(())
    }

    fn file(&mut self, index: u64, partition: Vec<Json>) -> Result<&mut ParquetFile<NewFile>> {
        let place = self.open.iter().position(|(part, _)| part.partition == partition).unwrap_or(self.open.len());
        if place == self.open.len() {
            check_spread(place + 1)?;
            let part = Part { scheme: self.dataset.scheme.clone(), index, files: 0, partition };
            let target = self.dataset.folder.join(&part.file_name(&self.engine.plan.fingerprint));
            self.open.push((part, ParquetFile::start(self.encoder, target.create(true)?, &target.to_string())?));
        }
        Ok(&mut self.open[place].1)
    }
}
