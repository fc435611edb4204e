//! Arithmetic and conditions over parameters and outputs, evaluated a column at a time.
//!
//! True is 1 and false is 0. NaN stands for null, and spreads unless `and`, `or` or `if` can do without it.

mod operators;
mod syntax;

use operators::{Binary, Unary};
use syntax::Syntax;

use crate::contract::{Bound, Column, Kind};
use crate::error::{Location, Result, shortened, unknown};

/// A name that an expression may use. Its index among them is how it is fetched.
#[derive(Clone)]
pub(crate) struct Variable<'a> {
    pub name: &'a str,
    pub kind: &'a Kind,
    /// What it stands for, if it is only a name for an expression. It is then never fetched.
    pub meaning: Option<&'a Expression>,
}

/// Names for expressions could otherwise double a tree's size with each line.
const MAX_SPELLED_OUT: usize = 20_000;

#[derive(Clone, Debug)]
enum Node {
    Number(f64),
    Variable(usize),
    Unary(Unary, Box<Node>),
    Binary(Binary, Box<[Node; 2]>),
    If(Box<[Node; 3]>),
}

#[derive(Clone, Debug)]
pub(crate) struct Expression {
    root: Node,
    pub text: String,
    /// The variables that it uses.
    pub variables: Vec<usize>,
    /// The names for other expressions that it uses.
    pub shorthands: Vec<String>,
    /// About its length, with those spelled out.
    length: usize,
}

struct Resolver<'a> {
    known: &'a [Variable<'a>],
    used: Vec<usize>,
    shorthands: Vec<String>,
    length: usize,
}

impl Expression {
    /// `target` is the type of what it is assigned to, so that it can yield a choice by name.
    pub fn parse(text: &str, known: &[Variable], target: Option<&Kind>, location: &Location) -> Result<Self> {
        let mut resolver = Resolver { known, used: Vec::new(), shorthands: Vec::new(), length: text.len() };
        let root = syntax::parse(text)
            .and_then(|syntax| resolver.resolve(&syntax, target))
            .map_err(|cause| location.error(format!("in `{}`: {cause}", shortened(text))))?;
        let Resolver { used, shorthands, length, .. } = resolver;
        Ok(Self { root, text: text.trim().to_owned(), variables: used, shorthands, length })
    }

    pub fn evaluate(&self, rows: usize, fetch: &dyn Fn(usize) -> Column) -> Column {
        self.root.evaluate(rows, fetch)
    }

    /// The condition, less the parts that `and` joins to it and that use a variable which is not known.
    pub fn known_part(&self, is_known: &dyn Fn(usize) -> bool) -> Option<Self> {
        let root = self.root.known_part(is_known)?;
        let variables = self.variables.iter().copied().filter(|&variable| root.uses(&|own| own == variable)).collect();
        Some(Self { root, variables, ..self.clone() })
    }

    /// Whether it is true or false, and no number.
    pub fn is_condition(&self) -> bool {
        matches!(self.root, Node::Binary(operator, _) if operator.is_comparison() || matches!(operator, Binary::And | Binary::Or))
    }

    pub fn is_variable(&self, variable: usize) -> bool {
        matches!(self.root, Node::Variable(own) if own == variable)
    }

    /// The condition as a bound on one variable, if it compares that with a constant or asks for a flag.
    pub fn as_bound(&self, is_flag: &dyn Fn(usize) -> bool) -> Option<Bound<usize>> {
        let &[variable] = &self.variables[..] else { return None };
        let at = |node: &Node, value: f64| node.evaluate(1, &|_| Column::Constant(value)).get(0);
        if is_flag(variable) {
            let [when_clear, when_set] = [0.0, 1.0].map(|flag| truth(at(&self.root, flag)) == Some(true));
            let value = f64::from(u8::from(when_set));
            return (when_clear != when_set).then_some(Bound {
                variable,
                is_upper: when_clear,
                is_strict: false,
                value,
            });
        }
        let (is_strict, sides) = self.inequality()?;
        let (is_upper, constant) = match sides {
            [Node::Variable(_), constant] => (true, constant),
            [constant, Node::Variable(_)] => (false, constant),
            _ => return None,
        };
        Some(Bound { variable, is_upper, is_strict, value: at(constant, f64::NAN) })
    }

    /// Whether it is strict, and its sides with the one that should be the lesser first.
    fn inequality(&self) -> Option<(bool, [&Node; 2])> {
        let Node::Binary(operator, sides) = &self.root else { return None };
        let is_strict = matches!(operator, Binary::Less | Binary::Greater);
        match operator {
            Binary::Less | Binary::LessOrEqual => Some((is_strict, [&sides[0], &sides[1]])),
            Binary::Greater | Binary::GreaterOrEqual => Some((is_strict, [&sides[1], &sides[0]])),
            _ => None,
        }
    }

    /// The two sides of an inequality, the one that should be the lesser first. `None` for anything else.
    pub fn ordered_sides(&self, rows: usize, fetch: &dyn Fn(usize) -> Column) -> Option<[Column; 2]> {
        Some(self.inequality()?.1.map(|side| side.evaluate(rows, fetch)))
    }
}

impl Resolver<'_> {
    fn find(&self, name: &str) -> Option<usize> {
        self.known.iter().position(|variable| variable.name.eq_ignore_ascii_case(name))
    }

    /// `expected` gives quoted names their meaning.
    fn resolve(&mut self, syntax: &Syntax, expected: Option<&Kind>) -> Result<Node, String> {
        Ok(match syntax {
            Syntax::Number(number) => Node::Number(*number),
            Syntax::Text(text) => Node::Number(choice_index(text, expected)?),
            Syntax::Name(name) => self.resolve_name(name, expected)?,
            Syntax::Unary(operator, operand) => Node::Unary(*operator, Box::new(self.resolve(operand, None)?)),
            Syntax::Binary(operator, operands) => {
                if operator.is_comparison() && matches!(&operands[0], Syntax::Binary(inner, _) if inner.is_comparison())
                {
                    return Err("comparisons do not chain; join them with `and`".into());
                }
                let known = self.known;
                let kind_of = |side: &Syntax| if let Syntax::Name(name) = side { self.find(name) } else { None };
                let kind = operands.iter().find_map(kind_of).map(|index| known[index].kind);
                let is_equality = matches!(operator, Binary::Equal | Binary::NotEqual);
                let has_number = operands.iter().any(|side| matches!(side, Syntax::Number(_)));
                if matches!(kind, Some(Kind::Choice(_))) && (!is_equality || has_number) {
                    return Err("a choice can only be compared with a quoted name, by == or !=".into());
                }
                Node::Binary(
                    *operator,
                    Box::new([self.resolve(&operands[0], kind)?, self.resolve(&operands[1], kind)?]),
                )
            }
            Syntax::Group(inner) => self.resolve(inner, expected)?,
            Syntax::Call(name, arguments) => self.resolve_call(&name.to_ascii_lowercase(), arguments, expected)?,
        })
    }

    fn resolve_name(&mut self, name: &str, expected: Option<&Kind>) -> Result<Node, String> {
        if let Some(index) = self.find(name) {
            if self.known[index].kind.is_list() {
                return Err(format!("`{name}` is a list"));
            } else if let Some(meaning) = self.known[index].meaning {
                self.length += meaning.length;
                if self.length > MAX_SPELLED_OUT {
                    return Err(format!("with its columns spelled out, it is over {MAX_SPELLED_OUT} characters long"));
                }
                self.used.extend(&meaning.variables);
                self.shorthands.push(self.known[index].name.into());
                return Ok(meaning.root.clone());
            }
            self.used.push(index);
            return Ok(Node::Variable(index));
        }
        let constant = match name.to_ascii_lowercase().as_str() {
            "true" => 1.0,
            "false" => 0.0,
            "none" => f64::INFINITY,
            "pi" => std::f64::consts::PI,
            _ => choice_index(name, expected)
                .map_err(|_| unknown("name", name, self.known.iter().map(|known| known.name)))?,
        };
        Ok(Node::Number(constant))
    }

    fn resolve_call(&mut self, name: &str, arguments: &[Syntax], expected: Option<&Kind>) -> Result<Node, String> {
        let unary = Unary::FUNCTIONS.iter().find(|(known, _)| *known == name).map(|(_, function)| *function);
        let binary = Binary::FUNCTIONS.iter().find(|(known, _)| *known == name).map(|(_, function)| *function);
        match (unary, binary, arguments) {
            (Some(function), _, [argument]) => Ok(Node::Unary(function, Box::new(self.resolve(argument, None)?))),
            (Some(_), ..) => Err(format!("`{name}` takes one argument")),
            (_, Some(function), [a, b]) => {
                Ok(Node::Binary(function, Box::new([self.resolve(a, None)?, self.resolve(b, None)?])))
            }
            (_, Some(_), _) => Err(format!("`{name}` takes two arguments")),
            (.., [condition, yes, no]) if name == "if" => Ok(Node::If(Box::new([
                self.resolve(condition, None)?,
                self.resolve(yes, expected)?,
                self.resolve(no, expected)?,
            ]))),
            _ if name == "if" => Err("`if` takes a condition and two values".into()),
            _ => {
                let known =
                    Unary::FUNCTIONS.iter().map(|(name, _)| *name).chain(Binary::FUNCTIONS.map(|(name, _)| name));
                Err(unknown("function", name, known.chain(["if"])))
            }
        }
    }
}

fn choice_index(text: &str, expected: Option<&Kind>) -> Result<f64, String> {
    match expected {
        Some(Kind::Choice(names)) => {
            let index = names.iter().position(|name| name.eq_ignore_ascii_case(text));
            index.map(|index| index as f64).ok_or_else(|| unknown("choice", text, names.iter().map(String::as_str)))
        }
        Some(Kind::Limit) if text.eq_ignore_ascii_case("none") => Ok(f64::INFINITY),
        _ => Err(format!("the text \"{}\" can only be compared with a choice", shortened(text))),
    }
}

impl Node {
    fn uses(&self, is_sought: &dyn Fn(usize) -> bool) -> bool {
        match self {
            Self::Number(_) => false,
            Self::Variable(index) => is_sought(*index),
            Self::Unary(_, operand) => operand.uses(is_sought),
            Self::Binary(_, operands) => operands.iter().any(|operand| operand.uses(is_sought)),
            Self::If(parts) => parts.iter().any(|part| part.uses(is_sought)),
        }
    }

    fn known_part(&self, is_known: &dyn Fn(usize) -> bool) -> Option<Self> {
        match self {
            Self::Binary(Binary::And, sides) => (sides.iter().filter_map(|side| side.known_part(is_known)))
                .reduce(|left, right| Self::Binary(Binary::And, Box::new([left, right]))),
            _ => (!self.uses(&|variable| !is_known(variable))).then(|| self.clone()),
        }
    }

    fn evaluate(&self, rows: usize, fetch: &dyn Fn(usize) -> Column) -> Column {
        match self {
            Self::Number(number) => Column::Constant(*number),
            Self::Variable(index) => fetch(*index),
            Self::Unary(operator, operand) => match operand.evaluate(rows, fetch) {
                Column::Constant(value) => Column::Constant(operator.apply(value)),
                Column::Varying(values) => {
                    Column::Varying(values.into_iter().map(|value| operator.apply(value)).collect())
                }
            },
            Self::Binary(operator, operands) => match operands.each_ref().map(|side| side.evaluate(rows, fetch)) {
                [Column::Constant(left), Column::Constant(right)] => Column::Constant(operator.apply(left, right)),
                [left, right] => {
                    Column::Varying((0..rows).map(|row| operator.apply(left.get(row), right.get(row))).collect())
                }
            },
            Self::If(parts) => {
                let [condition, yes, no] = parts.each_ref().map(|part| part.evaluate(rows, fetch));
                let choose = |row| {
                    truth(condition.get(row)).map_or(f64::NAN, |holds| if holds { yes.get(row) } else { no.get(row) })
                };
                Column::Varying((0..rows).map(choose).collect())
            }
        }
    }
}

/// What a value means as a condition. `None` for null.
pub(crate) fn truth(value: f64) -> Option<bool> {
    (!value.is_nan()).then_some(value != 0.0)
}
