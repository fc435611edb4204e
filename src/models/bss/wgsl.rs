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
use super::kernel::settle::{MAX_STEP, MIXING, PATIENCE, SPELL, TOLERANCE, distance};
use crate::contract::{LOOP_BUDGET, Output, Program, Record, Tolerance, constants};

/// A workgroup waits for its slowest row, so one that needs more is left to the CPU.
const MAX_PASSES: usize = SPELL as usize;
/// `take_step` has three loops over the state, with this many operations for each value.
const STEP_LOOPS: usize = 3;
const STEP_OPERATIONS: usize = 400;

/// The passes end within a tolerance of their own, so f32's may be one fewer or one more. Nearly every row agrees
/// within 2e-3, but at the knee one in thousands magnifies that tolerance further.
pub(crate) fn tolerance(output: &Output) -> Tolerance {
    Tolerance { relative: 1e-2, absolute: if output.name.ends_with("_prob") { 1e-4 } else { 1e-25 } }
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Expression {
    /// The bits of an f64.
    Constant(u64),
    /// WGSL of the caller's, which is the same in every pass.
    Input(String),
    /// One that each pass assigns.
    Variable(String),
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
}

/// Writes each expression once, where it is first needed.
struct Writer<'a> {
    expressions: &'a [Expression],
    is_written: Vec<bool>,
    statements: usize,
}

impl Writer<'_> {
    fn name(&self, place: usize) -> String {
        match &self.expressions[place] {
            Expression::Constant(bits) => format!("f32({:e})", f64::from_bits(*bits)),
            _ => format!("v{place}"),
        }
    }

    /// The statements that `roots` need, if `allows` them.
    fn write(&mut self, roots: &[usize], allows: impl Fn(usize) -> bool) -> String {
        let mut is_needed = vec![false; self.expressions.len()];
        roots.iter().for_each(|&root| is_needed[root] = true);
        for (place, expression) in self.expressions.iter().enumerate().rev() {
            if let (Expression::Operation(_, operands), true) = (expression, is_needed[place]) {
                operands.iter().for_each(|&operand| is_needed[operand] = true);
            }
        }
        let mut text = String::new();
        for place in (0..self.expressions.len()).filter(|&place| is_needed[place] && allows(place)) {
            let code = match &self.expressions[place] {
                Expression::Constant(_) => continue,
                Expression::Input(code) | Expression::Variable(code) => code.clone(),
                Expression::Operation(code, operands) => {
                    operands.iter().fold(code.to_string(), |code, &operand| code.replacen('#', &self.name(operand), 1))
                }
            };
            if !std::mem::replace(&mut self.is_written[place], true) {
                self.statements += 1;
                let _ = writeln!(text, "let v{place} = {code};");
            }
        }
        text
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
    let variable = |name: String| record(Expression::Variable(name));
    let (zero, scales) = (record(Expression::Constant(0)), layout.scales());
    let mut kernel = Kernel::new(layout);
    kernel.load(&inputs.into_iter().map(Expression::Input).map(record).collect::<Vec<_>>());
    let mut first = vec![zero; scales.len()];
    kernel.start(&mut first);

    let state: Vec<_> = (0..scales.len()).map(|place| variable(format!("estimate[{place}]"))).collect();
    let (mut next, mut changes, mut figures) = (first.clone(), first.clone(), vec![zero; report.len(layout)]);
    kernel.pass(&state, &mut next);
    let moved = distance(&scales, &state, &next, &mut changes);
    kernel.report(report, &state, &mut figures);

    let tape = tape.borrow();
    let mut varies: Vec<bool> = Vec::with_capacity(tape.expressions.len());
    for expression in &tape.expressions {
        varies.push(match expression {
            Expression::Operation(_, operands) => operands.iter().any(|&operand| varies[operand]),
            other => matches!(other, Expression::Variable(_)),
        });
    }
    let [first, next, figures] =
        [first, next, figures].map(|list| list.iter().map(|number| number.0.place).collect::<Vec<_>>());
    let mut writer = Writer { expressions: &tape.expressions, is_written: vec![false; varies.len()], statements: 0 };
    let mut start = writer.write(&[&first[..], &next, &figures].concat(), |place| !varies[place]);
    let pass = writer.write(&[moved.0.place], |_| true) + &format!("let moved = {};", writer.name(moved.0.place));
    let mut keep = String::new();
    for (place, scale) in scales.iter().enumerate() {
        let _ = writeln!(start, "scales[{place}] = {scale:e};\nestimate[{place}] = {};", writer.name(first[place]));
        let _ = writeln!(keep, "passed[{place}] = {};", writer.name(next[place]));
    }
    let names: Vec<String> = figures.iter().map(|&place| writer.name(place)).collect();
    let report = writer.write(&figures, |_| true) + &finish(&names);

    let passes = MAX_PASSES.min(LOOP_BUDGET / (STEP_LOOPS * (scales.len() + 1) + 1));
    let mut whole = constants!(MAX_PASSES = passes, VALUES = scales.len(), SETTLED = TOLERANCE, MAX_STEP);
    whole += &constants!(FIRST_MIXING = MIXING[0], LATER_MIXING = MIXING[1], PATIENCE = PATIENCE[0]);
    let mut frame = include_str!("../../../shaders/bss/settle.wgsl").to_owned();
    for (name, part) in [("START", start), ("PASS", pass), ("REPORT", report), ("KEEP", keep)] {
        frame = frame.replacen(&format!("// {name}"), &part, 1);
    }
    let operations = passes * (writer.statements + STEP_OPERATIONS * scales.len());
    let program = Program::new::<Row>(&(whole + source + &frame));
    Program { operations, driver_unrolls: false, ..program }
}
