//! Plots of stored results. One pass finds the ranges and what else varies; a second bins the rows into pixels.

mod captions;
mod colours;
mod heat_map;
mod lines;
mod marks;
mod network;
mod request;

use std::path::Path;

pub use request::Plot;

use super::canvas::{is_png, render};
use super::factors::{factors, is_result};
use super::pareto::best_rows;
use super::scale::Scale;
use super::source::{Series, Source};
use crate::contract::Kind;
use crate::error::{Error, Result, shortened};
use crate::reader::{RESULT, ResultReader};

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
        self.reach(coordinate);
        coordinate
    }

    fn reach(&mut self, coordinate: f64) {
        (self.lowest, self.highest) = (self.lowest.min(coordinate), self.highest.max(coordinate));
    }

    /// NaN where the row cannot be placed.
    fn coordinate(&self, row: &[f64]) -> f64 {
        self.place(row[self.series])
    }

    fn place(&self, value: f64) -> f64 {
        let value = if self.logarithmic { value.log10() } else { value };
        if value.is_finite() { value } else { f64::NAN }
    }

    /// The ends of a row's interval, whose half-width is in the series `interval`. NaN where there is none.
    fn interval(&self, row: &[f64], interval: Option<usize>) -> [f64; 2] {
        [-1.0, 1.0].map(|sign| interval.map_or(f64::NAN, |half| self.place(row[self.series] + sign * row[half])))
    }

    fn captioned_scale(&self, series: &Series, label: Option<&str>) -> (String, Scale) {
        let highest = if self.logarithmic { 10f64.powf(self.highest) } else { self.highest.max(-self.lowest) };
        let (caption, factor) = series.caption(highest, label);
        let scale = match &series.kind {
            Kind::Choice(names) => Scale::categories(names.to_vec()),
            _ if self.logarithmic => Scale::logarithmic(self.lowest, self.highest),
            Kind::Real => Scale::linear(self.lowest, self.highest),
            _ => Scale::integers(self.lowest, self.highest),
        };
        (caption, scale.times(factor))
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
    caution: Option<usize>,
    /// Half the 95 % interval of y.
    interval: Option<usize>,
    /// The places of the rows of the front that is marked, in order.
    front: Vec<u64>,
    request: &'a Plot,
    title: String,
}

fn is_same_group(by: &[usize], one: &[f64], other: &[f64]) -> bool {
    by.iter().all(|&series| one[series].to_bits() == other[series].to_bits())
}

impl Frame<'_> {
    fn scale(&self, axis: usize) -> Scale {
        self.captioned_scale(axis).1
    }

    fn caption(&self, axis: usize) -> String {
        self.captioned_scale(axis).0
    }

    fn captioned_scale(&self, axis: usize) -> (String, Scale) {
        self.axes[axis]
            .captioned_scale(&self.source.series[self.axes[axis].series], self.request.labels[axis].as_deref())
    }

    fn is_cautioned(&self, row: &[f64]) -> bool {
        self.caution.is_some_and(|series| !row[series].is_nan())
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
    let is_heat_map = request.color.is_some();
    // Each of several results has lines of its own, though they share a front.
    let is_split = stored.members().len() > 1 && !is_heat_map && !request.by.iter().any(|name| name == RESULT);
    let by = request.by.iter().map(String::as_str).chain(is_split.then_some(RESULT));
    let by = by.map(|name| source.add(name)).collect::<Result<Vec<_>>>()?;
    let mut optional = |name: &str| stored.field(name).ok().map(|_| source.add(name)).transpose();
    let (bistable, caution) = (optional("bistable")?, optional("caution")?);
    let interval = optional(&format!("{}_ci95", positions[1].trim()))?.filter(|_| !is_heat_map);
    let add_all = |names: Vec<String>| names.iter().map(|name| source.add(name)).collect::<Result<Vec<usize>>>();
    let factors = factors(stored).into_iter().map(add_all).collect::<Result<Vec<_>>>()?;
    request.filter.as_ref().map(|filter| source.filter_by(filter)).transpose()?;

    let (mut warnings, title) = (stored.warnings(), shortened(&request.title));
    let has_front = !request.objectives.is_empty();
    let front = if has_front {
        best_rows(&mut source, &request.objectives, &by[..request.by.len()], &mut Vec::new())?
    } else {
        Vec::new()
    };
    let mut frame = Frame { source, axes, by, groups: Vec::new(), bistable, caution, interval, front, request, title };
    let (varies, x_rises) = take_stock(&mut frame, &mut warnings)?;

    // A line has room for one thing that varies, and a heat map for two.
    let positions = &frame.axes[..frame.axes.len() - 1];
    let is_shown = |factor: &&Vec<usize>| positions.iter().any(|axis| factor.contains(&axis.series));
    let varying = factors.iter().filter(|factor| factor.iter().any(|&series| varies[series]));
    let (shown, hidden): (Vec<_>, Vec<_>) = varying.partition(is_shown);
    let is_ambiguous = shown.len() + hidden.len() > positions.len();
    if is_ambiguous && !has_front {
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
        // Another program's table does not say what varies, so only a rising x shows a line.
        () if is_ambiguous || (!is_result(stored) && !x_rises) => {
            render(&lines::Lines::dots(&frame)?, path, request.size)
        }
        () => render(&lines::Lines::trace(&frame, shown.is_empty())?, path, request.size),
    };
    Ok((bytes?, warnings))
}

/// Finds the ranges and the groups. Returns whether each series varies within a group, and whether x rises in each.
fn take_stock(frame: &mut Frame, warnings: &mut Vec<String>) -> Result<(Vec<bool>, bool)> {
    let mut varies = vec![false; frame.source.series.len()];
    let (mut rows, mut lacking, mut not_positive) = (0u64, 0u64, 0u64);
    let (mut last_x, mut x_rises) = ([f64::NAN; MAX_GROUPS + 1], true);
    let Frame { source, axes, by, groups, interval, request, .. } = frame;
    source.for_each(|row| {
        rows += 1;
        let group = groups.iter().position(|first| is_same_group(by, first, row)).unwrap_or(groups.len());
        let before = std::mem::replace(&mut last_x[group], row[axes[0].series]);
        x_rises &= before.is_nan() || before < last_x[group];
        match groups.get(group) {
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
        axes[1].interval(row, *interval).into_iter().for_each(|end| axes[1].reach(end));
        Ok(())
    })?;
    let limit = axes[1].place(request.limit.unwrap_or(f64::NAN));
    axes[1].reach(limit);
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
    Ok((varies, x_rises))
}
