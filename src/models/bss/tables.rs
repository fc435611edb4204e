//! The `[[client]]` and `[[flow]]` tables: their names, and their other keys as `NAME_key` settings.

use super::cell::GroupSet;
use crate::contract::{Declaration, Setup};
use crate::error::{Error, Result};
use crate::input::{Entry, Value};
use crate::models::network::sections::{Names, own_name, tables};

const MAX_GROUPS: usize = 64;
const MAX_FLOWS: usize = 64;
const CLIENT_KEYS: [&str; 8] =
    ["count", "streams", "frame_error_prob", "phy", "mcs", "rssi_dbm", "distance_m", "wall_loss_db"];
const FLOW_KEYS: [&str; 8] = [
    "direction",
    "access_category",
    "traffic",
    "rate_mbps",
    "packet_bytes",
    "burst_packets",
    "max_batch",
    "batch_ratio",
];

pub(crate) struct Tables {
    pub group_names: Vec<String>,
    pub flow_names: Vec<String>,
    /// The groups whose clients have each flow.
    pub flow_groups: Vec<GroupSet>,
}

impl Tables {
    pub(super) fn read(setup: &Setup, model: &mut Declaration) -> Result<Self> {
        let (clients, flows) = (tables(setup, "client", MAX_GROUPS)?, tables(setup, "flow", MAX_FLOWS)?);
        if setup.listing && clients.is_empty() && flows.is_empty() {
            let flow_groups = vec![GroupSet::from_iter([0])];
            return Ok(Self { group_names: vec!["CLIENT".into()], flow_names: vec!["FLOW".into()], flow_groups });
        } else if clients.is_empty() || flows.is_empty() {
            return Err(Error::input("an access point needs a sweep file with a [[client]] and a [[flow]] table"));
        }
        let (groups, flow_names) = (Names::read("client", &clients)?, Names::read("flow", &flows)?);
        lift_keys(setup, model, ("client", &clients), &groups, &["name"], &CLIENT_KEYS)?;
        lift_keys(setup, model, ("flow", &flows), &flow_names, &["name", "client"], &FLOW_KEYS)?;
        let groups_of = |flow: &&Entry| match flow.get("client") {
            Some(entry) if entry.items().is_empty() => Err(entry.mismatch("a group, a list of groups, or \"*\"")),
            Some(entry) if !entry.items().iter().any(|item| item.text().is_ok_and(|text| text == "*")) => {
                Ok(groups.find_all(entry)?.into_iter().collect())
            }
            _ => Ok((0..clients.len()).collect()),
        };
        Ok(Self {
            flow_groups: flows.iter().map(groups_of).collect::<Result<_>>()?,
            group_names: groups.all().to_vec(),
            flow_names: flow_names.all().to_vec(),
        })
    }
}

/// Hands the planner the `keys` of a section's tables as settings, and the tables with only their `own` keys.
fn lift_keys(
    setup: &Setup,
    model: &mut Declaration,
    (section, tables): (&'static str, &[&Entry]),
    names: &Names,
    own: &[&str],
    keys: &[&str],
) -> Result<()> {
    let mut bare = Vec::new();
    for (&table, name) in tables.iter().zip(names.all()) {
        table.allow_only(&[own, keys].concat())?;
        for entry in table.entries()? {
            let Some(key) = keys.iter().find(|key| entry.is(key)) else { continue };
            let key = format!("{}_{key}", own_name(name));
            // As in a mesh, one value is a default, so that a table from a file can still be swept and searched.
            if matches!(entry.value, Value::List(_) | Value::Table(_)) || !setup.is_given(&key) {
                model.table_settings.push(Entry { key, ..entry.clone() });
            }
        }
        let kept = own.iter().filter_map(|&key| Some((key, table.get(key)?.to_json())));
        bare.push(kept.collect::<serde_json::Value>());
    }
    model.bare_sections.push((section, bare.into()));
    Ok(())
}
