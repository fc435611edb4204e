//! Numbers that record what is done to them.

use std::cell::RefCell;
use std::collections::HashMap;

use crate::models::bss::kernel::number::Lanes;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Expression {
    /// The bits of an f64.
    Constant(u64),
    /// The place of one of the row's inputs, and of a value of the state.
    Given(usize),
    Estimate(usize),
    /// WGSL with a `#` for each operand.
    Operation(&'static str, Vec<usize>),
}

impl Expression {
    pub fn operands(&self) -> &[usize] {
        match self {
            Self::Operation(_, operands) => operands,
            _ => &[],
        }
    }
}

/// Each distinct expression once, after its operands.
#[derive(Default)]
pub(super) struct Tape {
    pub expressions: Vec<Expression>,
    places: HashMap<Expression, usize>,
}

#[derive(Clone, Copy)]
pub(super) struct Recorded<'a> {
    tape: &'a RefCell<Tape>,
    pub place: usize,
}

impl<'a> Recorded<'a> {
    pub fn new(tape: &'a RefCell<Tape>, expression: Expression) -> Self {
        let Tape { expressions, places } = &mut *tape.borrow_mut();
        let place = *places.entry(expression).or_insert_with_key(|expression| {
            expressions.push(expression.clone());
            expressions.len() - 1
        });
        Self { tape, place }
    }

    fn known(self) -> Option<f64> {
        match self.tape.borrow().expressions[self.place] {
            Expression::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    /// `fold` gives the value where all the operands are constants.
    fn apply<const N: usize>(code: &'static str, operands: [Self; N], fold: fn([f64; N]) -> f64) -> Self {
        let known = operands.map(Self::known);
        match known.iter().all(Option::is_some) {
            true => operands[0].constant(fold(known.map(Option::unwrap_or_default))),
            false => Self::new(operands[0].tape, Expression::Operation(code, operands.map(|own| own.place).into())),
        }
    }
}

impl Lanes for Recorded<'_> {
    fn constant(self, value: f64) -> Self {
        Self::new(self.tape, Expression::Constant((value + 0.0).to_bits()))
    }

    fn add(self, other: Self) -> Self {
        match (self.known(), other.known()) {
            (Some(0.0), _) => other,
            (_, Some(0.0)) => self,
            _ => Self::apply("# + #", [self, other], |[a, b]| a + b),
        }
    }

    fn sub(self, other: Self) -> Self {
        if other.known() == Some(0.0) { self } else { Self::apply("# - #", [self, other], |[a, b]| a - b) }
    }

    fn mul(self, other: Self) -> Self {
        match (self.known(), other.known()) {
            (Some(0.0), _) | (_, Some(1.0)) => self,
            (Some(1.0), _) | (_, Some(0.0)) => other,
            _ => Self::apply("# * #", [self, other], |[a, b]| a * b),
        }
    }

    fn div(self, other: Self) -> Self {
        match (self.known(), other.known()) {
            (Some(0.0), _) | (_, Some(1.0)) => self,
            _ => Self::apply("# / #", [self, other], |[a, b]| a / b),
        }
    }

    fn min(self, other: Self) -> Self {
        Self::apply("min(#, #)", [self, other], |[a, b]| f64::min(a, b))
    }

    fn max(self, other: Self) -> Self {
        Self::apply("max(#, #)", [self, other], |[a, b]| f64::max(a, b))
    }

    fn mul_add(self, factor: Self, term: Self) -> Self {
        self.mul(factor).add(term)
    }

    fn sqrt(self) -> Self {
        Self::apply("sqrt(#)", [self], |[x]| x.sqrt())
    }

    fn floor(self) -> Self {
        Self::apply("floor(#)", [self], |[x]| x.floor())
    }

    fn decay(self) -> (Self, Self) {
        let left = Self::apply("decay(#).left", [self], |[x]| (-x).exp());
        (left, Self::apply("decay(#).gone", [self], |[x]| -(-x).exp_m1()))
    }

    fn if_below(self, bound: Self, then: Self, otherwise: Self) -> Self {
        match (self.known(), bound.known()) {
            (Some(own), Some(bound)) if own < bound => then,
            (Some(_), Some(_)) => otherwise,
            _ => Self::apply("select(#, #, # < #)", [otherwise, then, self, bound], |[a, ..]| a),
        }
    }

    fn apart(self, work: impl FnOnce()) {
        work();
    }
}
