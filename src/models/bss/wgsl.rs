//! The kernel's WGSL twin, which the kernel writes itself: it is run on numbers that record what is done to them.
//!
//! The loops over lines and contenders run here, so the shader has no arrays, and all it keeps can stay in registers.

use std::cell::RefCell;
use std::collections::HashMap;
use std::fmt::Write;

use super::kernel::Kernel;
use super::kernel::figures::Report;
use super::kernel::layout::Layout;
use super::kernel::number::{Lanes, Number};
use super::kernel::settle::{DEPTH, History, TOLERANCE, distance, step};
use crate::contract::{Output, Program, Record, Tolerance, constants};

/// A workgroup waits for its slowest row, so one that needs more is left to the CPU.
const MAX_PASSES: usize = 120;

/// The passes end within a tolerance of their own, so f32's may be one fewer or one more.
pub(crate) fn tolerance(output: &Output) -> Tolerance {
    Tolerance { relative: 2e-3, absolute: if output.name.ends_with("_prob") { 1e-5 } else { 1e-25 } }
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

    let state: Vec<_> = (0..scales.len()).map(|place| variable(format!("state{place}"))).collect();
    let (mut next, mut changes, mut figures) = (first.clone(), first.clone(), vec![zero; report.len(layout)]);
    kernel.pass(&state, &mut next);
    let moved = distance(&scales, &state, &next, &mut changes);
    kernel.report(report, &state, &mut figures);
    let kept =
        |kind: &str, place| std::array::from_fn::<_, { DEPTH + 1 }, _>(|age| variable(format!("{kind}{place}_{age}")));
    let before: Vec<_> = (0..scales.len())
        .map(|place| History { changes: kept("change", place), results: kept("result", place) })
        .collect();
    let mut history = before.clone();
    step(variable("f32(passes)".into()), &scales, &state, &changes, &mut next, &mut history);

    // Each variable, its first value and its next. The oldest differences are used up in the step that makes them so.
    let mut variables: Vec<[usize; 3]> = Vec::new();
    for (place, (old, new)) in before.iter().zip(&history).enumerate() {
        variables.push([state[place], first[place], next[place]].map(|number| number.0.place));
        for age in 0..DEPTH {
            variables.push([old.changes[age], zero, new.changes[age]].map(|number| number.0.place));
            variables.push([old.results[age], zero, new.results[age]].map(|number| number.0.place));
        }
    }
    let figures: Vec<usize> = figures.iter().map(|figure| figure.0.place).collect();
    let (advance, statements) = advance(&tape.borrow().expressions, &variables, moved.0.place, &figures, finish);
    let source = constants!(MAX_PASSES, SETTLED = TOLERANCE) + source + &advance;
    Program { operations: MAX_PASSES * statements, ..Program::new::<Row>(&source) }
}

/// The function `advance`, and how many statements it has.
fn advance(
    expressions: &[Expression],
    variables: &[[usize; 3]],
    moved: usize,
    figures: &[usize],
    finish: impl FnOnce(&[String]) -> String,
) -> (String, usize) {
    let mut varies: Vec<bool> = Vec::with_capacity(expressions.len());
    for expression in expressions {
        varies.push(match expression {
            Expression::Operation(_, operands) => operands.iter().any(|&operand| varies[operand]),
            other => matches!(other, Expression::Variable(_)),
        });
    }
    let mut writer = Writer { expressions, is_written: vec![false; expressions.len()], statements: 0 };
    let all: Vec<usize> = variables.iter().flatten().chain(figures).chain([&moved]).copied().collect();
    let constants = writer.write(&all, |place| !varies[place]);
    let pass = writer.write(&[moved], |_| true);
    let after_pass = writer.is_written.clone();
    let report =
        writer.write(figures, |_| true) + &finish(&figures.iter().map(|&place| writer.name(place)).collect::<Vec<_>>());
    writer.is_written = after_pass;
    let step = writer.write(&variables.iter().map(|&[.., next]| next).collect::<Vec<_>>(), |_| true);
    let (mut declarations, mut assignments) = (String::new(), String::new());
    for &[variable, first, next] in variables {
        if let Expression::Variable(name) = &expressions[variable] {
            let _ = writeln!(declarations, "var {name} = {};", writer.name(first));
            let _ = writeln!(assignments, "{name} = {};", writer.name(next));
        }
    }
    let parts = [
        ("CONSTANTS", constants + &declarations),
        ("PASS", pass + &format!("let moved = {};", writer.name(moved))),
        ("REPORT", report),
        ("STEP", step + &assignments),
    ];
    let frame = include_str!("../../../shaders/bss/settle.wgsl").to_owned();
    (parts.iter().fold(frame, |text, (name, part)| text.replacen(&format!("// {name}"), part, 1)), writer.statements)
}
