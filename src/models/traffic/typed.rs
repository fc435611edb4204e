//! Reading one `[traffic.NAME]` table of any kind but `superposition`, with the checks on its matrices.

use nalgebra::{DMatrix, DVector};

use super::on_off::OnOff;
use super::process::{Bmap, LARGEST_FRAME_BATCH, MAX_PHASES};
use super::shape::{BatchModulated, Source};
use crate::contract::Kind;
use crate::error::{Error, Result, shortened};
use crate::input::Entry;

/// Sums that miss by less than this share come from rounded figures, and are put right with a warning.
const FORGIVEN: f64 = 0.05;
/// Sums that miss by less than this share are right, as far as f64 can say.
const ROUNDING: f64 = 1e-12;
/// The rates that can be multiplied together within f64.
const RATES: std::ops::RangeInclusive<f64> = 1e-100..=1e100;
/// What `airsweep fit` records beside a definition.
const NOTES: [&str; 2] = ["log_likelihood", "fit"];

pub(super) struct Reader<'a> {
    pub table: &'a Entry,
    pub warnings: &'a mut Vec<String>,
}

impl Reader<'_> {
    pub fn allow_only(&self, keys: &[&str]) -> Result<()> {
        self.table.allow_only(&[&["kind"], keys, &NOTES].concat())
    }

    pub fn error(&self, entry: &Entry, message: impl std::fmt::Display) -> Error {
        entry.error(format!("traffic `{}`: {message}", shortened(&self.table.key)))
    }

    fn warn(&mut self, entry: &Entry, message: String) {
        self.warnings.push(self.error(entry, message).to_string());
    }

    pub fn bmap(&mut self) -> Result<Source> {
        self.allow_only(&["d"])?;
        let entry = self.table.require("d")?;
        if !(2..=LARGEST_FRAME_BATCH + 1).contains(&entry.items().len()) {
            let message = format!("`d` must list D0, D1 and any more up to D{LARGEST_FRAME_BATCH}");
            return Err(self.error(entry, message));
        }
        let mut d: Vec<DMatrix<f64>> = Vec::new();
        for (k, item) in entry.items().iter().enumerate() {
            d.push(self.matrix(item, &format!("D{k}"), d.first().map(DMatrix::nrows), k == 0)?);
        }
        let process = Bmap::new(d.clone());
        self.check_diagonal(&entry.items()[0], "D0 + D1 + …", &d[0], &process.d[0])?;
        self.checked(entry, process).map(Source::Proportional)
    }

    pub fn mmpp(&mut self) -> Result<Source> {
        self.allow_only(&["generator", "rates"])?;
        let generator = self.generator()?;
        let rates = DMatrix::from_diagonal(&self.vector("rates", generator.nrows())?);
        self.checked(self.table, Bmap::new(vec![generator, rates])).map(Source::Mmpp)
    }

    pub fn phase_type(&mut self) -> Result<Source> {
        self.allow_only(&["start", "transitions"])?;
        let entry = self.table.require("transitions")?;
        let transitions = self.matrix(entry, "`transitions`", None, true)?;
        let start = self.vector("start", transitions.nrows())?;
        let (start_entry, total) = (self.table.require("start")?, start.sum());
        if (total - 1.0).abs() >= FORGIVEN {
            return Err(self.error(start_entry, format!("`start` sums to {total}, not 1")));
        } else if (total - 1.0).abs() > ROUNDING {
            self.warn(start_entry, format!("`start` sums to {total:.6}, so it is scaled to sum to 1"));
        }
        let exit = |sum: f64, diagonal: f64| if -sum > 8.0 * f64::EPSILON * diagonal.abs() { -sum } else { 0.0 };
        let exits = transitions.column_sum().zip_map(&transitions.diagonal(), exit);
        let process = Bmap::new(vec![transitions.clone(), exits * start.transpose() / total]);
        self.check_diagonal(entry, "`transitions`", &transitions, &process.d[0])?;
        self.checked(entry, process).map(Source::Proportional)
    }

    pub fn batch_modulated(&mut self) -> Result<Source> {
        self.allow_only(&["generator", "silent", "weights"])?;
        let generator = self.generator()?;
        let phases = generator.nrows();
        let entry = self.table.require("silent")?;
        let silent = self.matrix(entry, "`silent`", Some(phases), false)?;
        for (row, column) in (0..phases).flat_map(|row| (0..phases).map(move |column| (row, column))) {
            let place = format!("row {}, column {} of `silent`", row + 1, column + 1);
            if row == column && silent[(row, row)] != 0.0 {
                return Err(self.error(entry, format!("{place} is on the diagonal, so it must be 0")));
            } else if row != column && silent[(row, column)] > generator[(row, column)] {
                return Err(self.error(entry, format!("{place} exceeds `generator`'s, which leaves a negative rate")));
            }
        }
        let weights = self.vector("weights", phases)?;
        if weights.min() == 0.0 {
            return Err(self.error(self.table.require("weights")?, "each of `weights` must be above 0"));
        }
        Ok(Source::BatchModulated(BatchModulated::new(&generator, &silent, weights.as_slice())))
    }

    pub fn on_off(&mut self) -> Result<Source> {
        self.allow_only(&["peak_rate", "on_s", "off_s"])?;
        let positive = |key| {
            let entry = self.table.require(key)?;
            let value = Some(entry.number()?).filter(|value| (1e-30..=1e30).contains(value));
            value.ok_or_else(|| entry.mismatch("above 0, from 1e-30 to 1e30"))
        };
        let talker = OnOff { peak_rate: positive("peak_rate")?, on_s: positive("on_s")?, off_s: positive("off_s")? };
        if talker.dispersion() <= 1.0 {
            let message = format!(
                "its index of dispersion is {:.4}, and no two-phase process matches one of 1 or less; \
                 raise `peak_rate` or `off_s`",
                talker.dispersion()
            );
            return Err(self.error(self.table, message));
        }
        Ok(Source::OnOff(talker))
    }

    fn check_rate(&self, entry: &Entry, place: impl Fn() -> String, rate: f64) -> Result<()> {
        let shown = Kind::Real.show(rate);
        if rate < 0.0 {
            Err(self.error(entry, format!("{} is negative ({shown})", place())))
        } else if rate > *RATES.end() {
            Err(self.error(entry, format!("{} is {shown}, above the limit of 1e100", place())))
        } else {
            Ok(())
        }
    }

    /// One number that is not negative for each of `count` things.
    pub fn vector(&self, key: &str, count: usize) -> Result<DVector<f64>> {
        let entry = self.table.require(key)?;
        let values = entry.numbers()?;
        if values.len() != count {
            return Err(self.error(entry, format!("`{key}` has {} entries, and needs {count}", values.len())));
        }
        for (index, &value) in values.iter().enumerate() {
            self.check_rate(entry, || format!("entry {} of `{key}`", index + 1), value)?;
        }
        Ok(values.into())
    }

    fn matrix(&self, entry: &Entry, name: &str, phases: Option<usize>, has_diagonal: bool) -> Result<DMatrix<f64>> {
        let rows = entry.items();
        let size = rows.len();
        if !(1..=MAX_PHASES).contains(&size) {
            return Err(self.error(entry, format!("{name} has {size} rows; traffic has 1 to {MAX_PHASES} phases")));
        } else if let Some(phases) = phases.filter(|&phases| phases != size) {
            return Err(self.error(entry, format!("{name} has {size} rows, and the traffic has {phases} phases")));
        }
        let mut matrix = DMatrix::from_element(size, size, 0.0);
        for (row, item) in rows.iter().enumerate() {
            let values = item.numbers()?;
            if values.len() != size {
                let (row, found) = (row + 1, values.len());
                let message = format!("{name} is ragged or not square: row {row} has {found} entries, not {size}");
                return Err(self.error(item, message));
            }
            for (column, &value) in values.iter().enumerate() {
                if row != column || !has_diagonal {
                    self.check_rate(
                        item,
                        || format!("the rate in row {}, column {} of {name}", row + 1, column + 1),
                        value,
                    )?;
                }
                matrix[(row, column)] = value;
            }
        }
        Ok(matrix)
    }

    fn generator(&mut self) -> Result<DMatrix<f64>> {
        let entry = self.table.require("generator")?;
        let typed = self.matrix(entry, "`generator`", None, true)?;
        let exact = Bmap::new(vec![typed.clone()]).d.remove(0);
        self.check_diagonal(entry, "`generator`", &typed, &exact)?;
        self.check_irreducible(entry, &exact)?;
        Ok(exact)
    }

    fn check_diagonal(&mut self, entry: &Entry, name: &str, typed: &DMatrix<f64>, exact: &DMatrix<f64>) -> Result<()> {
        for (phase, row) in entry.items().iter().enumerate() {
            let (typed, exact) = (typed[(phase, phase)], exact[(phase, phase)]);
            let miss = typed - exact;
            if miss.abs() <= ROUNDING * typed.abs() {
                continue;
            }
            let rounded = |value: f64| Kind::Real.show(crate::input::to_significant_digits(value, 10));
            let fault = format!("row {} of {name} sums to {}, not 0", phase + 1, rounded(miss));
            if miss.abs() >= FORGIVEN * typed.abs() {
                return Err(self.error(row, format!("{fault}, which is more than 5 % of its diagonal")));
            }
            self.warn(row, format!("{fault}; its diagonal is recomputed as {}", rounded(exact)));
        }
        Ok(())
    }

    fn check_irreducible(&self, entry: &Entry, generator: &DMatrix<f64>) -> Result<()> {
        let unreached = |rates: &DMatrix<f64>| {
            let mut reached = vec![0];
            let mut next = 0;
            while let Some(&from) = reached.get(next) {
                for to in 0..rates.nrows() {
                    if rates[(from, to)] >= *RATES.start() && !reached.contains(&to) {
                        reached.push(to);
                    }
                }
                next += 1;
            }
            (0..rates.nrows()).find(|phase| !reached.contains(phase))
        };
        let gap = unreached(generator).map(|to| (0, to)).or(unreached(&generator.transpose()).map(|from| (from, 0)));
        gap.map_or(Ok(()), |(from, to)| {
            Err(self
                .error(entry, format!("the chain is reducible: phase {} never leads to phase {}", from + 1, to + 1)))
        })
    }

    fn checked(&self, entry: &Entry, process: Bmap) -> Result<Bmap> {
        if process.weighted(|_| 1.0).max() == 0.0 {
            return Err(self.error(entry, "it brings no frames"));
        }
        self.check_irreducible(entry, &process.generator())?;
        match process.rate() {
            rate if rate >= *RATES.start() => Ok(process),
            _ => Err(self.error(entry, "it brings fewer than the limit of 1e-100 frames a second")),
        }
    }
}
