//! The commands that solve no sweep. Each gives JSON.

use std::path::PathBuf;

use airsweep::{
    Check, FitOptions, ModelInfo, Options, Sensitivity, SensitivityMethod, Trace, TraceOptions, Verification,
};
use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use serde_json::json;

use crate::errors::guarded;
use crate::job::Job;
use crate::settings::Settings;

#[pyfunction]
pub fn models(name: Option<&str>) -> PyResult<String> {
    guarded(|| Ok(if let Some(name) = name { json!(ModelInfo::named(name)?) } else { json!(airsweep::models()?) }))
        .map(|found| found.to_string())
}

#[pyfunction]
pub fn verify(settings: Settings<'_>) -> PyResult<Job> {
    let (path, deep) = (settings.require::<PathBuf>("results")?, settings.require("deep")?);
    Job::start(Options::default(), move |_| {
        let found = if deep { Verification::deep(path) } else { Verification::of(path) }?;
        let Verification { rows, parts, faults, notes, .. } = &found;
        Ok(json!({ "whole": found.is_whole(), "rows": rows, "parts": parts, "faults": faults, "notes": notes })
            .to_string())
    })
}

#[pyfunction]
pub fn sensitivity(settings: Settings<'_>) -> PyResult<Job> {
    let methods = [
        ("auto", SensitivityMethod::Auto),
        ("design", SensitivityMethod::Design),
        ("given-data", SensitivityMethod::GivenData),
    ];
    let study = Sensitivity::new(settings.require::<PathBuf>("results")?, &settings.require::<String>("output")?)
        .method(settings.choice("method", &methods)?)
        .log(settings.require("log")?);
    let (chart, overwrite) = (settings.get::<PathBuf>("chart")?, settings.require("overwrite")?);
    Job::start(Options::default(), move |context| {
        let ranking = study.run()?;
        context.warn_of(&ranking.warnings);
        chart.iter().try_for_each(|path| ranking.save_chart(path, overwrite))?;
        Ok(json!(ranking.effects).to_string())
    })
}

#[pyfunction]
pub fn check(settings: Settings<'_>) -> PyResult<Job> {
    let check = Check::new(settings.require::<PathBuf>("results")?)
        .rows(settings.require("rows")?)
        .seconds(settings.require("seconds")?)
        .seed(settings.require("seed")?);
    let check = settings.apply(check, "replications", Check::replications)?;
    Job::start(settings.options()?, move |context| {
        let report = check.run(&context.options)?;
        context.warn_of(&report.warnings);
        Ok(json!(report).to_string())
    })
}

/// Fits the array `times`, or else the file `trace` of the settings.
#[pyfunction]
pub fn fit(py: Python<'_>, times: Option<PyBuffer<f64>>, settings: Settings<'_>) -> PyResult<Job> {
    let reading = reading(&settings)?;
    let times = times.map(|times| times.to_vec(py)).transpose()?.unwrap_or_default();
    let (path, out) = (settings.get::<PathBuf>("trace")?, settings.get::<PathBuf>("out")?);
    let overwrite = settings.require("overwrite")?;
    let mut wanted = FitOptions::new(settings.require("phases")?)
        .starts(settings.require("starts")?)
        .max_steps(settings.require("max_steps")?)
        .seed(settings.require("seed")?);
    wanted = settings.apply_word(wanted, "match", FitOptions::matching)?;
    wanted = settings.apply_word(wanted, "kind", FitOptions::kind)?;
    Job::start(settings.options()?, move |context| {
        let trace = path.map_or_else(|| Trace::from_times(&times, &reading), |path| Trace::read(path, &reading))?;
        context.warn_of(trace.warnings());
        let fit = trace.fit(&wanted, &context.options)?;
        context.warn_of(&fit.warnings[trace.warnings().len()..]);
        out.iter().try_for_each(|path| fit.save(path, overwrite))?;
        let mut fields = json!(fit);
        fields["comparison"] = fit.comparison().into();
        fields["toml"] = fit.to_toml().into();
        Ok(fields.to_string())
    })
}

fn reading(settings: &Settings<'_>) -> PyResult<TraceOptions> {
    type Method = fn(TraceOptions, String) -> TraceOptions;
    let texts: [(&str, Method); 7] = [
        ("time_column", TraceOptions::time_column),
        ("size_column", TraceOptions::size_column),
        ("address", TraceOptions::address),
        ("source", TraceOptions::source),
        ("destination", TraceOptions::destination),
        ("protocol", TraceOptions::protocol),
        ("queue", TraceOptions::queue),
    ];
    let mut reading = TraceOptions::default();
    for (name, method) in texts {
        reading = settings.apply(reading, name, method)?;
    }
    reading = settings.apply_word(reading, "times", TraceOptions::times)?;
    reading = settings.apply_word(reading, "unit", TraceOptions::unit)?;
    reading = settings.apply(reading, "frame_bytes", TraceOptions::frame_bytes)?;
    reading = settings.apply(reading, "size_bins", TraceOptions::size_bins)?;
    reading = settings.apply(reading, "port", TraceOptions::port)?;
    settings.apply(reading, "first", TraceOptions::first)
}
