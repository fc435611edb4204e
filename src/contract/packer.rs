//! A batch's rows as the words that kernels read.

use std::marker::PhantomData;
use std::ops::Range;

use super::{Record, Shared, Table, Variant};

/// Enough to fill a large GPU, and few enough to keep a job's outputs within the default limit on a buffer.
const MAX_JOB_ROWS: usize = 65_536;
/// The default limit on a buffer.
const MAX_WORDS: usize = (128 << 20) / 4;

/// Rows for one kernel.
pub(crate) struct Job {
    pub variant: Variant,
    /// The rows, as stretches of neighbours.
    pub stretches: Vec<Range<usize>>,
    pub rows: usize,
    /// Their records, one after another.
    pub words: Vec<u32>,
}

#[derive(Default)]
pub(crate) struct Packer {
    pub jobs: Vec<Job>,
    /// The shared records and the tables, which every job can read.
    pub shared: Vec<u32>,
    /// In the jobs and in `shared`.
    words: usize,
    /// The job that took the last row, and so most likely takes the next.
    latest: usize,
}

impl Packer {
    /// Adds a row, unless f32 cannot carry it. `record` is of the type that the variant's program was made for.
    #[inline]
    pub fn push<Row: Record>(&mut self, variant: Variant, row: usize, record: &Row) {
        if !self.reserve(Row::WORDS) {
            return;
        }
        let job = self.job_for(variant);
        if append(record, &mut job.words).is_some() {
            match job.stretches.last_mut() {
                Some(stretch) if stretch.end == row => stretch.end += 1,
                _ => job.stretches.push(row..row + 1),
            }
            job.rows += 1;
        }
    }

    /// Sends what a run of rows has in common, once. `None` if f32 cannot carry it.
    #[inline]
    pub fn share<T: Record>(&mut self, record: &T) -> Option<Shared<T>> {
        self.reserve(T::WORDS).then_some(())?;
        append(record, &mut self.shared).map(|place| Shared(place, PhantomData))
    }

    /// Sends a table, once. What is too small for f32 becomes zero. `None` if an entry is too large, or there is no room.
    pub fn table(&mut self, entries: &[f64]) -> Option<Table> {
        let place = self.shared.len() as u32;
        (entries.iter().all(|&entry| (entry as f32).is_finite()) && self.reserve(entries.len())).then(|| {
            self.shared.extend(entries.iter().map(|&entry| (entry as f32).to_bits()));
            Table(place)
        })
    }

    #[inline(always)]
    fn reserve(&mut self, words: usize) -> bool {
        self.words += words;
        self.words <= MAX_WORDS
    }

    #[inline]
    fn job_for(&mut self, variant: Variant) -> &mut Job {
        let has_room = |job: &Job| job.variant == variant && job.rows < MAX_JOB_ROWS;
        if !self.jobs.get(self.latest).is_some_and(has_room) {
            self.latest = self.jobs.iter().position(has_room).unwrap_or(self.jobs.len());
            if self.latest == self.jobs.len() {
                self.jobs.push(Job { variant, stretches: Vec::new(), rows: 0, words: Vec::new() });
            }
        }
        &mut self.jobs[self.latest]
    }
}

/// The place of the record's first word, if f32 can carry it.
#[inline(always)]
fn append<T: Record>(record: &T, words: &mut Vec<u32>) -> Option<u32> {
    let place = words.len();
    words.resize(place + T::WORDS, 0);
    let fits = record.write(&mut words[place..]);
    if !fits {
        words.truncate(place);
    }
    fits.then_some(place as u32)
}
