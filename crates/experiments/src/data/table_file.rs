//! A user's table of numbers with a binary label last, as CSV or ARFF.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use lowvar_core::{Error, ErrorKind, Result};

/// Dozens of times the size of the largest data set.
const MAX_BYTES: u64 = 64 << 20;
/// A line of fifteen numbers is a few hundred bytes.
const MAX_LINE_BYTES: usize = 1 << 16;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Case {
    pub covariates: Vec<f64>,
    pub label: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub rows: usize,
    pub covariates: usize,
}

pub(super) fn read(path: &Path, shape: Shape) -> Result<Vec<Case>> {
    let contents = || {
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes))
            .map_err(|error| {
                Error::new(ErrorKind::System, error.to_string(), "make it a readable file")
            })?;
        if bytes.len() as u64 > MAX_BYTES {
            return Err(Error::new(
                ErrorKind::TooLarge,
                "the file is over 64 MiB",
                "check that it is the right one",
            ));
        }
        parse(&decode(&bytes), shape)
    };
    contents().map_err(|error| error.context(format_args!("{path:?}")))
}

/// Text in UTF-16 with a byte-order mark, or else in any superset of ASCII.
fn decode(bytes: &[u8]) -> String {
    let wide = |rest: &[u8], unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&rest.as_chunks().0.iter().copied().map(unit).collect::<Vec<_>>())
    };
    match bytes {
        [0xff, 0xfe, rest @ ..] => wide(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => wide(rest, u16::from_be_bytes),
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => String::from_utf8_lossy(rest).into_owned(),
    }
}

fn parse(text: &str, shape: Shape) -> Result<Vec<Case>> {
    let malformed = |cause: String| {
        let Shape { rows, covariates } = shape;
        let remedy = format!(
            "give all {rows} rows, each with {covariates} numbers and then a label of 0 or 1"
        );
        Error::new(ErrorKind::Malformed, cause, remedy)
    };
    let (mut cases, mut numbered) = (Vec::new(), None);
    for (number, line) in (1..).zip(text.replace("\r\n", "\n").split(['\n', '\r'])) {
        let at_line = |cause: String| malformed(format!("line {number}: {cause}"));
        if line.len() > MAX_LINE_BYTES {
            return Err(at_line(format!("it is over {MAX_LINE_BYTES} bytes long")));
        }
        // ARFF's declarations and comments, and the comments of other tools.
        if line.trim_start().starts_with(['@', '%', '#']) {
            continue;
        }
        let fields = split(line);
        let numbers = fields.iter().filter(|field| to_number(field).is_some()).count();
        // Titles and headers stand before the data and are mostly words.
        if fields.is_empty() || (cases.is_empty() && 2 * numbers < shape.covariates) {
            continue;
        }
        if cases.len() == shape.rows {
            return Err(at_line(format!("there are more than {} rows of data", shape.rows)));
        }
        // The first row decides for all. pandas numbers rows from zero, and R from one.
        let starts_count = || matches!(to_number(&fields[0]), Some(0.0 | 1.0));
        let numbered =
            *numbered.get_or_insert_with(|| fields.len() == shape.covariates + 2 && starts_count());
        let counts_on = to_number(&fields[0])
            .is_some_and(|first| [0.0, 1.0].contains(&(first - cases.len() as f64)));
        if numbered && !counts_on {
            return Err(at_line("its first field, one too many, is not its row's number".into()));
        }
        cases.push(to_case(&fields, usize::from(numbered), shape.covariates).map_err(at_line)?);
    }
    if cases.len() < shape.rows {
        return Err(malformed(format!("the file ends after {} rows of data", cases.len())));
    }
    Ok(cases)
}

/// The fields of a line, without empty ones at either end. A comma separates only where nothing
/// else does, since it may be a decimal comma.
fn split(line: &str) -> Vec<String> {
    let Some(separator) = b";\t|,".iter().find(|&&mark| line.as_bytes().contains(&mark)) else {
        return line.split_whitespace().map(|field| field.trim_matches('"').into()).collect();
    };
    let mut reader = csv::ReaderBuilder::new();
    let mut reader = reader.has_headers(false).delimiter(*separator).from_reader(line.as_bytes());
    let record = reader.records().next().and_then(|record| record.ok()).unwrap_or_default();
    let fields = record.iter().map(|field| field.trim().trim_matches(['"', '\'']).to_owned());
    let mut fields: Vec<String> = fields.skip_while(String::is_empty).collect();
    while fields.pop_if(|field| field.is_empty()).is_some() {}
    fields
}

fn to_number(field: &str) -> Option<f64> {
    field.replacen(',', ".", 1).replacen('−', "-", 1).parse().ok().filter(|x: &f64| x.is_finite())
}

fn to_case(fields: &[String], skipped: usize, covariates: usize) -> Result<Case, String> {
    if fields.len() != skipped + covariates + 1 {
        return Err(format!("it has {} fields, not {}", fields.len(), skipped + covariates + 1));
    }
    let fault = |index: usize, wanted: &str| {
        let shown: String = fields[index].chars().take(40).collect();
        format!("field {} is {shown:?}, not {wanted}", index + 1)
    };
    let number =
        |index: usize| to_number(&fields[index]).ok_or_else(|| fault(index, "a finite number"));
    let last = fields.len() - 1;
    let label = match (to_number(&fields[last]), fields[last].to_lowercase().as_str()) {
        (Some(1.0), _) | (_, "true" | "yes" | "pos" | "tested_positive") => true,
        (Some(0.0), _) | (_, "false" | "no" | "neg" | "tested_negative") => false,
        _ => return Err(fault(last, "a label")),
    };
    Ok(Case { covariates: (skipped..last).map(number).collect::<Result<_, _>>()?, label })
}

#[cfg(test)]
mod tests {
    use super::*;

    const SHAPE: Shape = Shape { rows: 2, covariates: 3 };

    #[test]
    fn the_usual_ways_of_saving_a_table_read_alike() {
        let cases = [([1.5, -2.0, 30.0], true), ([0.25, 4.0, 6.0], false)];
        let expected =
            cases.map(|(covariates, label)| Case { covariates: covariates.into(), label });
        let texts = [
            "1.5,-2,30,1\n0.25,4,6,0",
            "\u{feff}1.5,-2,30,1\r\n\r\n0.25,4,6,0\r\n,,,\r\n",
            "Survey of 2013\n\na;b;c;y\n1,5;-2;30;1;\n0,25;4;6;0;\n",
            "\"\",\"a\",\"b\",\"c\",\"y\"\n\"1\",1.5,-2,3e1,\"pos\"\n\"2\",0.25,4,6,\"neg\"\n",
            "  1.5  -2  30  1.0\n 0.25   4   6  0.0\n",
            "% 1 2 3 4\n@RELATION r\n@ATTRIBUTE y {0,1}\n@DATA\n1.5, -2, 30, 1\n0.25, 4, 6, 0\n",
        ];
        for text in texts {
            assert_eq!(parse(&decode(text.as_bytes()), SHAPE).unwrap(), expected, "{text}");
        }
        let wide: Vec<u8> = texts[1].encode_utf16().flat_map(u16::to_le_bytes).collect();
        assert_eq!(parse(&decode(&wide), SHAPE).unwrap(), expected);
    }

    #[test]
    fn a_fault_is_named_with_its_line() {
        let faults = [
            ("a,b,c,y\n1,2,3,1\n\n4,?,6,0", "line 4: field 2 is \"?\", not a finite number"),
            ("1,,3,1\n4,5,6,0", "line 1: field 2 is \"\""),
            ("1,2,3,1\n4,5,inf,0", "line 2: field 3 is \"inf\""),
            ("1,2,3,1\n4,5,6,2", "line 2: field 4 is \"2\", not a label"),
            ("1,2,3,1\n4,5,6", "line 2: it has 3 fields, not 4"),
            ("1,2,3,1\n4,5,\u{1b}[2J,0", "line 2: field 3 is \"\\u{1b}[2J\""),
            ("1,2,3,1\n4,5,6,0\n7,8,9,0", "line 3: there are more than 2 rows"),
            ("0,1,2,3,1\n1,5,6,0", "line 2: it has 4 fields, not 5"),
            ("1,1,2,3,1\n7,4,5,6,0", "line 2: its first field"),
            ("1,2,3,1\n", "the file ends after 1 rows"),
            ("", "the file ends after 0 rows"),
        ];
        for (text, message) in faults {
            let error = parse(text, SHAPE).unwrap_err();
            assert!(
                error.kind() == ErrorKind::Malformed && error.to_string().starts_with(message),
                "{error}"
            );
        }
    }
}
