//! Event simulations, swept like any other model. `docs/models/simulation.md` has the rules.

mod bss;
mod dcf;
mod estimates;
mod mac;
mod measure;
mod mesh;
mod parameters;
mod periodic;
mod queue;
mod radio;
mod run;
mod settling;
mod source;
mod tally;
mod tcp;

pub(crate) use source::Sampler;

pub(crate) type Random = rand_xoshiro::Xoshiro256PlusPlus;

pub(super) const MODELS: &[&crate::contract::Definition] =
    &[&dcf::DEFINITION, &queue::DEFINITION, &mesh::DEFINITION, &bss::DEFINITION];
