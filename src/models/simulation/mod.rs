//! Event simulations, swept like any other model. `docs/models/simulation.md` has the rules.

mod buffer;
mod dcf;
mod estimates;
mod frames;
mod mesh;
mod parameters;
mod queue;
mod run;
mod settling;
mod source;
mod tally;

pub(crate) use source::Sampler;

pub(crate) type Random = rand_xoshiro::Xoshiro256PlusPlus;

pub(super) const MODELS: &[&crate::contract::Definition] = &[&dcf::DEFINITION, &queue::DEFINITION, &mesh::DEFINITION];
