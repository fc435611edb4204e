//! The kernel's WGSL twin, which the kernel writes itself: it is run on numbers that record what is done to them.
//!
//! The loops over lines and contenders run here, so a pass is straight code that works in registers.

use std::cell::RefCell;
use std::collections::HashMap;
use std::fmt::Write;

use super::kernel::Kernel;
use super::kernel::figures::Report;
use super::kernel::layout::Layout;
use super::kernel::number::{Lanes, Number};
use super::kernel::settle::{IN_F32, MAX_STEP, MIXING, NEAR, PATIENCE};
use crate::contract::{LOOP_BUDGET, Output, Program, Record, Tolerance, constants};

/// `take_step` has three loops over the state, with this many operations for each value.
const STEP_LOOPS: usize = 3;
const STEP_OPERATIONS: usize = 400;

/// The passes end within a tolerance of their own, so the device's may be one fewer or one more.
pub(crate) fn tolerance(output: &Output) -> Tolerance {
    Tolerance { relative: 2e-3, absolute: if output.name.ends_with("_prob") { 1e-5 } else { 1e-25 } }
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Expression {
    /// The bits of an f64.
    Constant(u64),
    /// The place of one of the row's inputs, and of a value of the state.
    Given(usize),
    Estimate(usize),
    /// WGSL with a `#` for each operand.
    Operation(&'static str, Vec<usize>),
}

/// Each distinct expression once, after its operands.
#[derive(Default)]
struct Tape {
    expressions: Vec<Expression>,
    places: HashMap<Expression, usize>,
}

#[derive(Clone, Copy)]
struct Recorded<'a> {
    tape: &'a RefCell<Tape>,
    place: usize,
}

impl<'a> Recorded<'a> {
    fn new(tape: &'a RefCell<Tape>, expression: Expression) -> Self {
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

/// Writes the statements of one scope, in an order that keeps few values in registers.
struct Writer<'a> {
    expressions: &'a [Expression],
    is_written: Vec<bool>,
    text: String,
}

impl<'a> Writer<'a> {
    fn new(expressions: &'a [Expression]) -> Self {
        Self { expressions, is_written: vec![false; expressions.len()], text: String::new() }
    }

    /// The further statements that `roots` need. `assign` makes the one that follows a root, from its place and name.
    fn block(&mut self, roots: &[Number<Recorded>], assign: impl Fn(usize, String) -> String) -> String {
        let (expressions, roots) = (self.expressions, roots.iter().map(|root| root.0.place).collect::<Vec<_>>());
        let (mut is_needed, mut varies) = (vec![false; expressions.len()], Vec::<bool>::new());
        roots.iter().for_each(|&root| is_needed[root] = true);
        for (place, expression) in expressions.iter().enumerate().rev() {
            if let (Expression::Operation(_, operands), true) = (expression, is_needed[place]) {
                operands.iter().for_each(|&operand| is_needed[operand] = true);
            }
        }
        for (place, expression) in expressions.iter().enumerate() {
            varies.push(match expression {
                Expression::Operation(_, operands) => operands.iter().any(|&operand| varies[operand]),
                other => matches!(other, Expression::Estimate(_)),
            });
            // What follows from the inputs alone waits until it is used, as do the loads.
            if is_needed[place] && varies[place] && matches!(expression, Expression::Operation(..)) {
                self.write(place);
            }
            for (index, _) in roots.iter().enumerate().filter(|(_, root)| **root == place) {
                let name = self.write(place);
                self.text += &assign(index, name);
            }
        }
        std::mem::take(&mut self.text)
    }

    /// Returns the expression's name.
    fn write(&mut self, place: usize) -> String {
        let code = match &self.expressions[place] {
            Expression::Constant(bits) => return format!("f32({:e})", f64::from_bits(*bits)),
            _ if self.is_written[place] => return format!("v{place}"),
            Expression::Given(place) => format!("given[{place}]"),
            Expression::Estimate(place) => format!("estimate[{place}]"),
            Expression::Operation(code, operands) => {
                operands.iter().fold(code.to_string(), |code, &operand| code.replacen('#', &self.write(operand), 1))
            }
        };
        self.is_written[place] = true;
        let _ = writeln!(self.text, "let v{place} = {code};");
        format!("v{place}")
    }
}

/// A shader that solves one `Row`. `source` has a function `prepare()`, after which the expressions `inputs` give the
/// kernel's. `finish` makes the statements that set `out` from the names of the figures.
pub(crate) fn program<Row: Record>(
    layout: &Layout,
    report: Report,
    source: &str,
    inputs: Vec<String>,
    finish: impl FnOnce(&[String]) -> String,
) -> Program {
    let tape = RefCell::default();
    let record = |expression| Number(Recorded::new(&tape, expression));
    let (zero, scales) = (record(Expression::Constant(0)), layout.scales());
    let mut kernel = Kernel::new(layout);
    kernel.load(&(0..inputs.len()).map(Expression::Given).map(record).collect::<Vec<_>>());
    let mut first = vec![zero; scales.len()];
    kernel.start(&mut first);
    let state: Vec<_> = (0..scales.len()).map(Expression::Estimate).map(record).collect();
    let (mut next, mut figures) = (first.clone(), vec![zero; report.len(layout)]);
    kernel.pass(&state, &mut next);
    kernel.report(report, &state, &mut figures);

    let expressions = &tape.borrow().expressions;
    let given: String = inputs.iter().enumerate().map(|(place, code)| format!("given[{place}] = {code};\n")).collect();
    let start = Writer::new(expressions)
        .block(&first, |place, name| format!("estimate[{place}] = {name};\nscales[{place}] = {:e};\n", scales[place]));
    let mut writer = Writer::new(expressions);
    let pass = writer.block(&next, |place, name| format!("passed[{place}] = {name};\n"));
    let names: Vec<String> = (0..figures.len()).map(|place| format!("figure{place}")).collect();
    let report = writer.block(&figures, |place, name| format!("let {} = {name};\n", names[place])) + &finish(&names);

    let passes = IN_F32.passes.min(LOOP_BUDGET / (STEP_LOOPS * (scales.len() + 1) + 1));
    let operations = passes * (pass.lines().count() + STEP_OPERATIONS * scales.len()) + report.lines().count();
    let mut whole = constants!(MAX_PASSES = passes, INPUTS = inputs.len(), VALUES = scales.len(), MAX_STEP, NEAR);
    whole += &constants!(SETTLED = IN_F32.tolerance, MAX_AMPLIFICATION = IN_F32.amplification);
    whole += &constants!(FIRST_MIXING = MIXING[0], LATER_MIXING = MIXING[1], PATIENCE = PATIENCE[0]);
    let mut frame = include_str!("../../../shaders/bss/settle.wgsl").to_owned();
    for (name, part) in [("START", given + &start), ("PASS", pass), ("REPORT", report)] {
        frame = frame.replacen(&format!("// {name}"), &part, 1);
    }
    let program = Program::new::<Row>(&(whole + source + &frame));
    Program { operations, driver_unrolls: false, ..program }
}
