//! A choice parameter as an enum, so that no model compares a choice by its index.

use std::marker::PhantomData;

use super::ParameterId;

/// An enum whose values a sweep names by words. Declare one with [`choices!`].
pub(crate) trait Choice: Copy + PartialEq + 'static {
    /// Each value with its word. The first is the default.
    const ALL: &'static [(Self, &'static str)];

    fn index(self) -> usize {
        Self::ALL.iter().position(|(value, _)| *value == self).unwrap_or_default()
    }

    fn name(self) -> &'static str {
        Self::ALL[self.index()].1
    }
}

/// Declares an enum that is a [`Choice`]: `choices! { pub enum Branch { Low = "low", High = "high" } }`.
macro_rules! choices {
    ($(#[$meta:meta])* $visibility:vis enum $name:ident { $($(#[$about:meta])* $value:ident = $word:literal),+ $(,)? }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        $visibility enum $name { $($(#[$about])* $value),+ }

        impl $crate::contract::Choice for $name {
            const ALL: &'static [(Self, &'static str)] = &[$((Self::$value, $word)),+];
        }
    };
}
pub(crate) use choices;

/// A parameter whose values are those of `T`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ChoiceId<T> {
    pub id: ParameterId,
    values: PhantomData<T>,
}

impl<T: Choice> ChoiceId<T> {
    /// `id` must have been declared by [`Parameter::choice_of`](super::Parameter::choice_of) for `T`.
    pub fn new(id: ParameterId) -> Self {
        Self { id, values: PhantomData }
    }
}
