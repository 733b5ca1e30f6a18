//! Derived quantities and events mean what they say.

use lowvar_summary::{
    Chain, ErrorKind, Method, Precision, Request, Row, Run, Runner, Summary, WarningKind,
};
use lowvar_testing::{assert_close, assert_relative, seeded};
use proptest::prelude::*;

use crate::{assert_holds, gamma_run, summarise};

/// A run of four equal draws.
fn point(values: &[(&str, f64)]) -> Run {
    let draw: Vec<f64> = values.iter().map(|(_, value)| *value).collect();
    let builder = Run::builder().coordinates(values.iter().map(|(name, _)| *name));
    builder.chain(Chain::new(draw.repeat(4))).build().unwrap()
}

fn plain() -> Request {
    Request::new().method(Method::Plain).variables([""; 0])
}

fn last_mean(summary: &Summary) -> Option<f64> {
    Some(summary.rows().last()?.mean()?.estimate().mean())
}

#[track_caller]
fn assert_values(run: &Run, cases: &[(&str, f64)]) {
    for &(text, expected) in cases {
        let value = last_mean(&summarise(run, plain().derive(text))).unwrap();
        assert!((value - expected).abs() <= 1e-14 * expected.abs(), "{text} is {value}");
    }
}

#[test]
fn operators_bind_as_in_mathematics() {
    assert_values(
        &point(&[("a", 3.0), ("b", 2.0)]),
        &[
            ("-a^2", -9.0),
            ("-2^2+a", -1.0),
            ("b^a^b", 512.0),
            ("b**-1*a", 1.5),
            ("a-b-1.5", -0.5),
            ("a/b/4", 0.375),
            ("1/2*a", 1.5),
            ("a+b*4", 11.0),
            ("(a+b)*-4", -20.0),
            ("a*1e-3+.5", 0.503),
            ("1<b<a", 1.0),
            ("(1<b)<1.5", 1.0),
            ("1<b<1.5", 0.0),
            ("a>0 | a<0 & b<0", 1.0),
            ("!a>0 || not b>5", 1.0),
            ("not(a>0) or a>0 and b<0", 0.0),
            ("(a>b)*5", 5.0),
            ("a<0 && log(-a)>0", 0.0),
        ],
    );
}

#[test]
fn functions_have_their_usual_values() {
    assert_values(
        &point(&[("p", 0.25)]),
        &[
            ("logit(p)", -(3f64.ln())),
            ("inv_logit(log(p))", 0.2),
            ("Phi(4*p)", 0.841_344_746_068_542_9),
            ("sqrt(p)+square(p)+abs(-p)+pow(p, -1)", 4.8125),
            ("log2(p)+log10(400*p)+log1p(expm1(p))", 0.25),
            ("min(1, p, 2)+max(p, -1)", 0.5),
            ("sin(pi*p)*cos(pi*p)+atan(tan(p))", 0.75),
            ("floor(-p)+2*ceil(p)+round(7*p)", 3.0),
            ("tanh(p)*(exp(2*p)+1)", 0.5f64.exp_m1()),
        ],
    );
}

#[test]
fn any_name_of_the_run_can_be_used() {
    let run = point(&[
        ("beta[1,2]", 1.5),
        ("beta.1", 2.0),
        ("b[Ulm, slope]", 3.0),
        ("dose (mg)", 4.0),
        ("a", 5.0),
        ("b", 6.0),
        ("a-b", 7.0),
        ("or", 8.0),
        ("2x", 9.0),
        ("a>0", 10.0),
        ("σ²", 11.0),
        ("log", 12.0),
        ("-1", 13.0),
    ]);
    assert_values(
        &run,
        &[
            ("beta[1, 2]*beta.1", 3.0),
            ("b[Ulm,slope]-b", -3.0),
            ("sqrt(dose (mg))", 2.0),
            ("a-b>6", 1.0),
            ("2*`a-b`+(`a`-b)", 13.0),
            ("or>9 or or>7", 1.0),
            ("2*2x", 18.0),
            ("a>0", 1.0),
            ("\"a>0\"+σ²", 21.0),
            ("log(log/12)+a", 5.0),
            ("a>-1", 1.0),
        ],
    );
    let error = Summary::new(&run, &plain().derive("2*a-b")).unwrap_err().to_string();
    assert!(error.ends_with("write `a-b` or `a`"), "{error}");
}

#[test]
fn a_derived_quantity_can_be_named_and_used_again() {
    let request = plain().derive("or = exp(a)").derive("log(or)+1").probability("or=1 or or>2");
    let run = point(&[("a", 1.0)]);
    let summary = summarise(&run, request.clone());
    let names =
        |summary: &Summary| summary.rows().iter().map(Row::name).collect::<Vec<_>>().join(";");
    assert_eq!(names(&summary), "or;log(or)+1;P(or=1 or or>2)");
    assert_close(summary.rows()[1].mean().unwrap().estimate().mean(), 2.0, 1e-15);
    assert_eq!(last_mean(&summary), Some(1.0));
    let reordered = summarise(&run, request.variables(["log(or)+1", "a", "log(or)+1"]));
    assert_eq!(names(&reordered), "log(or)+1;a;or;P(or=1 or or>2)");
}

#[test]
fn a_faulty_expression_is_refused_with_its_cause_and_a_remedy() {
    let run = point(&[("a", 1.0), ("b[1]", 2.0)]);
    let long = vec!["a"; 100_000].join("+");
    let deep = format!("{}a{}", "(".repeat(100_000), ")".repeat(100_000));
    for (text, words) in [
        ("", "lacks a variable or a number at its end"),
        ("a*/2", "lacks a variable or a number before \"/2\""),
        ("2a", "lacks an operator before \"a\""),
        ("a%2", "unknown sign at \"%2\""),
        ("exp(a", "lacks a \")\""),
        ("a)", "\")\" too many"),
        ("(a,a)", "a comma"),
        ("`a", "lacks a closing `"),
        ("ln(a)", "unknown function \"ln\"; choose from abs, sqrt"),
        ("exp(a,2)", "give it one argument"),
        ("max(a)", "give it two arguments or more"),
        ("c+1", "no variable \"c\"; choose from a, b"),
        ("b[2]+1", "no variable \"b[2]\""),
        ("b+1", "name one, such as b[1]"),
        ("a & a>0", "compare each part"),
        ("1+2", "names no variable"),
        ("a=1", "write == to compare"),
        ("=a", "has no name"),
        (&long, "has over 500 names"),
        (&deep, "nests over 20 parentheses"),
        (&"-".repeat(100_000), "has over 100 negations"),
    ] {
        let error = Summary::new(&run, &plain().derive(text)).unwrap_err();
        let message = error.to_string();
        assert_eq!(error.kind(), ErrorKind::InvalidSetting);
        assert!(message.contains(words) && message.len() < 300, "{message}");
    }
    // Each name doubles the size of the one before.
    let doubling = (1..60).map(|k| format!("d{k}=d{0}+d{0}", k - 1));
    let request = doubling.fold(plain().derive("d0=a"), Request::derive);
    assert!(Summary::new(&run, &request).unwrap_err().to_string().contains("has over 500"));
}

#[test]
fn the_deepest_expressions_that_are_allowed_fit_a_small_stack() {
    let deepest = || {
        let run = point(&[("a", 1.0)]);
        let request = plain().runner(&Runner::with_threads(1).unwrap());
        let nested = format!("{}a{}>0", "a<0|a>0&!0>a+a*a^---abs(".repeat(20), ")".repeat(20));
        for text in ["-".repeat(100) + "a", ["a"; 101].join("^"), ["a"; 250].join("*"), nested] {
            assert_eq!(last_mean(&summarise(&run, request.clone().derive(text))), Some(1.0));
        }
    };
    std::thread::Builder::new().stack_size(512 << 10).spawn(deepest).unwrap().join().unwrap();
}

#[test]
fn a_value_that_is_not_finite_costs_only_its_own_row() {
    let request = Request::new().interval(0.9).derive("1+log(x)").derive("min(sqrt(x),1)");
    let summary =
        summarise(&gamma_run(), request.probability("log(x)>0").probability("x>0 & log(x)>0"));
    for row in &summary.rows()[2..5] {
        assert!(row.mean().is_none() && row.interval().is_none());
        assert_eq!(row.warnings()[0].kind(), WarningKind::NotFinite);
    }
    let message = summary.rows()[2].warnings()[0].to_string();
    assert!(message.starts_with("chain 1, draw ") && message.contains(": log of -"), "{message}");
    // P(u > e) for a Gamma(3) variable u.
    let e = std::f64::consts::E;
    assert_holds(summary.rows()[5].mean(), (1.0 + e + 0.5 * e * e) * (-e).exp());
}

/// Normal draws about `centre`, which were rounded to so many significant digits.
fn rounded_normals(centre: f64, digits: u8) -> Run {
    let mut stream = lowvar_core::RandomStream::new(1, 0);
    let exact: Vec<f64> = (0..4000).map(|_| centre + stream.normal()).collect();
    let round = |x: &f64| format!("{x:.*e}", usize::from(digits) - 1).parse().unwrap();
    let chain = Chain::new(Vec::<f64>::from_iter(exact.iter().map(round)))
        .scores(Vec::from_iter(exact.iter().map(|x| centre - x)));
    let builder = Run::builder().coordinates(["x"]).chain(chain);
    builder.precision(Precision::SignificantDigits(digits)).build().unwrap()
}

#[test]
fn a_derived_quantity_inherits_the_rounding_of_its_inputs() {
    let request = Request::new().derive("100*(x-500)").quantiles([0.5]);
    let summary = summarise(&rounded_normals(500.0, 5), request);
    let [input, derived] = summary.rows() else { panic!() };
    // The last digit is 0.01.
    for (row, unit) in [(input, 0.01), (derived, 1.0)] {
        let error = row.mean().unwrap().estimate().standard_error().unwrap();
        assert_relative(error, unit / 20.0, 1e-6);
        let median = row.quantiles()[0].value().estimate();
        assert!(median.standard_error().unwrap() >= 0.28 * unit);
        assert_eq!(row.warnings()[0].kind(), WarningKind::Rounding);
    }
}

#[test]
fn an_event_on_an_expression_allows_for_the_draws_on_its_threshold() {
    let request = plain().probability("x>50").probability("exp(x-50)>1");
    let summary = summarise(&rounded_normals(50.0, 3), request);
    let error = |row: &Row| row.mean().unwrap().estimate().standard_error().unwrap();
    assert!(error(&summary.rows()[0]) > 0.015);
    assert_relative(error(&summary.rows()[1]), error(&summary.rows()[0]), 1e-9);
}

/// The text of a random expression, with no more parentheses than it needs, and its value.
#[derive(Clone, Debug)]
struct Formula {
    text: String,
    value: f64,
    /// How tightly its outermost operator binds: 0 for a sum, 1 for a product, 2 for a sign, 3 for a
    /// power, and 4 if it has none.
    binding: u8,
}

impl Formula {
    fn at_least(&self, binding: u8) -> String {
        if self.binding < binding { format!("({})", self.text) } else { self.text.clone() }
    }

    fn combine(self, other: Self, operation: u8) -> Self {
        let [a, b] = [self.value, other.value];
        let infix = |sign: &str, left, right| self.at_least(left) + sign + &other.at_least(right);
        let (text, value, binding) = match operation {
            0 => (infix("+", 0, 1), a + b, 0),
            1 => (infix(" - ", 0, 1), a - b, 0),
            2 => (infix("*", 1, 2), a * b, 1),
            3 => (infix("/", 1, 2), a / b, 1),
            4 => (format!("-{}", self.at_least(2)), -a, 2),
            5 => (format!("abs({})^{}", self.text, other.at_least(2)), a.abs().powf(b), 3),
            _ => (format!("atan ( {} )", self.text), a.atan(), 4),
        };
        Self { text, value, binding }
    }
}

const VARIABLES: [(&str, f64); 3] = [("a", 0.7), ("b[1, 2]", -1.3), ("e", 2.1)];

fn formulas() -> impl Strategy<Value = Formula> {
    let leaves = [&VARIABLES[..], &[("2", 2.0), ("1e-1", 0.1)]].concat();
    let leaf = proptest::sample::select(leaves).prop_map(|(text, value)| Formula {
        text: text.into(),
        value,
        binding: 4,
    });
    leaf.prop_recursive(5, 24, 2, |inner| {
        (inner.clone(), inner, 0..7u8).prop_map(|(a, b, operation)| a.combine(b, operation))
    })
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn a_printed_tree_reads_back_with_its_value(formula in formulas()) {
        let summary = summarise(&point(&VARIABLES), plain().derive(formula.text + "+0*a"));
        match last_mean(&summary) {
            // What is zero but for the noise of arithmetic counts as zero.
            Some(0.0) => prop_assert!(formula.value.abs() < 1e-12),
            Some(value) => prop_assert_eq!(value, formula.value),
            None => prop_assert!(!formula.value.is_finite()),
        }
    }

    #[test]
    fn no_text_causes_a_panic(text in r#"(a|e|b\[1,2\]|exp|min|not|or|1|\.|σ|[-+*/^()<>=!&|,`"\[ ]){0,12}"#) {
        for request in [plain().derive(&text), plain().probability(&text)] {
            let kind = Summary::new(&point(&VARIABLES), &request).err().map(|error| error.kind());
            prop_assert!(matches!(kind, None | Some(ErrorKind::InvalidSetting)));
        }
    }

    /// However odd two columns' names are, each is one side of a comparison.
    #[test]
    fn whole_names_win_over_what_they_might_spell(
        first in r#"(a|not|exp|1|[-+*()&|`, ]){1,4}"#,
        second in r#"(a|not|exp|1|[-+*()&|`, ]){1,4}"#,
    ) {
        let spelling = |name: &str| name.replace(' ', "");
        let is_name = |name: &str| !spelling(name).is_empty() && name.trim().parse::<f64>().is_err();
        prop_assume!(is_name(&first) && is_name(&second) && spelling(&first) != spelling(&second));
        let run = point(&[(&first, 2.0), (&second, 3.0)]);
        let event = format!("1.9<{first} < 2.1<{second}<3.1");
        prop_assert_eq!(last_mean(&summarise(&run, plain().probability(event))), Some(1.0));
    }
}
