//! The grammar of expressions, on winnow's operator-precedence parser.

use winnow::ascii::float;
use winnow::combinator::{Infix, Prefix, alt, delimited, expression, opt, peek, preceded, separated};
use winnow::error::ContextError;
use winnow::token::{one_of, take_till, take_while};
use winnow::{Parser, Result};

use super::operators::{Binary, Unary};
use crate::error::shortened;

/// These bound the parser's recursion, and that of everything that walks its trees.
const MAX_CHARACTERS: usize = 2000;
const MAX_DEPTH: usize = 64;
const MAX_OPERATORS: usize = 256;

pub(super) enum Syntax {
    Number(f64),
    Text(String),
    Name(String),
    Group(Box<Syntax>),
    Unary(Unary, Box<Syntax>),
    Binary(Binary, Box<[Syntax; 2]>),
    Call(String, Vec<Syntax>),
}

pub(super) fn parse(text: &str) -> Result<Syntax, String> {
    check_size(text)?;
    whole.parse(text).map_err(|error| match text[error.offset()..].trim() {
        "" => "it ends too soon".to_owned(),
        rest if rest.starts_with('=') && !rest.starts_with("==") => "compare with `==`, not `=`".to_owned(),
        rest => format!("cannot read it from `{}`", shortened(rest)),
    })
}

fn check_size(text: &str) -> Result<(), String> {
    let depths = text.bytes().scan(0usize, |depth, byte| {
        *depth = (*depth + usize::from(byte == b'(')).saturating_sub(usize::from(byte == b')'));
        Some(*depth)
    });
    if text.len() > MAX_CHARACTERS {
        Err(format!("it is longer than the limit of {MAX_CHARACTERS} characters"))
    } else if depths.max().unwrap_or(0) > MAX_DEPTH {
        Err(format!("its brackets nest deeper than the limit of {MAX_DEPTH}"))
    } else if text.matches(['+', '-', '*', '/', '%', '^', '!', '<', '>']).count() > MAX_OPERATORS {
        Err(format!("it has more than the limit of {MAX_OPERATORS} operators"))
    } else {
        Ok(())
    }
}

/// Text that is pasted from a document has no-break spaces, and some of no width.
fn spaces<'a>(input: &mut &'a str) -> Result<&'a str> {
    take_while(0.., |c: char| c.is_whitespace() || c == '\u{200b}').parse_next(input)
}

fn name<'a>(input: &mut &'a str) -> Result<&'a str> {
    let starts = peek(one_of(|c: char| c.is_alphabetic() || c == '_'));
    preceded(starts, take_while(1.., |c: char| c.is_alphanumeric() || c == '_')).parse_next(input)
}

fn keyword<'a>(word: &'static str) -> impl Parser<&'a str, &'a str, ContextError> {
    name.verify(move |found: &str| found.eq_ignore_ascii_case(word))
}

fn operand(input: &mut &str) -> Result<Syntax> {
    let quoted =
        |quote: char| delimited(quote, take_till(0.., quote), quote).map(|text: &str| Syntax::Text(text.into()));
    let call_or_name = (
        name.verify(|name: &str| !name.eq_ignore_ascii_case("not")),
        opt(delimited((spaces, '('), separated(1.., whole, ','), ')')),
    );
    alt((
        preceded(peek(one_of(('0'..='9', '.'))), float).map(Syntax::Number),
        delimited('(', whole, ')').map(|inner| Syntax::Group(Box::new(inner))),
        quoted('"'),
        quoted('\''),
        call_or_name.map(|(name, arguments): (&str, Option<Vec<Syntax>>)| match arguments {
            Some(arguments) => Syntax::Call(name.into(), arguments),
            None => Syntax::Name(name.into()),
        }),
    ))
    .parse_next(input)
}

fn whole(input: &mut &str) -> Result<Syntax> {
    macro_rules! infix {
        ($side:ident $power:literal $operator:ident) => {
            Infix::$side($power, |_, left, right| Ok(Syntax::Binary(Binary::$operator, Box::new([left, right]))))
        };
    }
    let prefix = alt((
        alt((keyword("not"), "!")).value(Prefix(5, |_, operand| Ok(Syntax::Unary(Unary::NOT, Box::new(operand))))),
        "-".value(Prefix(13, |_, operand| Ok(Syntax::Unary(Unary::NEGATE, Box::new(operand))))),
        "+".value(Prefix(13, |_, operand| Ok(operand))),
    ));
    let logic = alt((
        alt((keyword("or"), "||")).value(infix!(Left 1 Or)),
        alt((keyword("and"), "&&")).value(infix!(Left 3 And)),
    ));
    let comparison = alt((
        "<=".value(infix!(Left 7 LessOrEqual)),
        ">=".value(infix!(Left 7 GreaterOrEqual)),
        "==".value(infix!(Left 7 Equal)),
        "!=".value(infix!(Left 7 NotEqual)),
        "<".value(infix!(Left 7 Less)),
        ">".value(infix!(Left 7 Greater)),
    ));
    let arithmetic = alt((
        alt(("**", "^")).value(infix!(Right 15 Power)),
        "*".value(infix!(Left 11 Multiply)),
        "/".value(infix!(Left 11 Divide)),
        "%".value(infix!(Left 11 Remainder)),
        "+".value(infix!(Left 9 Add)),
        "-".value(infix!(Left 9 Subtract)),
    ));
    expression(delimited(spaces, operand, spaces))
        .prefix(preceded(spaces, prefix))
        .infix(alt((logic, comparison, arithmetic)))
        .parse_next(input)
}
