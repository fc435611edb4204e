//! `[sample]`: parameters drawn in place of gridded.

use serde_json::{Value as Json, json};

use super::distribution::Distribution;
use super::sequences::{MAX_DIMENSIONS, MAX_DRAWS, Sequence};
use super::values::{Listed, Span, Values};
use crate::contract::{Draw, Drawn, ParameterId, SAFE_IN_F32};
use crate::error::Result;
use crate::input::Entry;
use crate::simd::vectorised;

const METHODS: [&str; 4] = ["sobol", "latin-hypercube", "random", "saltelli"];

/// A device draws 32 bits. Over a range of more than this many times its start, that is less than f32's precision.
const WIDEST_DRAWN_ON_DEVICE: f64 = 256.0;
/// With larger integers, the rounding of f64 could decide a draw.
const LARGEST_DRAWN_ON_DEVICE: f64 = (1 << 20) as f64;

/// What one coordinate of the sample decides.
pub(super) enum Factor {
    Listed(Listed),
    Real(ParameterId, Span),
    Integer(ParameterId, Span),
    Distributed(ParameterId, Distribution),
}

pub(super) struct Sample {
    method: &'static str,
    pub count: u64,
    seed: u64,
    sequence: Sequence,
    factors: Vec<Factor>,
}

impl Sample {
    pub fn read(table: &Entry, factors: Vec<Factor>) -> Result<Self> {
        table.allow_only(&["method", "count", "seed", "grid"])?;
        let method = METHODS[table.get("method").map_or(Ok(0), |method| method.choice(&METHODS))?];
        let count = table.require("count")?.integer(1..=MAX_DRAWS)?;
        let seed = table.get("seed").map_or(Ok(1), |seed| seed.integer(0..=i64::MAX as u64))?;
        if factors.is_empty() {
            return Err(table.error("`sample` has nothing to draw; give a parameter as { from = …, to = … }"));
        } else if 2 * factors.len() > MAX_DIMENSIONS {
            return Err(table.error(format!("`sample` can draw at most {} parameters", MAX_DIMENSIONS / 2)));
        }
        let sequence = match method {
            "latin-hypercube" => Sequence::LatinHypercube { count },
            "random" => Sequence::Random,
            _ => Sequence::sobol(2 * factors.len()),
        };
        Ok(Self { method, count, seed, sequence, factors })
    }

    pub fn is_saltelli(&self) -> bool {
        self.method == "saltelli"
    }

    /// The rows for each draw. Saltelli's are A, then A with each factor in turn from B, then B.
    fn block(&self) -> u64 {
        if self.is_saltelli() { self.factors.len() as u64 + 2 } else { 1 }
    }

    pub fn len(&self) -> u64 {
        self.count * self.block()
    }

    /// The parameters of each factor.
    pub fn factors(&self) -> Vec<Vec<ParameterId>> {
        let parameters = |factor: &Factor| match factor {
            Factor::Listed(listed) => listed.columns.iter().map(|(id, _)| *id).collect(),
            Factor::Real(id, _) | Factor::Integer(id, _) | Factor::Distributed(id, _) => vec![*id],
        };
        self.factors.iter().map(parameters).collect()
    }

    /// Each drawn parameter's values in the given rows of the sample.
    pub fn columns(&self, rows: &[u64]) -> Vec<(ParameterId, Vec<f64>)> {
        let mut columns = Vec::new();
        vectorised(
            #[inline(always)]
            || {
                for (number, factor) in self.factors.iter().enumerate() {
                    let mut units = self.units(number, rows);
                    match *factor {
                        Factor::Listed(ref listed) => {
                            let place = |unit: &f64| ((unit * listed.len as f64) as u64).min(listed.len - 1);
                            let drawn = |values: &Values| units.iter().map(|unit| values.get(place(unit))).collect();
                            columns.extend(listed.columns.iter().map(|(id, values)| (*id, drawn(values))));
                        }
                        Factor::Real(id, span) => {
                            for unit in &mut units {
                                *unit = span.at(*unit, 1.0);
                            }
                            columns.push((id, units));
                        }
                        Factor::Distributed(id, ref law) => {
                            columns.push((id, units.into_iter().map(|unit| law.quantile(unit)).collect()));
                        }
                        Factor::Integer(id, span) => {
                            // Each integer owns the stretch up to the next.
                            for unit in &mut units {
                                *unit = Span { to: span.to + 1.0, ..span }.at(*unit, 1.0).floor().min(span.to);
                            }
                            columns.push((id, units));
                        }
                    }
                }
            },
        );
        columns
    }

    /// The parameters that a device can draw by itself.
    pub fn draws(&self) -> Vec<(ParameterId, Draw)> {
        let is_few = |count: f64| (1.0..=Drawn::MAX_LISTED as f64).contains(&count);
        let drawn = |factor: &Factor| match *factor {
            Factor::Listed(ref listed) if is_few(listed.len as f64) => {
                let all = |values: &Values| Drawn::Among((0..listed.len).map(|index| values.get(index)).collect());
                listed.columns.iter().map(|(id, values)| (*id, all(values))).collect()
            }
            Factor::Real(id, Span { from, to, logarithmic: false })
                if SAFE_IN_F32.contains(&from) && from < to && to <= WIDEST_DRAWN_ON_DEVICE * from =>
            {
                vec![(id, Drawn::Between(from, to))]
            }
            Factor::Integer(id, Span { from, to, logarithmic: false })
                if is_few(to + 1.0 - from) && to <= LARGEST_DRAWN_ON_DEVICE =>
            {
                vec![(id, Drawn::Among((from as i64..=to as i64).map(|value| value as f64).collect()))]
            }
            _ => Vec::new(),
        };
        let mut draws = Vec::new();
        for (number, factor) in self.factors.iter().enumerate() {
            let coordinates =
                [number, number + self.factors.len()].map(|dimension| self.sequence.words(self.seed, dimension));
            // A row of a batch is added to a place in the sample, within 32 bits.
            let ([Some(in_a), Some(in_b)], Ok(rows)) = (coordinates, i32::try_from(self.len())) else { break };
            let (sample_rows, block, coordinates) = (rows as u32, self.block() as u32, [in_a, in_b]);
            let draw =
                |values| Draw { sample_rows, block, factor: number as u32, coordinates: coordinates.clone(), values };
            draws.extend(drawn(factor).into_iter().map(|(id, values)| (id, draw(values))));
        }
        draws
    }

    /// A factor's coordinate in each row.
    #[inline(always)]
    fn units(&self, factor: usize, rows: &[u64]) -> Vec<f64> {
        if !self.is_saltelli() {
            return self.sequence.coordinates(self.seed, factor, rows);
        }
        let (block, factors) = (self.block(), self.factors.len());
        let draws: Vec<u64> = rows.iter().map(|row| row / block).collect();
        let a = self.sequence.coordinates(self.seed, factor, &draws);
        let b = self.sequence.coordinates(self.seed, factor + factors, &draws);
        let is_from_b = |at: usize| [factor + 1, factors + 1].contains(&((rows[at] - draws[at] * block) as usize));
        (0..rows.len()).map(|at| if is_from_b(at) { b[at] } else { a[at] }).collect()
    }

    pub fn to_json(&self) -> Json {
        json!({ "method": self.method, "count": self.count, "seed": self.seed })
    }
}
