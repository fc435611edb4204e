//! Stored rows as columns of numbers: filtered, with text as indices into a list of its names.

use std::collections::HashMap;

use arrow_array::cast::AsArray;
use arrow_schema::DataType;

use super::factors::{ALL_PARAMETERS, is_named};
use crate::contract::{Column, Kind};
use crate::error::{Error, Location, Result};
use crate::expression::{Expression, Variable, truth};
use crate::input::numbers;
use crate::reader::ResultReader;

const MAX_NAMES: usize = 100_000;

pub(super) struct Series {
    pub name: String,
    /// `None` unless a footer describes the column.
    pub unit: Option<String>,
    pub kind: Kind,
    indices: HashMap<String, usize>,
}

pub(super) struct Source<'a> {
    pub stored: &'a ResultReader,
    pub series: Vec<Series>,
    /// The filter, and the series behind each of its variables.
    filter: Option<(Expression, Vec<Option<usize>>)>,
}

impl<'a> Source<'a> {
    pub fn new(stored: &'a ResultReader) -> Self {
        Self { stored, series: Vec::new(), filter: None }
    }

    /// Adds a column to those that are read, and returns its place among them.
    pub fn add(&mut self, name: &str) -> Result<usize> {
        let field = self.stored.field(name)?;
        if let Some(known) = self.series.iter().position(|series| series.name == *field.name()) {
            return Ok(known);
        }
        let name = field.name().clone();
        let takes_none =
            ALL_PARAMETERS.iter().any(|parameter| parameter.kind == Kind::Limit && is_named(&name, parameter));
        let mut indices = HashMap::new();
        let kind = match field.data_type() {
            DataType::Float64 | DataType::Int64 if takes_none => Kind::Limit,
            DataType::Float64 => Kind::Real,
            DataType::Int64 => Kind::Integer,
            DataType::Boolean => Kind::Flag,
            DataType::Utf8 => Kind::choice(self.names_in(&name, &mut indices)?),
            _ => return Err(Error::input(format!("`{name}` is neither a number nor text, so it cannot be used here"))),
        };
        let unit = self
            .stored
            .members()
            .iter()
            .find_map(|member| member.footer().ok()?.units[&name].as_str())
            .map(String::from);
        self.series.push(Series { name, unit, kind, indices });
        Ok(self.series.len() - 1)
    }

    fn names_in(&self, column: &str, indices: &mut HashMap<String, usize>) -> Result<Vec<String>> {
        // A filter may ask about a status that no row has.
        let mut names: Vec<String> = crate::contract::Status::ALL
            .iter()
            .filter(|_| column == "status")
            .map(|status| status.name().into())
            .collect();
        indices.extend(names.iter().cloned().zip(0..));
        self.stored.read(&[column], |batch| {
            for text in batch.column(0).as_string::<i32>().iter().flatten() {
                if !indices.contains_key(text) {
                    indices.insert(text.to_owned(), names.len());
                    names.push(text.to_owned());
                }
            }
            match names.len() > MAX_NAMES {
                true => Err(Error::input(format!("`{column}` has more than the limit of {MAX_NAMES} different texts"))),
                false => Ok(()),
            }
        })?;
        Ok(names)
    }

    pub fn filter_by(&mut self, text: &str) -> Result<()> {
        let fields = self.stored.schema.fields();
        let words: Vec<&str> = text.split(|c: char| !c.is_alphanumeric() && c != '_').collect();
        let mut mentioned =
            |name: &str| words.iter().any(|word| word.eq_ignore_ascii_case(name)).then(|| self.add(name)).transpose();
        let places = fields.iter().map(|field| mentioned(field.name())).collect::<Result<Vec<_>>>()?;
        let kind = |place: &Option<usize>| place.map_or(&Kind::Real, |place| &self.series[place].kind);
        let variables: Vec<Variable> = fields
            .iter()
            .zip(&places)
            .map(|(field, place)| Variable { name: field.name(), kind: kind(place), meaning: None })
            .collect();
        let flag = Location::new("--where");
        let filter = Expression::parse(text, &variables, None, &flag).map_err(|error| {
            words.iter().find_map(|word| self.stored.held_constant(word)).map_or(error, |error| error.at(&flag))
        })?;
        self.filter = Some((filter, places));
        Ok(())
    }

    /// Gives `visit` each row that passes the filter, with a value for each series.
    pub fn for_each(&self, mut visit: impl FnMut(&[f64]) -> Result<()>) -> Result<()> {
        self.for_each_numbered(|_, row| visit(row))
    }

    /// Also gives each row's place among all that are stored.
    pub fn for_each_numbered(&self, mut visit: impl FnMut(u64, &[f64]) -> Result<()>) -> Result<()> {
        let mut first = 0;
        let names: Vec<&str> = self.series.iter().map(|series| series.name.as_str()).collect();
        self.stored.read(&names, |batch| {
            let convert = |(series, array): (&Series, &arrow_array::ArrayRef)| match series.kind {
                Kind::Choice(_) => {
                    let index = |text: Option<&str>| {
                        text.and_then(|text| series.indices.get(text)).map_or(f64::NAN, |&index| index as f64)
                    };
                    array.as_string::<i32>().iter().map(index).collect()
                }
                Kind::Limit => numbers(array).into_iter().map(|value| value.min(f64::INFINITY)).collect(),
                _ => numbers(array),
            };
            let columns: Vec<Vec<f64>> = self.series.iter().zip(batch.columns()).map(convert).collect();
            let verdicts = self.filter.as_ref().map_or(Column::Constant(1.0), |(filter, places)| {
                let fetch = |variable: usize| {
                    places[variable].map_or(Column::Constant(f64::NAN), |place| Column::Varying(columns[place].clone()))
                };
                filter.evaluate(batch.num_rows(), &fetch)
            });
            let mut values = vec![0.0; columns.len()];
            for row in (0..batch.num_rows()).filter(|&row| truth(verdicts.get(row)) == Some(true)) {
                values.iter_mut().zip(&columns).for_each(|(value, column)| *value = column[row]);
                visit(first + row as u64, &values)?;
            }
            first += batch.num_rows() as u64;
            Ok(())
        })
    }
}
