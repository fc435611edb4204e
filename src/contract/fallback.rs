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
}

impl Fallback {
    pub fn by_choice<T: Choice>(choice: ChoiceId<T>, fallback_of: impl Fn(T) -> Self) -> Self {
        Self::ByChoice(choice.id, T::ALL.iter().map(|(value, _)| fallback_of(*value)).collect())
    }

    /// The parameters that it may look at.
    pub fn needs(&self) -> Vec<ParameterId> {
        match self {
            Self::Unset | Self::Value(_) => Vec::new(),
            Self::Like(other) => vec![*other],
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
            Self::ByChoice(other, _) | Self::ByPresence(other, _) => {
                self.option(points.get(*other, row)).value(points, row)
            }
        }
    }

    /// Its values, as one constant where it can be.
    pub fn column(&self, points: &Points) -> Column {
        match self {
            Self::Unset => Column::Constant(f64::NAN),
            Self::Value(value) => Column::Constant(*value),
            Self::Like(other) => points.columns[other.0].clone(),
            Self::ByChoice(other, _) | Self::ByPresence(other, _) => match points.columns[other.0] {
                Column::Constant(selector) => self.option(selector).column(points),
                Column::Varying(_) => Column::Varying((0..points.len()).map(|row| self.value(points, row)).collect()),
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
