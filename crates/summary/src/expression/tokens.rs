//! Cutting a text into operands, operators and parentheses.
//!
//! Operands and operators take turns. Names are looked for only where an operand is due, and
//! operators only where one is not, so a quantity may even be called `or`.

use std::f64::consts::PI;

use lowvar_io::{Error, Result};
use winnow::Parser;
use winnow::ascii::float;
use winnow::error::EmptyError;

use super::functions::{Function, NAMED};
use super::scope::{COMPARISON_SIGNS, Found, Scope, is_word_character};
use super::source::{Source, quoted};
use super::tree::{Expression, Relation};
use crate::variables::unknown_variable;

// Parsing and evaluating recurse, so these limits keep them within a small thread's stack.
/// A derived quantity that is used by its name counts with all its parts.
const MAX_TOKENS: usize = 500;
const MAX_OPEN_PARENTHESES: usize = 20;
/// Prefixes and powers nest without any parentheses, as in `a^-b^c`.
const MAX_PREFIXES_AND_POWERS: usize = 100;

const QUOTES: [char; 2] = ['`', '"'];
const ARITHMETIC_SIGNS: [char; 5] = ['+', '-', '*', '/', '^'];

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Token {
    Operand(Expression),
    Function(Function),
    Open,
    Close,
    Comma,
    Plus,
    Minus,
    Times,
    Divide,
    Power,
    Compare(Relation),
    Not,
    And,
    Or,
}

/// What may stand before an operand.
const PREFIXES: &[(&str, Token)] = &[
    ("(", Token::Open),
    ("-", Token::Minus),
    ("+", Token::Plus),
    ("!", Token::Not),
    ("not", Token::Not),
];

/// What may follow an operand. Each sign comes before any shorter one that it begins with.
const INFIXES: &[(&str, Token)] = &[
    (")", Token::Close),
    (",", Token::Comma),
    ("+", Token::Plus),
    ("-", Token::Minus),
    ("**", Token::Power),
    ("^", Token::Power),
    ("*", Token::Times),
    ("/", Token::Divide),
    ("<=", Token::Compare(Relation::AtMost)),
    (">=", Token::Compare(Relation::AtLeast)),
    ("==", Token::Compare(Relation::Equal)),
    ("!=", Token::Compare(Relation::Unequal)),
    ("<", Token::Compare(Relation::Less)),
    (">", Token::Compare(Relation::Greater)),
    ("=", Token::Compare(Relation::Equal)),
    ("&&", Token::And),
    ("&", Token::And),
    ("and", Token::And),
    ("||", Token::Or),
    ("|", Token::Or),
    ("or", Token::Or),
];

/// The tokens of `text`, which is all or the end of the `source`. Their parentheses are balanced.
pub(super) fn tokens(text: &str, source: Source<'_>, scope: &Scope<'_>) -> Result<Vec<Token>> {
    let mut cutter = Cutter { rest: text.trim(), tokens: Vec::new(), source, scope };
    let mut tally = Tally::default();
    while !cutter.rest.is_empty() || cutter.is_operand_due() {
        let is_operand_due = cutter.is_operand_due();
        let (token, length) = if is_operand_due { cutter.operand()? } else { cutter.operator()? };
        tally.count(&token, is_operand_due, source)?;
        cutter.tokens.push(token);
        cutter.rest = cutter.rest[length..].trim_start();
    }
    match tally.open_parentheses {
        0 => Ok(cutter.tokens),
        _ => Err(source.malformed("lacks a \")\"")),
    }
}

/// What has been used of each limit.
#[derive(Default)]
struct Tally {
    tokens: usize,
    open_parentheses: usize,
    prefixes_and_powers: usize,
}

impl Tally {
    fn count(&mut self, token: &Token, is_operand_due: bool, source: Source<'_>) -> Result<()> {
        self.tokens +=
            if let Token::Operand(meaning) = token { meaning.parts().count() } else { 1 };
        match token {
            Token::Open => self.open_parentheses += 1,
            Token::Close if self.open_parentheses > 0 => self.open_parentheses -= 1,
            Token::Close => return Err(source.malformed("has a \")\" too many")),
            Token::Plus | Token::Minus if is_operand_due => self.prefixes_and_powers += 1,
            Token::Not | Token::Power => self.prefixes_and_powers += 1,
            _ => {}
        }
        let fault = if self.tokens > MAX_TOKENS {
            format!("has over {MAX_TOKENS} names, numbers and signs")
        } else if self.open_parentheses > MAX_OPEN_PARENTHESES {
            format!("nests over {MAX_OPEN_PARENTHESES} parentheses")
        } else if self.prefixes_and_powers > MAX_PREFIXES_AND_POWERS {
            format!("has over {MAX_PREFIXES_AND_POWERS} negations and powers")
        } else {
            return Ok(());
        };
        Err(source.error(&fault, "simplify it, or compute it beforehand as a further quantity"))
    }
}

/// A token, and the number of bytes that spell it.
type Spelled = (Token, usize);

struct Cutter<'a> {
    rest: &'a str,
    tokens: Vec<Token>,
    source: Source<'a>,
    scope: &'a Scope<'a>,
}

impl Cutter<'_> {
    fn is_operand_due(&self) -> bool {
        !matches!(self.tokens.last(), Some(Token::Operand(_) | Token::Close))
    }

    /// An operand, or what may lead up to one.
    fn operand(&self) -> Result<Spelled> {
        if let Some(Token::Function(_)) = self.tokens.last() {
            return Ok((Token::Open, 1));
        }
        if let Some(Found { length, meaning }) = self.name()? {
            return Ok((Token::Operand(meaning), length));
        }
        // A sign is an operator of its own, so that `-2^2` is −4.
        if let Some(prefix) = sign(self.rest, PREFIXES) {
            return Ok(prefix);
        }
        if let Some((number, length)) = number(self.rest) {
            return Ok((Token::Operand(Expression::Number(number)), length));
        }
        match self.rest.chars().next() {
            Some(quote) if QUOTES.contains(&quote) => self.quoted_name(quote),
            Some(c) if is_word_character(c) => self.word(),
            _ => Err(self.missing_operand()),
        }
    }

    fn operator(&self) -> Result<Spelled> {
        sign(self.rest, INFIXES).ok_or_else(|| {
            let is_operand = self.rest.starts_with(|c| is_word_character(c) || c == '(');
            let fault =
                if is_operand { "lacks an operator before" } else { "has an unknown sign at" };
            self.source.malformed(&format!("{fault} {}", quoted(self.rest)))
        })
    }

    /// The longest name that comes next. A number is no name, even where pandas has called a column `0`.
    fn name(&self) -> Result<Option<Found>> {
        let number_length = number(self.rest).map_or(0, |(_, length)| length);
        let mut names = self.scope.names_at_start(self.rest).into_iter();
        let Some(longest) = names.next().filter(|name| name.length > number_length) else {
            return Ok(None);
        };
        // With columns `a` and `a-b`, the text `2*a-b` could mean two things.
        let goes_on =
            |length: usize| self.rest[length..].trim_start().starts_with(ARITHMETIC_SIGNS);
        let follows_arithmetic = matches!(
            self.tokens.last(),
            Some(Token::Plus | Token::Minus | Token::Times | Token::Divide | Token::Power)
        );
        let rival = names.find(|name| name.length < longest.length && goes_on(name.length));
        match rival {
            Some(rival) if follows_arithmetic || goes_on(longest.length) => {
                let [long, short] = [longest.length, rival.length].map(|end| &self.rest[..end]);
                let fault = format!("could mean the variable {long:?} or the variable {short:?}");
                Err(self.source.error(&fault, format!("write `{long}` or `{short}`")))
            }
            _ => Ok(Some(longest)),
        }
    }

    fn quoted_name(&self, quote: char) -> Result<Spelled> {
        let Some((name, after)) = self.rest[quote.len_utf8()..].split_once(quote) else {
            return Err(self.source.malformed(&format!("lacks a closing {quote}")));
        };
        let meaning =
            self.scope.meaning(name).ok_or_else(|| unknown_variable(self.scope.run, name))?;
        Ok((Token::Operand(meaning), self.rest.len() - after.len()))
    }

    /// A word that names no quantity.
    fn word(&self) -> Result<Spelled> {
        let length = self.rest.find(|c| !is_word_character(c)).unwrap_or(self.rest.len());
        let (word, after) = self.rest.split_at(length);
        if after.trim_start().starts_with('(') {
            let function = NAMED.into_iter().find(|function| function.name == word);
            return function.map(|own| (Token::Function(own), length)).ok_or_else(|| {
                let remedy = format!("choose from {}", NAMED.map(|own| own.name).join(", "));
                self.source.error(&format!("calls the unknown function {}", quoted(word)), remedy)
            });
        }
        if word == "pi" {
            return Ok((Token::Operand(Expression::Number(PI)), length));
        }
        let indices = after.find(']').filter(|_| after.starts_with('[')).map_or(0, |end| end + 1);
        Err(unknown_variable(self.scope.run, &self.rest[..length + indices]))
    }

    fn missing_operand(&self) -> Error {
        let is_beside_comparison = matches!(self.tokens.last(), Some(Token::Compare(_)))
            || self.rest.starts_with(COMPARISON_SIGNS);
        let fault = match self.rest {
            _ if is_beside_comparison => "lacks one side of a comparison".into(),
            "" => "lacks a variable or a number at its end".into(),
            rest => format!("lacks a variable or a number before {}", quoted(rest)),
        };
        self.source.malformed(&fault)
    }
}

/// The first of the `signs` that the text begins with. One that is a word must end there.
fn sign(text: &str, signs: &[(&str, Token)]) -> Option<Spelled> {
    signs.iter().find_map(|(sign, token)| {
        let after = text.strip_prefix(sign)?;
        let is_inside_word =
            sign.ends_with(is_word_character) && after.starts_with(is_word_character);
        (!is_inside_word).then(|| (token.clone(), sign.len()))
    })
}

/// The finite number that the text begins with, and the bytes that spell it with any sign.
fn number(text: &str) -> Option<(f64, usize)> {
    let (after, number) = float::<_, f64, EmptyError>.parse_peek(text).ok()?;
    number.is_finite().then_some((number, text.len() - after.len()))
}
