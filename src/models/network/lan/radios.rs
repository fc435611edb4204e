//! The parameters of access points of 802.11n, ac, ax and be, and of the nodes under them.

use super::tree::{Role, Tree};
use crate::contract::{Choice, Declaration, Setup};
use crate::error::Result;
use crate::input::Entry;
use crate::models::dcf::airtime::Amendment;
use crate::models::network::sections::{own_name, own_parameter};
use crate::models::network::wlan::connection::McsParameters;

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
