//! From a questionnaire to each profile's load (the paper's (1) and (2)).

use crate::contract::{Declaration, Parameter, ParameterId, Points, Setup};
use crate::error::Result;
use crate::input::{Entry, Value};
use crate::models::network::sections::{Names, name_in, own_parameter, tables};

const MAX_APPLICATIONS: usize = 1000;
const MAX_PROFILES: usize = 10_000;
/// The answers 0, 0.25, 0.5, 0.75 and 1.
const WORDS: [&str; 5] = ["never", "rarely", "sometimes", "regularly", "often"];
/// Columns of a table of answers that are not applications.
const LABELS: [&str; 2] = ["person", "profile"];

pub(super) struct Questionnaire {
    pub profiles: Names,
    peaks: Vec<ParameterId>,
    /// For each profile, the mean answer for each application.
    usage: Vec<Vec<f64>>,
}

pub(super) fn peak_parameter() -> Parameter {
    Parameter::real("peak_mbps", "Mbit/s", "the load of someone who uses this application often")
}

impl Questionnaire {
    pub fn read(setup: &Setup, model: &mut Declaration) -> Result<Self> {
        let (classes, groups) =
            (tables(setup, "application", MAX_APPLICATIONS)?, tables(setup, "profile", MAX_PROFILES)?);
        let (applications, profiles) = (Names::read("application", &classes)?, Names::read("profile", &groups)?);
        let mut peaks = Vec::new();
        for (table, name) in classes.iter().zip(applications.all()) {
            table.allow_only(&["name", "peak_mbps"])?;
            peaks.push(own_parameter(model, name, Some(table), peak_parameter())?);
        }
        let usage =
            groups.iter().zip(profiles.all()).map(|(table, name)| mean_answers(table, name, &applications, &profiles));
        Ok(Self { usage: usage.collect::<Result<_>>()?, profiles, peaks })
    }

    /// In Mbit/s.
    pub fn profile_loads(&self, points: &Points, row: usize) -> Vec<f64> {
        let load =
            |usage: &Vec<f64>| usage.iter().zip(&self.peaks).map(|(share, &peak)| share * points.get(peak, row)).sum();
        self.usage.iter().map(load).collect()
    }
}

fn mean_answers(table: &Entry, name: &str, applications: &Names, profiles: &Names) -> Result<Vec<f64>> {
    let fault = |fault: &str| table.error(format!("the profile `{name}` {fault}"));
    table.allow_only(&["name", "answers", "rows"])?;
    let answers = match (table.get("answers"), table.get("rows")) {
        (Some(answers), None) => answers.get("rows").unwrap_or(answers),
        (None, Some(rows)) => rows,
        _ => return Err(fault("needs either `answers` or a `file` of them")),
    };
    let is_one_person = answers.items().iter().any(|item| !matches!(item.value, Value::List(_) | Value::Table(_)));
    let people = if is_one_person { std::slice::from_ref(answers) } else { answers.items() };
    let (mut sums, mut count) = (vec![0.0; applications.all().len()], 0.0);
    for person in people {
        // One file can hold the people of several profiles.
        let own_profile = person.get("profile").map(name_in).transpose()?;
        if own_profile.is_none_or(|own| profiles.position(&own) == profiles.position(name)) {
            sums.iter_mut().zip(read_person(person, applications)?).for_each(|(sum, answer)| *sum += answer);
            count += 1.0;
        } else if let Some(entry) = person.get("profile") {
            profiles.find(entry)?;
        }
    }
    if count == 0.0 { Err(fault("has no answers")) } else { Ok(sums.iter().map(|sum| sum / count).collect()) }
}

/// A list in the applications' order, or a table by their names.
fn read_person(person: &Entry, applications: &Names) -> Result<Vec<f64>> {
    let expected = applications.all().len();
    let Ok(entries) = person.entries() else {
        let found = person.items().len();
        if found != expected {
            return Err(person.error(format!("there are {found} answers here for {expected} applications")));
        }
        return person.items().iter().map(read_answer).collect();
    };
    let mut answers = vec![None; expected];
    for entry in entries {
        match applications.position(&entry.key).or_else(|| applications.position(&entry.key.replace(' ', "_"))) {
            Some(place) => answers[place] = Some(read_answer(entry)?),
            None if LABELS.iter().any(|label| entry.is(label)) => {}
            None => {
                let mut error = entry.error(applications.unknown(&entry.key));
                // A column of names, dates or remarks may be left out, but not one of answers.
                error.stray_key = read_answer(entry).is_err().then(|| entry.key.as_str().into());
                return Err(error);
            }
        }
    }
    let missing = |name: &String| person.error(format!("there is no answer here for `{name}`"));
    answers.into_iter().zip(applications.all()).map(|(answer, name)| answer.ok_or_else(|| missing(name))).collect()
}

fn read_answer(entry: &Entry) -> Result<f64> {
    let is_step = |&step: &usize| {
        entry.number().is_ok_and(|number| number == step as f64 / 4.0)
            || entry.text().is_ok_and(|word| word.eq_ignore_ascii_case(WORDS[step]))
    };
    let step = (0..WORDS.len()).find(is_step);
    step.map(|step| step as f64 / 4.0)
        .ok_or_else(|| entry.mismatch(&format!("0, 0.25, 0.5, 0.75 or 1 ({})", WORDS.join(", "))))
}
