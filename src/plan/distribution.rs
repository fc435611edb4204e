//! Inputs of a sample that are not uniform.

use serde_json::{Value as Json, json};
use statrs::distribution::{ContinuousCDF, Normal, Triangular};

use crate::contract::Parameter;
use crate::error::Result;
use crate::input::{Entry, number_json};

const NAMES: [&str; 3] = ["normal", "lognormal", "triangular"];

#[derive(Clone)]
enum Law {
    /// Of the value, or of its logarithm: `centre` + `scale`·z, for a standard normal z.
    Normal {
        centre: f64,
        scale: f64,
        is_logarithm: bool,
    },
    Triangular(Triangular),
}

#[derive(Clone)]
pub(super) struct Distribution {
    law: Law,
    /// The ends that it is truncated to, and the law's distribution function there.
    ends: [f64; 2],
    shares: [f64; 2],
    is_whole: bool,
}

impl Distribution {
    /// With its plain form for the footer.
    pub fn read(table: &Entry, parameter: &Parameter) -> Result<(Self, Json)> {
        let (name, of) = (NAMES[table.require("distribution")?.choice(&NAMES)?], &parameter.name);
        if !parameter.kind.is_numeric() {
            return Err(table.error(parameter.refusal("a distribution")));
        }
        let keys: &[&str] = if name == "triangular" { &["from", "mode", "to"] } else { &["mean", "std", "from", "to"] };
        table.allow_only(&[&["distribution"], keys].concat())?;
        let mut json = json!({ "distribution": name });
        for (&key, entry) in keys.iter().filter_map(|key| Some((key, table.get(key)?))) {
            let finite = Some(entry.number()?).filter(|number| number.is_finite());
            json[key] = number_json(finite.ok_or_else(|| entry.mismatch("a finite number"))?);
        }
        let number = |key: &str| table.require(key)?.number();
        let ends = [json["from"].as_f64().unwrap_or(f64::NEG_INFINITY), json["to"].as_f64().unwrap_or(f64::INFINITY)];
        let fault = |rule: &str| table.error(format!("the {name} distribution of `{of}` needs {rule}"));
        if ends[0] >= ends[1] {
            return Err(fault("`from` below `to`"));
        }
        let is_whole = parameter.kind.is_whole();
        if name == "triangular" {
            let law = Triangular::new(number("from")?, number("to")?, number("mode")?);
            let law = Law::Triangular(law.map_err(|_| fault("its `mode` between `from` and `to`"))?);
            return Ok((Self { law, ends, shares: [0.0, 1.0], is_whole }, json));
        }

        let (mean, std, is_logarithm) = (number("mean")?, number("std")?, name == "lognormal");
        if std <= 0.0 || (is_logarithm && mean <= 0.0) {
            return Err(fault(if is_logarithm { "a `mean` and a `std` above 0" } else { "a `std` above 0" }));
        }
        let variance = libm::log1p((std / mean).powi(2));
        let (centre, scale) =
            if is_logarithm { (libm::log(mean) - variance / 2.0, variance.sqrt()) } else { (mean, std) };
        let scores = ends.map(|end| (if is_logarithm { libm::log(end.max(0.0)) } else { end } - centre) / scale);
        // Shares near 1 have few digits, so a stretch of the upper tail is drawn as its mirror image.
        let sign = if scores[0] > 0.0 { -1.0 } else { 1.0 };
        let shares = scores.map(|score| Normal::standard().cdf(sign * score));
        if !(shares[1] - shares[0]).is_normal() {
            return Err(fault("`from` and `to` nearer to its `mean`"));
        }
        Ok((Self { law: Law::Normal { centre, scale: sign * scale, is_logarithm }, ends, shares, is_whole }, json))
    }

    /// The value that `unit` of the draws lie below. An integer is the nearest one.
    pub fn quantile(&self, unit: f64) -> f64 {
        let [low, high] = self.shares;
        let share = (low + unit.max(f64::EPSILON) * (high - low)).clamp(f64::MIN_POSITIVE, 1.0 - f64::EPSILON);
        let value = match self.law {
            Law::Triangular(law) => law.inverse_cdf(share),
            Law::Normal { centre, scale, is_logarithm } => {
                let value = centre + scale * Normal::standard().inverse_cdf(share);
                if is_logarithm { libm::exp(value) } else { value }
            }
        };
        let [from, to] = self.ends;
        if self.is_whole { value.round().max(from.ceil()).min(to.floor()) + 0.0 } else { value.clamp(from, to) }
    }
}
