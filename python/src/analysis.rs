//! The commands that solve no sweep. Each gives JSON, but for `pareto`, which gives rows.

use std::path::PathBuf;

use airsweep::{
    Check, FitOptions, ModelInfo, Options, Pareto, Sensitivity, SensitivityMethod, Trace, TraceOptions, Verification,
};
use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use serde_json::json;

use crate::errors::{bad_input, guarded};
use crate::job::Job;
use crate::settings::Settings;
use crate::table::Table;

/// The first of `results`, and the others.
fn results(settings: &Settings<'_>) -> PyResult<(PathBuf, Vec<PathBuf>)> {
    let mut paths = settings.require::<Vec<PathBuf>>("results")?.into_iter();
    Ok((paths.next().ok_or_else(|| bad_input("`results` is empty"))?, paths.collect()))
}

/// Calls a builder's method with each name in a setting.
fn with_each<B>(settings: &Settings<'_>, builder: B, name: &str, method: fn(B, &str) -> B) -> PyResult<B> {
    Ok(settings.require::<Vec<String>>(name)?.iter().map(String::as_str).fold(builder, method))
}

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
    let (first, others) = results(&settings)?;
    let study = Sensitivity::new(first, &settings.require::<String>("output")?)
        .method(settings.choice("method", &methods)?)
        .log(settings.require("log")?);
    let study = with_each(&settings, others.into_iter().fold(study, Sensitivity::and), "inputs", Sensitivity::input)?;
    let (chart, overwrite) = (settings.get::<PathBuf>("chart")?, settings.require("overwrite")?);
    Job::start(Options::default(), move |context| {
        let ranking = study.run()?;
        context.warn_of(&ranking.warnings);
        chart.iter().try_for_each(|path| ranking.save_chart(path, overwrite))?;
        Ok(json!(ranking.effects).to_string())
    })
}

#[pyfunction]
pub fn pareto(settings: Settings<'_>) -> PyResult<Job> {
    let (first, others) = results(&settings)?;
    let mut pareto = others.into_iter().fold(Pareto::new(first), Pareto::and);
    pareto = with_each(&settings, pareto, "maximize", Pareto::maximize)?;
    pareto = with_each(&settings, pareto, "minimize", Pareto::minimize)?;
    pareto = with_each(&settings, pareto, "by", Pareto::by)?;
    pareto = settings.apply(pareto, "where", |pareto, condition: String| pareto.filter(&condition))?;
    let (out, overwrite) = (settings.get::<PathBuf>("out")?, settings.require("overwrite")?);
    Job::start(Options::default(), move |context| {
        let front = pareto.run()?;
        context.warn_of(&front.warnings);
        out.iter().try_for_each(|path| front.save(path, overwrite))?;
        Ok(Table::new(front.rows.schema(), vec![front.rows]))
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
