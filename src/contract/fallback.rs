//! Where a parameter's value comes from when the sweep does not set it.

use super::{Choice, ChoiceId, Column, ParameterId, Points};

#[derive(Clone, Debug)]
pub(crate) enum Fallback {
    /// Nowhere: the model sees NaN.
    Unset,
    Value(f64),
    /// Another parameter's value.
    Like(ParameterId),
    /// One fallback for each value of a choice parameter.
    ByChoice(ParameterId, Vec<Fallback>),
    /// The first fallback at the points where an optional parameter has a value, and the second elsewhere.
    ByPresence(ParameterId, Box<[Fallback; 2]>),
    /// A function of two other parameters, and that in words.
    Formula([ParameterId; 2], fn(f64, f64) -> f64, &'static str),
}

impl Fallback {
    pub fn by_choice<T: Choice>(choice: ChoiceId<T>, fallback_of: impl Fn(T) -> Self) -> Self {
        Self::ByChoice(choice.id, T::ALL.iter().map(|(value, _)| fallback_of(*value)).collect())
    }

    /// A function of one other parameter, which `value` is given twice.
    pub fn following(other: ParameterId, value: fn(f64, f64) -> f64, words: &'static str) -> Self {
        Self::Formula([other; 2], value, words)
    }

    pub fn if_given(other: ParameterId, with: Self, without: Self) -> Self {
        Self::ByPresence(other, Box::new([with, without]))
    }

    /// The parameters that it may look at.
    pub fn needs(&self) -> Vec<ParameterId> {
        match self {
            Self::Unset | Self::Value(_) => Vec::new(),
            Self::Like(other) => vec![*other],
            Self::Formula(inputs, ..) => inputs.to_vec(),
            Self::ByChoice(other, options) => options.iter().flat_map(Self::needs).chain([*other]).collect(),
            Self::ByPresence(other, options) => options.iter().flat_map(Self::needs).chain([*other]).collect(),
        }
    }

    /// Whether it can give a value at some point, when `has_value` says that of each parameter.
    pub fn can_give_value(&self, has_value: &[bool]) -> bool {
        let can = |option: &Self| option.can_give_value(has_value);
        match self {
            Self::Unset => false,
            Self::Value(_) => true,
            Self::Like(other) => has_value[other.0],
            Self::Formula(inputs, ..) => inputs.iter().all(|input| has_value[input.0]),
            Self::ByChoice(choice, options) => has_value[choice.0] && options.iter().any(can),
            Self::ByPresence(other, options) => (has_value[other.0] && can(&options[0])) || can(&options[1]),
        }
    }

    /// Its value at one point.
    pub fn value(&self, points: &Points, row: usize) -> f64 {
        match self {
            Self::Unset => f64::NAN,
            Self::Value(value) => *value,
            Self::Like(other) => points.get(*other, row),
            Self::Formula([first, second], value, _) => value(points.get(*first, row), points.get(*second, row)),
            Self::ByChoice(other, _) | Self::ByPresence(other, _) => {
                self.option(points.get(*other, row)).value(points, row)
            }
        }
    }

    /// Its values, as one constant where it can be.
    pub fn column(&self, points: &Points) -> Column {
        let by_row = || Column::Varying((0..points.len()).map(|row| self.value(points, row)).collect());
        match self {
            Self::Unset => Column::Constant(f64::NAN),
            Self::Formula(inputs, value, _) => match inputs.map(|input| &points.columns[input.0]) {
                [Column::Constant(first), Column::Constant(second)] => Column::Constant(value(*first, *second)),
                _ => by_row(),
            },
            Self::Value(value) => Column::Constant(*value),
            Self::Like(other) => points.columns[other.0].clone(),
            Self::ByChoice(other, _) | Self::ByPresence(other, _) => match points.columns[other.0] {
                Column::Constant(selector) => self.option(selector).column(points),
                Column::Varying(_) => by_row(),
            },
        }
    }

    /// The fallback that a value of the deciding parameter selects.
    fn option(&self, selector: f64) -> &Self {
        match self {
            Self::ByPresence(_, options) => &options[usize::from(selector.is_nan())],
            Self::ByChoice(_, options) if selector >= 0.0 => options.get(selector as usize).unwrap_or(&Self::Unset),
            _ => &Self::Unset,
        }
    }
}
