//! A batch's rows as the words that kernels read.

use std::marker::PhantomData;
use std::ops::Range;

use super::pattern::{DRAWN, Description, REPEATING, SEARCHED};
use super::{Column, Described, Draw, Drawn, ParameterId, Pattern, Points, Record, Shared, Table};

/// The constants that one compiled kernel is specialised for. Their meaning is the model's own.
pub(crate) type Variant = [u32; 4];

/// Enough to fill a large GPU, and few enough to keep a job's outputs within the default limit on a buffer.
const MAX_JOB_ROWS: usize = 65_536;
/// The default limit on a buffer.
const MAX_WORDS: usize = (128 << 20) / 4;

/// Before each record: the first row that it is for, as the job counts them and as the batch does.
pub(crate) const STRETCH_WORDS: usize = 2;
/// A described value is cut off here. That is beyond what any kernel takes, and leaves room for a product.
const MAX_DESCRIBED: f64 = 1e20;
/// A parameter that changes more often than this is not worth a kernel of its own for each value.
const MIN_STRIDE: u64 = 32;

/// Rows for one kernel.
pub(crate) struct Job {
    pub variant: Variant,
    /// The rows, as stretches of neighbours.
    pub stretches: Vec<Range<usize>>,
    pub rows: usize,
    pub records: usize,
    /// The records, one after another. Each serves the rows up to the next one's first.
    pub words: Vec<u32>,
}

#[derive(Default)]
pub(crate) struct Packer<'a> {
    pub jobs: Vec<Job>,
    /// The shared records and the tables, which every job can read.
    pub shared: Vec<u32>,
    /// In the jobs and in `shared`.
    words: usize,
    /// The job that took the last row, and so most likely takes the next.
    latest: usize,
    /// For each parameter. Without them, described values are listed.
    patterns: &'a [Pattern],
    /// The parameter whose values the device chooses.
    searched: Option<ParameterId>,
}

impl<'a> Packer<'a> {
    pub fn new(patterns: &'a [Pattern], searched: Option<ParameterId>) -> Self {
        Self { patterns, searched, ..Self::default() }
    }

    /// Adds a row, unless f32 cannot carry it. `record` is of the type that the variant's program was made for.
    #[inline]
    pub fn push<Row: Record>(&mut self, variant: Variant, row: usize, record: &Row) {
        self.push_rows(variant, row..row + 1, record);
    }

    /// Adds rows that differ only in their [`Described`] fields.
    #[inline]
    pub fn push_rows<Row: Record>(&mut self, variant: Variant, mut rows: Range<usize>, record: &Row) {
        while !rows.is_empty() && self.reserve(STRETCH_WORDS + Row::WORDS) {
            let job = self.job_for(variant);
            job.words.extend([job.rows as u32, rows.start as u32]);
            if append(record, &mut job.words).is_none() {
                return job.words.truncate(job.words.len() - STRETCH_WORDS);
            }
            let taken = rows.start..rows.end.min(rows.start + MAX_JOB_ROWS - job.rows);
            (job.rows, job.records, rows.start) = (job.rows + taken.len(), job.records + 1, taken.end);
            match job.stretches.last_mut() {
                Some(stretch) if stretch.end == taken.start => stretch.end = taken.end,
                _ => job.stretches.push(taken),
            }
        }
    }

    /// Whether a parameter may change from each row to the next. It is the same for every batch of a plan.
    pub fn is_scattered(&self, points: &Points, id: ParameterId) -> bool {
        let is_slow =
            matches!(self.patterns.get(id.0), Some(&Pattern::Repeating { stride, .. }) if stride >= MIN_STRIDE);
        !points.is_constant(id) && !is_slow
    }

    /// Sends a parameter's values for all the rows, as briefly as its pattern allows. One that is not given is 0.
    pub fn describe(&mut self, points: &Points, id: ParameterId) -> Option<Described> {
        let first = *points.indices.first()?;
        let is_unbroken = || (first..).zip(&points.indices).fold(true, |all, (due, &index)| all & (due == index));
        let description = match (&points.columns[id.0], self.patterns.get(id.0)) {
            _ if self.searched == Some(id) => Description { kind: SEARCHED, ..Description::default() },
            (Column::Constant(value), _) => self.repeating([*value].into_iter(), 1, 0)?,
            (_, Some(Pattern::Drawn(draw))) => self.drawn(draw, &points.indices, is_unbroken())?,
            (Column::Varying(values), Some(&Pattern::Repeating { stride, len })) if is_unbroken() => {
                let rows = values.len() as u64;
                let (ahead, stride) = ((stride - first % stride).min(rows) as usize, stride.min(rows) as usize);
                let changes = std::iter::once(0).chain((ahead..values.len()).step_by(stride));
                self.repeating(changes.map(|row| values[row]).take(len.min(rows) as usize), stride, stride - ahead)?
            }
            (Column::Varying(values), _) => self.repeating(values.iter().copied(), 1, 0)?,
        };
        self.share(&description).map(|shared| Described(shared.place()))
    }

    fn repeating(&mut self, values: impl Iterator<Item = f64>, stride: usize, phase: usize) -> Option<Description> {
        let values: Vec<f64> =
            values.map(|value| if value.is_nan() { 0.0 } else { value.min(MAX_DESCRIBED) }).collect();
        let [period, stride, phase] = [values.len(), stride, phase].map(|count| count as u32);
        let values = self.table(&values)?;
        Some(Description { kind: REPEATING, phase, stride, period, values, ..Description::default() })
    }

    fn drawn(&mut self, draw: &Draw, indices: &[u64], is_unbroken: bool) -> Option<Description> {
        let place = |index: &u64| (index % u64::from(draw.sample_rows)) as u32;
        let places: Vec<u32> = if is_unbroken { Vec::new() } else { indices.iter().map(place).collect() };
        let (listed, start, width) = match draw.values {
            Drawn::Between(from, to) => (&[][..], from, to - from),
            Drawn::Among(ref values) => (&values[..], 0.0, 0.0),
        };
        Some(Description {
            kind: DRAWN,
            phase: place(&indices[0]),
            stride: 1,
            period: draw.sample_rows,
            has_places: !is_unbroken,
            places: self.words(&places)?,
            values: self.table(listed)?,
            count: listed.len() as u32,
            start,
            width,
            block: draw.block,
            factor: draw.factor,
            in_a: self.words(&draw.coordinates[0])?,
            in_b: self.words(&draw.coordinates[1])?,
        })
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

    /// Sends words as they are, for a kernel to read from `inputs`. `None` if there is no room.
    pub fn words(&mut self, words: &[u32]) -> Option<Table> {
        let place = self.shared.len() as u32;
        self.reserve(words.len()).then(|| {
            self.shared.extend(words);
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
                self.jobs.push(Job { variant, stretches: Vec::new(), rows: 0, records: 0, words: Vec::new() });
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
