//! The models. Each lives in its own folder and has one line in its family's list.

mod bmap;
mod bss;
mod dcf;
mod delays;
pub(crate) mod network;
mod numerics;
pub(crate) mod own;
pub(crate) mod simulation;
pub(crate) mod traffic;

use std::sync::LazyLock;

use crate::contract::Definition;

pub(crate) static MODELS: LazyLock<Vec<&Definition>> = LazyLock::new(|| {
    [dcf::MODELS, bss::MODELS, traffic::MODELS, bmap::MODELS, simulation::MODELS, network::MODELS].concat()
});
