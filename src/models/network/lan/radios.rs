//! Access points of 802.11n, ac, ax and be, and how each node on a channel sends.

use super::office::{Node, Office};
use super::tree::{Role, Tree};
use crate::contract::{Choice, Declaration, Points, Setup};
use crate::error::Result;
use crate::input::Entry;
use crate::models::dcf::airtime::Amendment;
use crate::models::dcf::objection::{Objection, check_first_point};
use crate::models::network::sections::{own_name, own_parameter};
use crate::models::network::wlan::connection::{Connection, McsParameters};

#[derive(Clone, Copy)]
pub(super) enum NodeRadio {
    /// An access point that is given by its MCS.
    AccessPoint(McsParameters),
    /// Any other node under such an access point. Each parameter is optional, and the guard is the access point's.
    Client(McsParameters),
}

impl NodeRadio {
    pub fn declare(
        setup: &Setup,
        model: &mut Declaration,
        (tree, place, table): (&Tree, usize, &Entry),
        parent: Option<Self>,
    ) -> Result<Option<Self>> {
        let name = &tree.names[place];
        let stated = McsParameters::KEYS.into_iter().find_map(|key| table.get(key));
        let is_swept = || McsParameters::KEYS.iter().any(|key| setup.is_given(&format!("{}_{key}", own_name(name))));
        let is_access_point = tree.roles[place] == Role::AccessPoint && (stated.is_some() || is_swept());
        let guard = match (parent, stated) {
            _ if is_access_point => None,
            (Some(Self::AccessPoint(parent)), _) => Some(parent.mode.guard_ns),
            (_, None) => return Ok(None),
            (_, Some(entry)) => {
                let rule = "is for an access point, and for the nodes under one that has an `mcs`";
                return Err(entry.error(format!("`{}` {rule}; `{name}` is neither", entry.key)));
            }
        };
        let mut ids = Vec::new();
        for template in McsParameters::templates() {
            let template = if is_access_point { template } else { template.optional() };
            ids.push(match (template.name.as_str(), table.get(&template.name), guard) {
                ("guard_ns", Some(entry), Some(_)) => return Err(entry.error("the access point sets `guard_ns`")),
                ("guard_ns", None, Some(guard)) => guard,
                ("phy", Some(entry), _) => {
                    let phy = entry.choice(&Amendment::ALL.iter().map(|(_, word)| *word).collect::<Vec<_>>())?;
                    own_parameter(model, name, None, template.default(phy as f64))?
                }
                _ => own_parameter(model, name, Some(table), template)?,
            });
        }
        let parameters = McsParameters::new(std::array::from_fn(|index| ids[index]));
        Ok(Some(if is_access_point { Self::AccessPoint(parameters) } else { Self::Client(parameters) }))
    }
}

impl Office {
    fn naming(&self, node: usize, mut objection: Objection) -> Objection {
        objection.reason = format!("`{}`: {}", &self.tree.names[node], objection.reason);
        objection
    }

    /// The best that an access point's radio can do.
    fn top_connection(&self, access_point: usize, points: &Points, row: usize) -> Result<Connection, Objection> {
        let Node { rate, radio, .. } = self.nodes[access_point];
        match radio {
            Some(NodeRadio::AccessPoint(_)) if !points.get(rate, row).is_nan() => {
                let reason = "give `mcs` or `rate_mbps`, not both; `link_mbps` is the rate of its cable";
                Err(self.naming(access_point, Objection::new(reason, &[rate])))
            }
            Some(NodeRadio::AccessPoint(radio)) => {
                radio.read(self.channel.payload_bits, points, row).map_err(|why| self.naming(access_point, why))
            }
            _ => Ok(Connection::FixedRate { rate_mbps: points.get(rate, row) }),
        }
    }

    /// How a node sends to its `access_point`: never faster than either can.
    pub fn connection(
        &self,
        node: usize,
        access_point: usize,
        points: &Points,
        row: usize,
    ) -> Result<Connection, Objection> {
        let (top, own) = (self.top_connection(access_point, points, row)?, &self.nodes[node]);
        let fixed_rate = points.get(own.link_rate, row);
        if let Some(NodeRadio::Client(radio)) = own.radio
            && !fixed_rate.is_nan()
            && let Some((key, id)) = radio.given(points, row).find(|(_, id)| *id != radio.mode.guard_ns)
        {
            let reason = format!("give a fixed rate or `{key}`, not both");
            return Err(self.naming(node, Objection::new(reason, &[own.link_rate, id])));
        }
        match (own.radio, self.nodes[access_point].radio) {
            (Some(NodeRadio::AccessPoint(radio) | NodeRadio::Client(radio)), Some(NodeRadio::AccessPoint(theirs)))
                if fixed_rate.is_nan() =>
            {
                radio.read_under(&theirs, points, row).map_err(|why| self.naming(node, why))
            }
            _ => Ok(Connection::FixedRate { rate_mbps: fixed_rate.min(top.rate_mbps()) }),
        }
    }

    /// A node's `rate_mbps`, or without one the rate of its radio.
    pub fn rate_mbps(&self, node: usize, points: &Points, row: usize) -> Result<f64, Objection> {
        Ok(match (points.get(self.nodes[node].rate, row), self.nodes[node].radio, self.tree.parents[node]) {
            (rate, None | Some(NodeRadio::Client(_)), _) if !rate.is_nan() => rate,
            (_, Some(NodeRadio::Client(_)), Some(parent)) => self.connection(node, parent, points, row)?.rate_mbps(),
            _ => self.top_connection(node, points, row)?.rate_mbps(),
        })
    }

    /// Refuses a sweep in which some radio breaks the same rule at every point.
    pub fn check_radios(&self, first: &Points) -> Result<(), String> {
        let check = |node: usize| match (self.nodes[node].radio, self.tree.parents[node]) {
            (Some(NodeRadio::AccessPoint(_)), _) => check_first_point(self.top_connection(node, first, 0), first),
            (Some(NodeRadio::Client(_)), Some(parent)) => {
                check_first_point(self.connection(node, parent, first, 0), first)
            }
            _ => Ok(()),
        };
        (0..self.nodes.len()).try_for_each(check)
    }
}
