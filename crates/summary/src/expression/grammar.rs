//! Arranging tokens into a tree, by the precedence that their operators have in R and Python.

use winnow::Parser;
use winnow::combinator::{Infix, Prefix, delimited, expression, separated};
use winnow::error::EmptyError;
use winnow::token::any;

use super::functions::{ADD, DIVIDE, Function, MULTIPLY, NEGATE, POWER, SUBTRACT};
use super::tokens::Token;
use super::tree::{Expression, Relation};

// How tightly each operator binds. A sign binds less than a power, so `-a^2` is −(a²).
const OR: i64 = 10;
const AND: i64 = 20;
const NOT: i64 = 30;
const COMPARISON: i64 = 40;
const SUM: i64 = 50;
const PRODUCT: i64 = 60;
const SIGN: i64 = 70;
const EXPONENT: i64 = 80;

type Tokens<'a> = &'a [Token];
type Parsed<T> = Result<T, EmptyError>;

/// An expression that has been read so far.
struct Term {
    expression: Expression,
    /// Whether a further comparison would lengthen its chain, as in `a<b<c` but not in `(a<b)<c`.
    is_open_chain: bool,
}

impl Term {
    fn of(expression: Expression) -> Parsed<Self> {
        Ok(Self { expression, is_open_chain: false })
    }
}

/// The tree of all the tokens. `None` if they make none.
pub(super) fn tree(tokens: Tokens<'_>) -> Option<Expression> {
    whole.parse(tokens).ok()
}

fn whole(tokens: &mut Tokens<'_>) -> Parsed<Expression> {
    let term = expression(operand).prefix(prefix).infix(infix).parse_next(tokens)?;
    Ok(term.expression)
}

fn operand(tokens: &mut Tokens<'_>) -> Parsed<Term> {
    let exactly = |wanted: Token| any.verify(move |token| *token == wanted);
    Term::of(match any(tokens)? {
        Token::Operand(meaning) => meaning,
        Token::Open => (whole, exactly(Token::Close)).parse_next(tokens)?.0,
        Token::Function(function) => {
            let list = separated(1.., whole, exactly(Token::Comma));
            let mut arguments = delimited(exactly(Token::Open), list, exactly(Token::Close));
            Expression::Call(function, arguments.parse_next(tokens)?)
        }
        _ => return Err(EmptyError),
    })
}

fn prefix<'a>(tokens: &mut Tokens<'a>) -> Parsed<Prefix<Tokens<'a>, Term, EmptyError>> {
    Ok(match any(tokens)? {
        Token::Plus => Prefix(SIGN, |_, a| Term::of(a.expression)),
        Token::Minus => Prefix(SIGN, |_, a| Term::of(Expression::Call(NEGATE, vec![a.expression]))),
        Token::Not => Prefix(NOT, |_, a| Term::of(Expression::Not(Box::new(a.expression)))),
        _ => return Err(EmptyError),
    })
}

fn infix<'a>(tokens: &mut Tokens<'a>) -> Parsed<Infix<Tokens<'a>, Term, EmptyError>> {
    use Infix::{Left, Right};
    use Relation::{AtLeast, AtMost, Equal, Greater, Less, Unequal};
    Ok(match any(tokens)? {
        Token::Or => Left(OR, |_, a, b| Term::of(Expression::Or(pair(a, b)))),
        Token::And => Left(AND, |_, a, b| Term::of(Expression::And(pair(a, b)))),
        Token::Compare(Less) => Left(COMPARISON, |_, a, b| compare(a, Less, b)),
        Token::Compare(AtMost) => Left(COMPARISON, |_, a, b| compare(a, AtMost, b)),
        Token::Compare(Greater) => Left(COMPARISON, |_, a, b| compare(a, Greater, b)),
        Token::Compare(AtLeast) => Left(COMPARISON, |_, a, b| compare(a, AtLeast, b)),
        Token::Compare(Equal) => Left(COMPARISON, |_, a, b| compare(a, Equal, b)),
        Token::Compare(Unequal) => Left(COMPARISON, |_, a, b| compare(a, Unequal, b)),
        Token::Plus => Left(SUM, |_, a, b| call(ADD, a, b)),
        Token::Minus => Left(SUM, |_, a, b| call(SUBTRACT, a, b)),
        Token::Times => Left(PRODUCT, |_, a, b| call(MULTIPLY, a, b)),
        Token::Divide => Left(PRODUCT, |_, a, b| call(DIVIDE, a, b)),
        Token::Power => Right(EXPONENT, |_, a, b| call(POWER, a, b)),
        _ => return Err(EmptyError),
    })
}

fn pair(left: Term, right: Term) -> Box<[Expression; 2]> {
    Box::new([left.expression, right.expression])
}

fn call(function: Function, left: Term, right: Term) -> Parsed<Term> {
    Term::of(Expression::Call(function, vec![left.expression, right.expression]))
}

fn compare(left: Term, relation: Relation, right: Term) -> Parsed<Term> {
    let (mut sides, mut relations) = match left.expression {
        Expression::Comparison { sides, relations } if left.is_open_chain => (sides, relations),
        first => (vec![first], Vec::new()),
    };
    sides.push(right.expression);
    relations.push(relation);
    Ok(Term { expression: Expression::Comparison { sides, relations }, is_open_chain: true })
}
