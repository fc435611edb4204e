//! The kernel's WGSL twin, which the kernel writes itself: it is run on numbers that record what is done to them.
//!
//! The loops over lines and contenders run here, so a pass is straight code.

mod statements;
mod tape;

use std::cell::RefCell;

use self::statements::{Scope, written};
use self::tape::{Expression, Recorded};
use super::kernel::Kernel;
use super::kernel::figures::Report;
use super::kernel::layout::Layout;
use super::kernel::number::Number;
use super::kernel::settle::{IN_F32, MAX_STEP, MIXING, PATIENCE, TURNED};
use crate::contract::{LOOP_BUDGET, Output, Program, Record, Tolerance, constants};

/// `take_step` has two loops over the state, with this many operations for each value.
const STEP_LOOPS: usize = 2;
const STEP_OPERATIONS: usize = 400;

/// The passes end within a tolerance of their own, so the device's may be fewer or more.
pub(crate) fn tolerance(output: &Output) -> Tolerance {
    Tolerance { relative: 2e-3, absolute: if output.name.ends_with("_prob") { 1e-5 } else { 1e-25 } }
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

    let scope =
        |roots: &[Number<Recorded>], target| Scope { roots: roots.iter().map(|root| root.0.place).collect(), target };
    let expressions = &tape.borrow().expressions;
    let ([start], start_words) = written(expressions, [scope(&first, "estimate")], inputs.len());
    let ([pass, report], words) =
        written(expressions, [scope(&next, "passed"), scope(&figures, "figures")], inputs.len());
    let given = inputs.iter().enumerate().map(|(place, code)| format!("memory[{place}] = {code};\n"));
    let fixed = scales.iter().enumerate().map(|(place, scale)| format!("scales[{place}] = {scale:e};\n"));
    let start = given.chain(fixed).collect::<String>() + &start.text;
    let finish = finish(&(0..figures.len()).map(|place| format!("figures[{place}]")).collect::<Vec<_>>());

    let passes = IN_F32.passes.min((LOOP_BUDGET - 3 * figures.len()) / (STEP_LOOPS * (scales.len() + 1) + 1));
    let operations = passes * (pass.operations + STEP_OPERATIONS * scales.len()) + 2 * report.operations;
    let mut whole = constants!(WORDS = words.max(start_words) + 1, VALUES = scales.len(), FIGURES = figures.len());
    whole += &constants!(MAX_PASSES = passes, SETTLED = IN_F32.tolerance, MAX_STEP, TURNED);
    whole += &constants!(FIRST_MIXING = MIXING[0], LATER_MIXING = MIXING[1], PATIENCE = PATIENCE[0]);
    let mut frame = include_str!("../../../../shaders/bss/settle.wgsl").to_owned();
    for (name, part) in [("START", start), ("PASS", pass.text), ("REPORT", report.text), ("FINISH", finish)] {
        frame = frame.replacen(&format!("// {name}"), &part, 1);
    }
    Program { operations, ..Program::new::<Row>(&(whole + source + &frame)) }
}
