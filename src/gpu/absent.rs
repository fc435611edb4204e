//! Stands in for this folder in a build without the feature `gpu`, in which there is no adapter and so no device.

mod served;
mod usage;

use std::marker::PhantomData;

pub(crate) use served::{Kernel, Served};
pub(crate) use usage::Usage;

use crate::contract::{Declaration, Ending, Goal, OutputId, Pattern, Points, Results, Shader};
use crate::error::Result;

pub(crate) enum Adapter {}

impl Adapter {
    pub fn is_hardware(&self) -> bool {
        match *self {}
    }
}

pub(crate) fn adapters() -> Vec<Adapter> {
    Vec::new()
}

pub(crate) fn hardware_adapter() -> Option<Adapter> {
    None
}

pub(crate) struct Task<'a>(PhantomData<&'a ()>);

impl Task<'_> {
    pub fn new(_: &dyn Shader, _: &Declaration, _: &[OutputId], _: &[Pattern]) -> Self {
        Self(PhantomData)
    }
}

pub(crate) struct Gpu {
    pub name: String,
    adapter: Adapter,
}

impl Gpu {
    pub fn open(adapter: &Adapter) -> Result<Self> {
        match *adapter {}
    }

    pub fn failure(&self) -> Option<&str> {
        match self.adapter {}
    }

    pub fn refusal(&self) -> Option<&str> {
        match self.adapter {}
    }

    pub fn give_up(&self, _: String) {
        match self.adapter {}
    }

    pub fn usage(&self) -> Box<Usage> {
        match self.adapter {}
    }

    pub fn search(&self, _: &Task, _: &Goal, _: &Points, _: &mut Results) -> (Vec<Ending>, Vec<Served>) {
        match self.adapter {}
    }

    pub fn solve(&self, _: &Task, _: &Points, _: &mut Results) -> (Vec<usize>, Vec<Served>) {
        match self.adapter {}
    }
}
