//! `[columns]`: the user's own outputs. An expression that uses one has it spelled out, so searches need not know them.

use super::variables::check_name;
use crate::contract::Kind;
use crate::error::{Error, Result};
use crate::expression::{Expression, Variable};
use crate::input::Entry;

const MAX_COLUMNS: usize = 256;

#[derive(Clone)]
pub(crate) struct Computed {
    pub name: String,
    pub kind: Kind,
    pub expression: Expression,
}

/// The columns that have been read, and those that still wait for a name that they use.
pub(super) struct Columns<'a> {
    entries: &'a [Entry],
    read: Vec<Computed>,
}

impl<'a> Columns<'a> {
    pub fn new(table: Option<&'a Entry>) -> Result<Self> {
        let entries = table.map_or(Ok(&[][..]), Entry::entries)?;
        if let Some(table) = table.filter(|_| entries.len() > MAX_COLUMNS) {
            return Err(table.error(format!("`columns` has more than the limit of {MAX_COLUMNS}")));
        }
        entries.iter().try_for_each(check_name)?;
        Ok(Self { entries, read: Vec::new() })
    }

    /// `known`, and after them the columns that have been read.
    pub fn after<'b>(&'b self, known: &[Variable<'b>]) -> Vec<Variable<'b>> {
        let own = |column: &'b Computed| Variable {
            name: &column.name,
            kind: &column.kind,
            meaning: Some(&column.expression),
        };
        known.iter().cloned().chain(self.read.iter().map(own)).collect()
    }

    /// Reads those that use only `known` names and each other, in any order. Gives the fault of one that is left.
    pub fn read(&mut self, known: &[Variable]) -> Option<Error> {
        loop {
            let (before, mut fault) = (self.read.len(), None);
            for entry in self.entries {
                if self.read.iter().all(|column| column.name != entry.key) {
                    match self.parse(entry, known) {
                        Ok(column) => self.read.push(column),
                        Err(error) => fault = fault.or(Some(error)),
                    }
                }
            }
            if self.read.len() == before {
                return fault;
            }
        }
    }

    fn parse(&self, entry: &Entry, known: &[Variable]) -> Result<Computed> {
        if known.iter().any(|variable| entry.is(variable.name)) {
            return Err(entry.error(format!("there is a `{}` already; choose another name for the column", entry.key)));
        }
        let expression = Expression::parse(entry.text()?, &self.after(known), None, &entry.location)?;
        let kind = if expression.is_condition() { Kind::Flag } else { Kind::Real };
        Ok(Computed { name: entry.key.clone(), kind, expression })
    }

    /// Those that have been read, in the sweep's order.
    pub fn all(&self) -> Vec<Computed> {
        self.entries
            .iter()
            .filter_map(|entry| self.read.iter().find(|column| column.name == entry.key))
            .cloned()
            .collect()
    }
}
