//! What each operator and function does to numbers.

use super::truth;

#[derive(Clone, Copy, Debug)]
pub(super) struct Unary(fn(f64) -> f64);

impl Unary {
    pub const NEGATE: Self = Self(|value| -value);
    pub const NOT: Self = Self(|value| number(truth(value).map(|holds| !holds)));

    // libm gives the same digits on every platform, so a plan's points do too.
    pub const FUNCTIONS: [(&str, Self); 10] = [
        ("abs", Self(f64::abs)),
        ("sqrt", Self(f64::sqrt)),
        ("exp", Self(libm::exp)),
        ("ln", Self(libm::log)),
        ("log", Self(libm::log)),
        ("log2", Self(libm::log2)),
        ("log10", Self(libm::log10)),
        ("floor", Self(f64::floor)),
        ("ceil", Self(f64::ceil)),
        ("round", Self(f64::round)),
    ];

    pub fn apply(self, value: f64) -> f64 {
        self.0(value)
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
    Min,
    Max,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    NotEqual,
    And,
    Or,
}

impl Binary {
    pub const FUNCTIONS: [(&str, Self); 3] = [("min", Self::Min), ("max", Self::Max), ("pow", Self::Power)];

    pub fn is_comparison(self) -> bool {
        matches!(
            self,
            Self::Less | Self::LessOrEqual | Self::Greater | Self::GreaterOrEqual | Self::Equal | Self::NotEqual
        )
    }

    pub fn apply(self, left: f64, right: f64) -> f64 {
        match self {
            Self::And if left == 0.0 || right == 0.0 => 0.0,
            Self::Or if truth(left) == Some(true) || truth(right) == Some(true) => 1.0,
            _ if left.is_nan() || right.is_nan() => f64::NAN,
            Self::And => 1.0,
            Self::Or => 0.0,
            Self::Add => left + right,
            Self::Subtract => left - right,
            Self::Multiply => left * right,
            Self::Divide => left / right,
            Self::Remainder => left.rem_euclid(right),
            Self::Power => libm::pow(left, right),
            Self::Min => left.min(right),
            Self::Max => left.max(right),
            Self::Less => number(Some(left < right)),
            Self::LessOrEqual => number(Some(left <= right)),
            Self::Greater => number(Some(left > right)),
            Self::GreaterOrEqual => number(Some(left >= right)),
            Self::Equal => number(Some(left == right)),
            Self::NotEqual => number(Some(left != right)),
        }
    }
}

fn number(truth: Option<bool>) -> f64 {
    truth.map_or(f64::NAN, |holds| f64::from(u8::from(holds)))
}
