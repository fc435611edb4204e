//! The named shapes of traffic: those built in, and a sweep's `[traffic.NAME]` tables.

use std::sync::Arc;

use super::process::MAX_PHASES;
use super::replay::Replay;
use super::shape::{Shape, Source};
use super::typed::Reader;
use crate::error::{Location, Result, shortened, unknown};
use crate::input::{Entry, Value};

const KINDS: [&str; 7] = ["bmap", "mmpp", "phase-type", "batch-modulated", "on-off", "superposition", "trace"];
/// The most sources in one superposition, and the deepest that superpositions nest.
const MAX_PARTS: usize = 64;

pub(crate) struct Library {
    pub names: Vec<String>,
    /// One for each name.
    pub shapes: Vec<Shape>,
}

impl Library {
    /// `section` is the sweep's `traffic` table. No definition may take one of the `reserved` names.
    pub fn read(section: Option<&Entry>, reserved: &[&str], warnings: &mut Vec<String>) -> Result<Self> {
        let built_in = Entry::parse(include_str!("built_in.toml"), &Location::new("built-in traffic"))?;
        let built_in = built_in.entries()?;
        let typed = section.map_or(Ok(&[][..]), |section| match section.value {
            Value::Text(_) => Err(section.error("`traffic` is a parameter, so it goes under [parameters]")),
            _ => section.entries(),
        })?;
        for table in typed {
            let name = shortened(&table.key);
            if !matches!(table.value, Value::Table(_)) {
                return Err(table.error(format!("`{name}` must stand in a table with a name, such as [traffic.film]")));
            } else if built_in.iter().any(|other| other.is(&table.key)) || reserved.iter().any(|word| table.is(word)) {
                return Err(table.error(format!("the traffic `{name}` is built in; choose another name")));
            }
        }
        let tables: Vec<&Entry> = built_in.iter().chain(typed).collect();
        let mut shelf = Shelf { shapes: vec![None; tables.len()], tables: &tables, built_in: built_in.len(), warnings };
        let shapes = (0..tables.len()).map(|index| shelf.shape(index, &mut Vec::new())).collect::<Result<_>>()?;
        Ok(Self { names: tables.iter().map(|table| table.key.clone()).collect(), shapes })
    }
}

/// Reads each table once, in whatever order superpositions ask for them.
struct Shelf<'a> {
    tables: &'a [&'a Entry],
    /// How many of the first tables are built in.
    built_in: usize,
    shapes: Vec<Option<Shape>>,
    warnings: &'a mut Vec<String>,
}

impl Shelf<'_> {
    /// `waiting` holds the superpositions that need this shape.
    fn shape(&mut self, index: usize, waiting: &mut Vec<usize>) -> Result<Shape> {
        if let Some(shape) = &self.shapes[index] {
            return Ok(shape.clone());
        }
        let table = self.tables[index];
        let mut reader = Reader { table, warnings: self.warnings };
        let alone = |source: Source| Shape { own_rate: source.own_rate(), parts: vec![(1.0, source)], replay: None };
        let mut shape = match KINDS[table.require("kind")?.choice(&KINDS)?] {
            "bmap" => alone(reader.bmap()?),
            "mmpp" => alone(reader.mmpp()?),
            "phase-type" => alone(reader.phase_type()?),
            "batch-modulated" => alone(reader.batch_modulated()?),
            "on-off" => alone(reader.on_off()?),
            "trace" => trace(table)?,
            _ => self.superposition(index, waiting)?,
        };
        if index < self.built_in {
            shape.own_rate = None;
        }
        self.shapes[index] = Some(shape.clone());
        Ok(shape)
    }

    fn superposition(&mut self, index: usize, waiting: &mut Vec<usize>) -> Result<Shape> {
        let table = self.tables[index];
        let reader = Reader { table, warnings: &mut Vec::new() };
        reader.allow_only(&["of", "shares"])?;
        let of = table.require("of")?;
        if waiting.contains(&index) {
            return Err(reader.error(of, "it is a superposition of itself"));
        } else if waiting.len() == MAX_PARTS || !(1..=MAX_PARTS).contains(&of.items().len()) {
            return Err(
                reader.error(of, format!("`of` must name 1 to {MAX_PARTS} sources, nested no deeper than that"))
            );
        }
        waiting.push(index);
        let mut members = Vec::new();
        for item in of.items() {
            let name = item.text()?;
            let known = self.tables.iter().map(|table| table.key.as_str());
            let found = self.tables.iter().position(|table| table.is(name));
            members.push(self.shape(found.ok_or_else(|| item.error(unknown("traffic", name, known)))?, waiting)?);
        }
        waiting.pop();
        if members.iter().any(|member| member.replay.is_some()) {
            return Err(
                reader.error(of, "a trace cannot be part of a superposition; `airsweep fit` makes traffic that can")
            );
        }

        let own_rates: Option<Vec<f64>> = members.iter().map(|member| member.own_rate).collect();
        let shares = match table.get("shares") {
            Some(_) => reader.vector("shares", members.len())?.as_slice().to_vec(),
            None => own_rates.clone().unwrap_or_else(|| vec![1.0; members.len()]),
        };
        let total: f64 = shares.iter().sum();
        if total == 0.0 {
            return Err(reader.error(table, "its `shares` are all 0"));
        }
        let mut parts = Vec::new();
        for (share, member) in shares.into_iter().zip(members).filter(|(share, _)| *share > 0.0) {
            parts.extend(member.parts.into_iter().map(|(inner, source)| (inner * share / total, source)));
        }
        let shape = Shape { parts, own_rate: own_rates.map(|rates| rates.iter().sum()), replay: None };
        if shape.parts.len() > MAX_PARTS {
            Err(reader.error(of, format!("it has more than the limit of {MAX_PARTS} sources")))
        } else if shape.phases() > MAX_PHASES {
            Err(reader.error(of, format!("it has {} phases, above the limit of {MAX_PHASES}", shape.phases())))
        } else {
            Ok(shape)
        }
    }
}

/// The planner has read it. A stored result's model is declared from the digest alone, and is never solved.
fn trace(table: &Entry) -> Result<Shape> {
    let replay = Replay::new(match table.get("contents").map(|contents| &contents.value) {
        Some(Value::Trace { recording, .. }) => recording.clone(),
        Some(_) => Arc::default(),
        None => return Err(table.error("a trace must be named in the sweep itself, by its `kind` and its `file`")),
    });
    Ok(Shape { parts: Vec::new(), own_rate: Some(replay.arrival_rate()), replay: Some(Arc::new(replay)) })
}
