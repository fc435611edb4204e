//! From a tape to WGSL that fits a GPU's registers.
//!
//! A pass of a large cell has some 500 values alive at once. So the code is cut into stages, and a value that the next
//! stage does not use waits in the array `memory`, which starts with the row's inputs.

use std::fmt::Write;

use super::tape::Expression;

const STAGE_STATEMENTS: usize = 300;
/// What a word that is not in a register counts as.
const MEMORY_OPERATIONS: usize = 16;

/// One block of the shader. It works out the expressions at `roots`, and puts them in the array `target`.
pub(super) struct Scope {
    pub roots: Vec<usize>,
    pub target: &'static str,
}

#[derive(Default)]
pub(super) struct Code {
    pub text: String,
    pub operations: usize,
}

#[derive(Clone, Copy)]
struct Statement {
    scope: usize,
    stage: usize,
    /// Its expression, and the place in the scope's target if it only stores that.
    place: usize,
    root: Option<usize>,
}

impl Statement {
    fn operands<'a>(&'a self, expressions: &'a [Expression]) -> &'a [usize] {
        if self.root.is_some() { std::slice::from_ref(&self.place) } else { expressions[self.place].operands() }
    }
}

/// Whether each expression is one of `roots`, or leads to one.
fn needed(expressions: &[Expression], roots: &[usize]) -> Vec<bool> {
    let mut is_needed = vec![false; expressions.len()];
    roots.iter().for_each(|&root| is_needed[root] = true);
    for (place, expression) in expressions.iter().enumerate().rev() {
        if is_needed[place] {
            expression.operands().iter().for_each(|&operand| is_needed[operand] = true);
        }
    }
    is_needed
}

/// The kernel's own order, but what follows from the inputs alone waits until it is used, as do the loads.
fn in_order(expressions: &[Expression], scopes: &[Scope]) -> Vec<Statement> {
    fn add(expressions: &[Expression], place: usize, is_done: &mut [bool], order: &mut Vec<(usize, Option<usize>)>) {
        let is_at_hand = matches!(expressions[place], Expression::Constant(_) | Expression::Given(_));
        if !is_at_hand && !std::mem::replace(&mut is_done[place], true) {
            expressions[place].operands().iter().for_each(|&operand| add(expressions, operand, is_done, order));
            order.push((place, None));
        }
    }
    let mut varies = Vec::<bool>::new();
    for expression in expressions {
        let follows = expression.operands().iter().any(|&operand| varies[operand]);
        varies.push(follows || matches!(expression, Expression::Estimate(_)));
    }
    let (mut is_done, mut statements, mut stage) = (vec![false; expressions.len()], Vec::new(), 0);
    for (scope, Scope { roots, .. }) in scopes.iter().enumerate() {
        let (is_needed, mut order) = (needed(expressions, roots), Vec::new());
        for place in (0..expressions.len()).filter(|&place| is_needed[place]) {
            if varies[place] && !expressions[place].operands().is_empty() {
                add(expressions, place, &mut is_done, &mut order);
            }
            for root in (0..roots.len()).filter(|&root| roots[root] == place) {
                add(expressions, place, &mut is_done, &mut order);
                order.push((place, Some(root)));
            }
        }
        // The estimate has moved on by the next scope.
        for place in (0..expressions.len()).filter(|_| scope + 1 < scopes.len()) {
            if matches!(expressions[place], Expression::Estimate(_)) {
                add(expressions, place, &mut is_done, &mut order);
            }
        }
        for chunk in order.chunks(STAGE_STATEMENTS) {
            statements.extend(chunk.iter().map(|&(place, root)| Statement { scope, stage, place, root }));
            stage += 1;
        }
        // No name outlives its scope.
        stage += 1;
    }
    statements
}

/// The code of each of `scopes`, which run one after the other, and the words of `memory` that they need.
pub(super) fn written<const N: usize>(
    expressions: &[Expression],
    scopes: [Scope; N],
    inputs: usize,
) -> ([Code; N], usize) {
    let (statements, count) = (in_order(expressions, &scopes), expressions.len());
    let is_in_register = |seen: Option<usize>, stage: usize| seen.is_some_and(|seen| stage <= seen + 1);
    let (mut seen, mut last_load) = (vec![None; count], vec![None; count]);
    for (index, statement) in statements.iter().enumerate() {
        for &operand in statement.operands(expressions) {
            if !is_in_register(seen[operand].replace(statement.stage), statement.stage) {
                last_load[operand] = Some(index);
            }
        }
        seen[statement.place] = Some(statement.stage);
    }

    let mut codes: [Code; N] = std::array::from_fn(|_| Code::default());
    let (mut names, mut slots, mut free, mut words) = (vec![String::new(); count], vec![0; count], Vec::new(), inputs);
    seen.fill(None);
    for (index, statement) in statements.iter().enumerate() {
        let (Statement { stage, place, .. }, Code { text, operations }) = (*statement, &mut codes[statement.scope]);
        if index > 0 && statements[index - 1].stage != stage {
            *text += "end_stage();\n";
        }
        for &operand in statement.operands(expressions) {
            if let Expression::Constant(bits) = expressions[operand] {
                names[operand] = format!("f32({:e})", f64::from_bits(bits));
            } else if !is_in_register(seen[operand].replace(stage), stage) {
                if let Expression::Given(input) = expressions[operand] {
                    slots[operand] = input;
                } else if last_load[operand] == Some(index) {
                    free.push(slots[operand]);
                }
                names[operand] = format!("v{operand}_{stage}");
                let _ = writeln!(text, "let {} = memory[{}];", names[operand], slots[operand]);
                *operations += MEMORY_OPERATIONS;
            }
        }
        *operations += 1;
        if let Some(root) = statement.root {
            let _ = writeln!(text, "{}[{root}] = {};", scopes[statement.scope].target, names[place]);
            continue;
        }
        let value = match &expressions[place] {
            Expression::Operation(code, operands) => {
                operands.iter().fold(code.to_string(), |code, &operand| code.replacen('#', &names[operand], 1))
            }
            Expression::Estimate(value) => format!("estimate[{value}]"),
            Expression::Constant(_) | Expression::Given(_) => unreachable!("these have no statement"),
        };
        (names[place], seen[place]) = (format!("v{place}"), Some(stage));
        let _ = writeln!(text, "let v{place} = {value};");
        if last_load[place].is_some() {
            slots[place] = free.pop().unwrap_or(words);
            words = words.max(slots[place] + 1);
            let _ = writeln!(text, "memory[{}] = v{place};", slots[place]);
            *operations += MEMORY_OPERATIONS;
        }
    }
    (codes, words)
}
