//! Every way of saving the same numbers reads alike, and every fault is named.

use std::io::{Cursor, Write};

use lowvar_io::{DrawSource, ErrorKind, Input, Reader, Run};
use lowvar_testing::seeded;
use proptest::prelude::*;

use crate::{assert_refused, npy, read};

const CLEAN: &str = "chain,a,grad_a,b,grad_b,cost\n\
    1,0.51234,-1.51234,20.12345,3.12345,7.25\n1,-1.2512,0.25123,-4.12345,-0.51234,8.5\n\
    2,1.75123,-2.7512,6.12345,1.51234,9.75\n2,0.12512,1.12512,8.12345,-2.12345,1.5\n";

fn values(run: &Run) -> Vec<(String, Vec<Vec<f64>>)> {
    run.quantities()
        .iter()
        .enumerate()
        .map(|(k, q)| (q.name().to_lowercase(), run.values(k)))
        .collect()
}

fn each_line(change: impl Fn(usize, &str) -> String) -> String {
    CLEAN.lines().enumerate().map(|(k, line)| change(k, line) + "\n").collect()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn a_clean_table_gives_its_numbers() {
    let run = read(CLEAN).unwrap();
    assert!(run.coordinates() == ["a", "b"] && run.warnings().is_empty());
    assert_eq!(run.values(2), [[7.25, 8.5], [9.75, 1.5]]);
    assert_eq!(run.draws().states(1).unwrap().as_slice(), [1.75123, 0.12512, 6.12345, 8.12345]);
    assert_eq!(run.draws().scores(0).unwrap().column(1), [3.12345, -0.51234]);
    let turned = Reader::new([Input::bytes("t", CLEAN)]).potential(true).read().unwrap();
    assert_eq!(turned.draws().scores(0).unwrap().column(1), [-3.12345, 0.51234]);
}

#[test]
fn the_usual_ways_of_saving_a_table_read_alike() {
    let decimal_commas = |separator: &str| CLEAN.replace(',', separator).replace('.', ",");
    let quoted = |text: &str, from: char| {
        text.lines()
            .map(|line| format!("\"{}\"\n", line.replace(from, "\",\"")))
            .collect::<String>()
    };
    let rows: Vec<&str> = CLEAN.lines().collect();
    let texts = [
        CLEAN.replace(',', ";"),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', "  "),
        CLEAN.replace(',', " , "),
        decimal_commas(";"),
        decimal_commas("\t"),
        decimal_commas(" "),
        quoted(CLEAN, ','),
        quoted(&decimal_commas(";"), ';'),
        format!("\u{feff}{}", CLEAN.replace('\n', "\r\n")),
        CLEAN.replace('\n', "\r"),
        CLEAN.trim_end().into(),
        CLEAN.to_uppercase(),
        CLEAN.replace("grad_", "Grad_").replace("chain", "Chain"),
        CLEAN.replace('\n', ",\n\n,,,,,,\n"),
        format!("sep=,\nMy run, made in 2026\n2026\n\n{CLEAN}Source: my own model\n"),
        format!("# {}", CLEAN.replace(',', " ")),
        format!("# {}", CLEAN.replacen(',', " ", 5)),
        format!(
            "# {}",
            each_line(|k, line| if k == 0 { line.into() } else { line.replace(',', " ") })
        ),
        each_line(|k, line| {
            format!("{},{line}", if k == 0 { String::new() } else { (k - 1).to_string() })
        }),
        each_line(|k, line| {
            format!("\"{}\",{line}", if k == 0 { String::new() } else { k.to_string() })
        }),
        each_line(|k, line| if k == 0 { line.into() } else { format!("\"{}\",{line}", 10 * k) })
            .replace(',', " "),
        each_line(|k, line| {
            format!("{line},{}", ["note", "\"two\nlines, 5\"\" wide\"", "", "#2", "x"][k])
        }),
        each_line(|k, line| format!("{line},{}", ["draw", "1", "2", "1", "2"][k])),
        CLEAN.replace("\n1,", "\nfirst,").replace("\n2,", "\nsecond,"),
        [0, 1, 3, 2, 4].map(|k| rows[k]).join("\n"),
        [0, 1, 2, 0, 3, 4].map(|k| &rows[k][rows[k].find(',').unwrap() + 1..]).join("\n"),
    ];
    let wide = |unit: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{CLEAN}").encode_utf16().flat_map(unit).collect::<Vec<u8>>()
    };
    let (start, end) = CLEAN.as_bytes().split_at(50);
    let binaries =
        [wide(u16::to_le_bytes), wide(u16::to_be_bytes), [gzip(start), gzip(end)].concat()];
    let clean = read(CLEAN).unwrap();
    for bytes in texts.map(String::into_bytes).into_iter().chain(binaries) {
        let shown = String::from_utf8_lossy(&bytes);
        let run = read(&bytes).unwrap_or_else(|error| panic!("{error}\n{shown}"));
        assert!(run.draws() == clean.draws() && values(&run) == values(&clean), "{shown}");
    }
}

#[test]
fn a_fault_in_a_table_is_named_with_its_line() {
    for (text, kind, cause) in [
        (
            CLEAN.replace("-4.12345", "oops"),
            ErrorKind::NotFinite,
            "line 3: the column \"b\" is \"oops\"",
        ),
        (
            CLEAN.replace("0.51234,-1.5", ",-1.5"),
            ErrorKind::NotFinite,
            "line 2: the column \"a\" is empty",
        ),
        (CLEAN.replace(",8.5", ""), ErrorKind::Malformed, "line 3: it has 5 fields"),
        (CLEAN.replace("9.75", "9,75"), ErrorKind::Malformed, "line 4: it has 7 fields"),
        (CLEAN.replace("9.75", "\"9,750\""), ErrorKind::Malformed, "line 4 a comma"),
        (CLEAN.replace("9.75", "\"9.75"), ErrorKind::Malformed, "line 4: a quote is never closed"),
        (CLEAN.replace("\n2,1.75", "\n,1.75"), ErrorKind::Malformed, "line 4: its chain is"),
        (
            CLEAN.replace("\n2,1.75", "\nsecond chain\n2,1.75"),
            ErrorKind::Malformed,
            "line 4: it holds no number",
        ),
        (
            format!("{CLEAN}Total,1.5,2.5,3.5,4.5,5.5\n"),
            ErrorKind::Malformed,
            "line 6: the last row is called",
        ),
        (CLEAN.replace("cost", "a"), ErrorKind::Malformed, "two columns are called \"a\""),
        (CLEAN.replace("grad_", "d_"), ErrorKind::MissingScores, "no gradients"),
        ("a,grad_a\n".into(), ErrorKind::TooFewDraws, "too few draws"),
        ("a\0,\0".into(), ErrorKind::Malformed, "zero byte"),
    ] {
        assert_refused(read(text), kind, cause);
    }
    assert_refused(read(b"\x89HDF\r\n\x1a\n\0\0"), ErrorKind::Malformed, "netCDF");
    let zipped = gzip(CLEAN.as_bytes());
    assert_refused(read(&zipped[..zipped.len() - 9]), ErrorKind::Malformed, "cut short");
    assert_refused(Reader::new(["no such file"]).read(), ErrorKind::System, "\"no such file\": ");
}

#[test]
fn tables_of_gradients_pair_by_name_or_else_by_position() {
    let with = |draws: &str, gradients: &str| {
        Reader::new([Input::bytes("x", draws)]).gradients([Input::bytes("g", gradients)]).read()
    };
    let (draws, bare) =
        ("u,v\n1.0001,2.0001\n3.0001,5.0001\n", "-1.0001 -2.0001\n-3.0001 -5.0001\n");
    let expected = with(draws, bare).unwrap();
    assert_eq!(
        expected.draws().scores(0).unwrap().as_slice(),
        [-1.0001, -3.0001, -2.0001, -5.0001]
    );
    for gradients in [
        "grad_v,grad_u\n-2.0001,-1.0001\n-5.0001,-3.0001\n",
        "v;u\n-2,0001;-1,0001\n-5,0001;-3,0001",
        ",0,1\n0,-1.0001,-2.0001\n1,-3.0001,-5.0001\n",
    ] {
        assert_eq!(with(draws, gradients).unwrap().draws(), expected.draws(), "{gradients}");
    }
    assert_eq!(with(&bare.replace('-', ""), bare).unwrap().coordinates(), ["x[1]", "x[2]"]);
    assert_refused(
        with(draws, "-1.5 -2.5\n"),
        ErrorKind::ShapeMismatch,
        "has 2 draws, and \"g\" has 1",
    );
    assert_refused(with(draws, "-1.5\n-2.5\n"), ErrorKind::ShapeMismatch, "2 columns of draws");
}

#[test]
fn a_header_is_known_even_if_its_names_look_like_numbers() {
    let plain =
        |text: &str| Reader::new([Input::bytes("t", text)]).needs_gradients(false).read().unwrap();
    for (header, start, warnings) in [
        ("0,1", "", 0),
        ("1,2", "", 1),
        (",2020,2021", "7,", 0),
        ("mu,inf", "", 0),
        ("chain,0,1", "1,", 0),
    ] {
        let run = plain(&format!("{header}\n{start}0.5,1.5\n{start}2.5,4.5\n"));
        assert!(run.values(1) == [[1.5, 4.5]] && run.warnings().len() == warnings, "{header}");
    }
    assert_eq!(plain("0,0\n0.5,1.5\n").values(1), [[0.0, 1.5]]);
    assert!(plain("0,1\n3,4\n5,5\n").warnings()[0].to_string().contains("line 1 was taken for"));
}

#[test]
fn no_row_or_column_goes_without_a_word() {
    let run = read(CLEAN.replace("\n2,1.75", "\n#2,1.75").replace("cost", "grad_norm")).unwrap();
    assert!(run.warnings()[0].to_string().contains("1 lines of numbers begin with #, from line 4"));
    assert!(
        run.warnings()[1].to_string().contains("\"grad_norm\"")
            && run.quantities()[2].name() == "grad_norm"
    );
    let counts =
        read(each_line(|k, line| format!("{},{line}", ["index", "5", "2", "0", "3"][k]))).unwrap();
    assert_eq!(counts.quantities()[0].name(), "index");
}

#[test]
fn several_files_are_several_chains_whatever_their_order_of_columns() {
    let files = |second: &str| {
        Reader::new([Input::bytes("1", "a,grad_a,f\n1,-1,5\n4,-4,3\n"), Input::bytes("2", second)])
            .read()
    };
    assert_eq!(files("f,grad_a,a\n6,-2,2\n").unwrap().values(1), [vec![5.0, 3.0], vec![6.0]]);
    assert_refused(files("a,grad_a,h\n2,-2,6\n"), ErrorKind::ShapeMismatch, "different columns");
}

pub fn npz(arrays: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in arrays {
        archive
            .start_file(format!("{name}.npy"), zip::write::SimpleFileOptions::default())
            .unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

type Encode = fn(f64) -> Vec<u8>;

/// The array whose entry at (chain, draw, j) is `100 chain + 10 draw − j`, with 2 × 3 × 4 entries.
/// `axes` lists them from the one that varies slowest in the file.
fn numbered(axes: [usize; 3], bytes: Encode) -> Vec<u8> {
    let ([outer, middle, inner], weights) =
        (axes.map(|axis| [2, 3, 4][axis]), axes.map(|axis| [100.0, 10.0, -1.0][axis]));
    let entry = |k: usize| {
        [k / (middle * inner), k / inner % middle, k % inner]
            .iter()
            .zip(weights)
            .map(|(&i, w)| i as f64 * w)
            .sum()
    };
    (0..outer * middle * inner).map(entry).flat_map(bytes).collect()
}

#[test]
fn arrays_read_alike_in_any_order_and_type() {
    let codes: [(&str, Encode); 5] = [
        ("<f8", |x| x.to_le_bytes().into()),
        (">f8", |x| x.to_be_bytes().into()),
        ("<f4", |x| (x as f32).to_le_bytes().into()),
        (">f4", |x| (x as f32).to_be_bytes().into()),
        ("<i2", |x| (x as i16).to_le_bytes().into()),
    ];
    for (code, bytes) in codes {
        for (axes, is_fortran, shape) in [
            ([0, 1, 2], false, "(2, 3, 4)"),
            ([2, 1, 0], true, "(2, 3, 4)"),
            ([1, 0, 2], false, "(3, 2, 4)"),
            ([2, 0, 1], true, "(3, 2, 4)"),
        ] {
            let array = npy(code, is_fortran, shape, &numbered(axes, bytes));
            let reader = |draws: &[u8]| {
                Reader::new([Input::bytes("x", draws)]).draws_first(shape.starts_with("(3"))
            };
            let apart = reader(&gzip(&array))
                .gradients([Input::bytes("g", npz(&[("arr_0", &array)]))])
                .read()
                .unwrap();
            let together =
                reader(&npz(&[("gradients", &array), ("draws", &array)])).read().unwrap();
            assert_eq!(apart.values(3), [[-3.0, 7.0, 17.0], [97.0, 107.0, 117.0]]);
            assert!(
                apart.draws() == together.draws()
                    && apart.draws().states(1) == apart.draws().scores(1)
            );
        }
    }
    let (array, flat) =
        (numbered([0, 1, 2], codes[0].1), npy("|b1", false, "(2, 3)", &[1, 0, 0, 0, 1, 1]));
    let whole = npy("<f8", false, "(2, 3, 4)", &array);
    let run =
        read(npz(&[("x", &whole), ("g", &npy("<f8", false, "(6, 4)", &array)), ("values", &flat)]))
            .unwrap();
    assert!(run.draws().chain_count() == 2 && run.quantities()[4].name() == "f[1]");
    assert_eq!(run.values(4), [[1.0, 0.0, 0.0], [0.0, 1.0, 1.0]]);
}

#[test]
fn a_faulty_array_is_refused() {
    let sound = npy("<f8", false, "(3,)", &[0; 24]);
    for (bytes, kind, cause) in [
        (npy("<f8", false, "(3,)", &[0; 23]), ErrorKind::Malformed, "ends before"),
        (npy("<f8", false, "(3,)", &[0; 25]), ErrorKind::Malformed, "more bytes follow"),
        (npy("|O", false, "(3,)", &[]), ErrorKind::Malformed, "its type is \"|O\""),
        (npy("<f8", false, "(1, 1, 1, 1)", &[0; 8]), ErrorKind::Malformed, "4 axes"),
        (npy("<f8", false, "(0, 4)", &[]), ErrorKind::TooFewDraws, "too few draws"),
        (npy("<f8", false, "(-3,)", &[]), ErrorKind::Malformed, "no readable shape"),
        (npz(&[("a", &sound), ("b", &sound)]), ErrorKind::Malformed, "its arrays are \"a\", \"b\""),
        (npz(&[("draws", &sound)])[..40].into(), ErrorKind::Malformed, "damaged archive"),
        (
            npz(&[
                ("x", &sound),
                (
                    "g",
                    &npy("<f4", false, "(3,)", &[[0; 4], [0; 4], f32::NAN.to_le_bytes()].concat()),
                ),
            ]),
            ErrorKind::NotFinite,
            "array \"g\", draw 3",
        ),
    ] {
        assert_refused(read(bytes), kind, cause);
    }
}

#[test]
fn input_past_a_limit_is_refused() {
    let blank = gzip(&vec![b' '; 1 << 20].into_iter().chain(*b"\n").collect::<Vec<_>>());
    for (bytes, cause) in [
        (npy("<f8", true, "(99999999999999999999999, 2)", &[]), "numbers, by its header"),
        (npy("<f8", false, "(1, 2000000)", &[]), "columns"),
        (b"\x93NUMPY\x02\x00\xff\xff\xff\xff".into(), "bytes of header"),
        (vec![b'1'; 33 << 20], "longer than the limit"),
        ("1,".repeat(1_000_001).into(), "columns"),
        (blank.repeat(100), "expands"),
    ] {
        assert_refused(read(bytes), ErrorKind::TooLarge, cause);
    }
    // Within the limit, but with no numbers to back the claim.
    assert_refused(
        read(npy("<f8", true, "(1000000, 1000)", &[])),
        ErrorKind::Malformed,
        "ends before",
    );
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn any_finite_numbers_come_back_exactly(rows in prop::collection::vec(prop::array::uniform2(prop::num::f64::NORMAL), 1..600), style in 0..4usize) {
        let text: String = rows.iter().map(|[a, b]| format!("{a:e};{b:?}\n")).collect();
        let text = format!("a;b\n{text}").replace('.', [".", ","][style % 2]).replace(';', [",", ";", " ", "\t"][style]);
        let run = Reader::new([Input::bytes("t", text)]).needs_gradients(false).read().unwrap();
        prop_assert_eq!(&run.values(1)[0], &rows.iter().map(|row| row[1]).collect::<Vec<_>>());
    }

    #[test]
    fn damaged_files_give_a_run_or_an_error(kind in 0..3usize, edits in prop::collection::vec((any::<prop::sample::Index>(), prop::sample::select(b"\",;\n\r #0(.e\xff".to_vec())), 1..6)) {
        let array = npy("<f4", false, "(2, 3, 4)", &[1; 96]);
        let mut bytes = [CLEAN.into(), npz(&[("x", &array), ("g", &array)]), array][kind].clone();
        edits.iter().for_each(|(place, byte)| *place.get_mut(&mut bytes) = *byte);
        if let Ok(run) = Reader::new([Input::bytes("t", bytes)]).needs_gradients(false).read() {
            prop_assert!(values(&run).iter().all(|(_, chains)| chains.concat().len() == run.draws().total_draws()));
        }
    }
}
