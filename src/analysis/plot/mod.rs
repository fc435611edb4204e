//! Plots of stored results. One pass finds the ranges and what else varies; a second bins the rows into pixels.

mod colours;
mod heat_map;
mod lines;
mod network;
mod request;
mod source;

use std::path::Path;

pub use request::Plot;
use source::{Series, Source};

use super::canvas::{is_png, render};
use super::factors::factors;
use super::scale::Scale;
use crate::contract::Kind;
use crate::error::{Error, Result, shortened};
use crate::reader::ResultReader;

const MAX_GROUPS: usize = 24;
const NO_ROW_LEFT: &str =
    "no row is left to plot; `==` needs a value that the sweep has, and with all its digits if it is real";

struct Axis {
    series: usize,
    logarithmic: bool,
    lowest: f64,
    highest: f64,
}

impl Axis {
    fn new(source: &mut Source, column: &str, logarithmic: bool) -> Result<Self> {
        let series = source.add(column)?;
        if logarithmic && !source.series[series].kind.is_numeric() {
            return Err(Error::input(format!("`{column}` is not a number, so its axis cannot be logarithmic")));
        }
        Ok(Self { series, logarithmic, lowest: f64::INFINITY, highest: f64::NEG_INFINITY })
    }

    /// Widens the range to hold a row, and returns its coordinate.
    fn include(&mut self, row: &[f64]) -> f64 {
        let coordinate = self.coordinate(row);
        (self.lowest, self.highest) = (self.lowest.min(coordinate), self.highest.max(coordinate));
        coordinate
    }

    /// NaN where the row cannot be placed.
    fn coordinate(&self, row: &[f64]) -> f64 {
        let value = if self.logarithmic { row[self.series].log10() } else { row[self.series] };
        if value.is_finite() { value } else { f64::NAN }
    }

    fn scale(&self, series: &Series) -> Scale {
        match &series.kind {
            Kind::Choice(names) => Scale::categories(names.to_vec()),
            _ if self.logarithmic => Scale::logarithmic(self.lowest, self.highest),
            Kind::Real => Scale::linear(self.lowest, self.highest),
            _ => Scale::integers(self.lowest, self.highest),
        }
    }
}

/// What is to be drawn, once the first pass is done.
struct Frame<'a> {
    source: Source<'a>,
    axes: Vec<Axis>,
    by: Vec<usize>,
    /// The first row of each group.
    groups: Vec<Vec<f64>>,
    bistable: Option<usize>,
    title: String,
}

fn is_same_group(by: &[usize], one: &[f64], other: &[f64]) -> bool {
    by.iter().all(|&series| one[series].to_bits() == other[series].to_bits())
}

impl Frame<'_> {
    fn scale(&self, axis: usize) -> Scale {
        self.axes[axis].scale(&self.source.series[self.axes[axis].series])
    }

    fn caption(&self, axis: usize) -> String {
        self.source.series[self.axes[axis].series].caption()
    }

    fn group_of(&self, row: &[f64]) -> Option<usize> {
        self.groups.iter().position(|first| is_same_group(&self.by, first, row))
    }

    fn is_bistable(&self, row: &[f64]) -> bool {
        self.bistable.is_some_and(|series| row[series] == 1.0)
    }
}

/// The bytes of an SVG or PNG file, as `path` ends, and what the user should know about the picture.
fn draw(stored: &ResultReader, request: &Plot, path: &Path) -> Result<(Vec<u8>, Vec<String>)> {
    is_png(path)?;
    let Some(positions) = &request.positions else { return network::draw(stored, request, path) };
    let mut source = Source::new(stored);
    let columns = positions.iter().chain(&request.color).zip(request.logarithmic);
    let axes = columns.map(|(column, logarithmic)| Axis::new(&mut source, column, logarithmic));
    let axes = axes.collect::<Result<Vec<Axis>>>()?;
    let by = request.by.iter().map(|name| source.add(name)).collect::<Result<_>>()?;
    let bistable = stored.field("bistable").ok().map(|_| source.add("bistable")).transpose()?;
    let add_all = |names: Vec<String>| names.iter().map(|name| source.add(name)).collect::<Result<Vec<usize>>>();
    let factors = factors(stored).into_iter().map(add_all).collect::<Result<Vec<_>>>()?;
    request.filter.as_ref().map(|filter| source.filter_by(filter)).transpose()?;

    let mut frame = Frame { source, axes, by, groups: Vec::new(), bistable, title: shortened(&request.title) };
    let mut warnings = stored.warnings();
    let varies = take_stock(&mut frame, &mut warnings)?;

    // A line has room for one thing that varies, and a heat map for two.
    let positions = &frame.axes[..frame.axes.len() - 1];
    let is_shown = |factor: &&Vec<usize>| positions.iter().any(|axis| factor.contains(&axis.series));
    let varying = factors.iter().filter(|factor| factor.iter().any(|&series| varies[series]));
    let (shown, hidden): (Vec<_>, Vec<_>) = varying.partition(is_shown);
    let is_ambiguous = shown.len() + hidden.len() > positions.len();
    let is_heat_map = positions.len() == 2;
    if is_ambiguous {
        let names: Vec<String> =
            hidden.iter().map(|factor| format!("`{}`", frame.source.series[factor[0]].name)).collect();
        let verb = if names.len() == 1 { "varies" } else { "vary" };
        let effect = if is_heat_map {
            "each cell shows a mean; choose values with --where"
        } else {
            "the rows are drawn as dots; use --by or --where"
        };
        warnings.push(format!("{} still {verb}, so {effect}", names.join(", ")));
    }
    let bytes = match () {
        () if is_heat_map => render(&heat_map::HeatMap::bin(&frame)?, path, request.size),
        () if is_ambiguous => render(&lines::Lines::dots(&frame)?, path, request.size),
        () => render(&lines::Lines::trace(&frame, shown.is_empty())?, path, request.size),
    };
    Ok((bytes?, warnings))
}

/// Finds the ranges and the groups. Returns whether each series varies within a group.
fn take_stock(frame: &mut Frame, warnings: &mut Vec<String>) -> Result<Vec<bool>> {
    let mut varies = vec![false; frame.source.series.len()];
    let (mut rows, mut lacking, mut not_positive) = (0u64, 0u64, 0u64);
    let Frame { source, axes, by, groups, .. } = frame;
    source.for_each(|row| {
        rows += 1;
        match groups.iter().find(|first| is_same_group(by, first, row)) {
            Some(first) => varies
                .iter_mut()
                .zip(first.iter().zip(row))
                .for_each(|(varies, (a, b))| *varies |= a.to_bits() != b.to_bits()),
            None if groups.len() < MAX_GROUPS => groups.push(row.to_vec()),
            None => {
                return Err(Error::input(format!(
                    "--by makes more than {MAX_GROUPS} lines; narrow it with --where, or draw a heat map with --color"
                )));
            }
        }
        let is_lacking = axes.iter().any(|axis| !row[axis.series].is_finite());
        lacking += u64::from(is_lacking);
        not_positive += u64::from(!is_lacking && axes.iter().any(|axis| axis.logarithmic && row[axis.series] <= 0.0));
        for axis in axes.iter_mut() {
            axis.include(row);
        }
        Ok(())
    })?;
    let order = |a: &Vec<f64>, b: &Vec<f64>| {
        by.iter().map(|&series| a[series].total_cmp(&b[series])).find(|order| order.is_ne())
    };
    groups.sort_by(|a, b| order(a, b).unwrap_or(std::cmp::Ordering::Equal));
    if rows == 0 {
        return Err(Error::input(NO_ROW_LEFT));
    } else if lacking + not_positive == rows {
        return Err(Error::input(format!(
            "none of the {rows} rows can be drawn: {lacking} are null, and {not_positive} are not above zero on a log axis"
        )));
    }
    warnings.extend((lacking > 0).then(|| format!("{lacking} of {rows} rows failed or are null, and are not drawn")));
    warnings.extend(
        (not_positive > 0)
            .then(|| format!("{not_positive} of {rows} rows are not above zero, so a log axis cannot show them")),
    );
    Ok(varies)
}
