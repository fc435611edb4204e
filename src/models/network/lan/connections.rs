//! How each node on a channel sends.

use super::office::{Node, Office};
use super::radios::NodeRadio;
use crate::contract::Points;
use crate::models::dcf::objection::{Objection, check_first_point};
use crate::models::network::wlan::connection::Connection;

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
