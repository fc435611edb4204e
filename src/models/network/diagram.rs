//! A mesh or a LAN as `plot` draws it: its nodes, its links, and what each kind of row is about.

use serde_json::Value as Json;

use super::{lan, mesh};
use crate::contract::{Definition, Setup};
use crate::error::{Location, Result};
use crate::input::Entry;

pub(crate) struct Diagram {
    pub names: Vec<String>,
    pub arrangement: Arrangement,
    pub links: Vec<[usize; 2]>,
    /// For each node.
    pub are_down: Vec<bool>,
    /// Each parameter that names what a row is about, such as `flow`, and the parts that it can name.
    pub subjects: Vec<(&'static str, Vec<Part>)>,
}

pub(crate) enum Arrangement {
    /// Seen from above, for the nodes that have one.
    Positions(Vec<Option<[f64; 2]>>),
    Parents(Vec<Option<usize>>),
}

/// A node, flow or medium, and where its value is shown.
pub(crate) struct Part {
    pub name: String,
    pub node: usize,
    pub hops: Vec<Hop>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Hop {
    pub from: usize,
    pub to: usize,
    pub is_one_way: bool,
}

impl Diagram {
    /// The parameters on which a diagram depends.
    pub const SETTINGS: [&str; 2] = ["range_m", "time_s"];

    pub fn check_model(model: &Definition, source: &Location) -> Result<()> {
        match model.name {
            "mesh" | "mesh-sim" | "lan" => Ok(()),
            other => Err(source.error(format!(
                "`{other}` has no network to draw, as mesh, mesh-sim and lan do; name two columns with -x and -y"
            ))),
        }
    }

    /// Of a resolved sweep, at these values of [`Self::SETTINGS`], each NaN if it is not given.
    pub fn of(model: &Definition, sweep: &Json, [range_m, time_s]: [f64; 2], source: &Location) -> Result<Self> {
        let section = |&key: &&'static str| Some((key, Entry::from_json(key, sweep.get(key)?, source)));
        let sections: Vec<_> = model.sections.iter().filter_map(section).collect();
        let sections = sections.iter().map(|(key, section)| (*key, section)).collect();
        let setup = Setup { sections, listing: true, ..Setup::default() };
        if model.name == lan::DEFINITION.name {
            lan::diagram::of(&setup)
        } else {
            mesh::diagram::of(&setup, range_m, time_s)
        }
    }
}
