//! How the numbers and the header of a table are written.

use std::io::Write;

use lowvar_io::ErrorKind;

use crate::tables::*;
use crate::{assert_refused, read};

#[test]
fn fortrans_numbers_read_like_any_others() {
    let fortran =
        plain("x y\n3.312-197 1.0D+00\n-2.504-197 -1.D-02\n4.125-197 2D+01\n1.001-197 0.5+101\n");
    let usual =
        plain("x y\n3.312e-197 1.0\n-2.504e-197 -0.01\n4.125e-197 20\n1.001e-197 0.5e101\n");
    assert!(fortran.values(0) == usual.values(0) && fortran.values(1) == usual.values(1));
    assert_eq!(fortran.quantities()[0].coarse_unit(), usual.quantities()[0].coarse_unit());
    for label in ["1-100", "2.5-3", "1.5-2.5"] {
        assert!(plain(&format!("x y\n0.5 1\n{label} 2\n")).quantities()[0].fault().is_some());
    }
}

#[test]
fn a_header_with_too_few_names_is_named() {
    let rows = "0.5,1.5,2.5\n1.25,0.75,3.5\n";
    for text in [
        format!("a,b\n{rows}"),
        format!("a grad_a\n{}", rows.replace(',', " ")),
        "iter,a\n1,0.5,1.5\n2,1.25,0.75\n".into(),
    ] {
        let cause = "the header on line 1 names only 2 of the 3 columns";
        assert_refused(reader(&text).read(), ErrorKind::Malformed, cause);
    }
    for title in ["# a b", "My run, by night", "Draws"] {
        assert_warnings(&plain(&format!("{title}\n{rows}")), &["line 1 was taken for a title"]);
    }
    let with_row_names = plain("iter a\n\"1\" 10 0.5\n\"2\" 20 1.25\n");
    assert_eq!(names(&with_row_names), ["a"]);
    assert_warnings(&with_row_names, &[]);
}

#[test]
fn units_or_a_damaged_draw_do_not_pass_for_the_header_in_silence() {
    for text in ["a,b\nm,kg\n0.5,1.5\n1.25,0.75\n", "a\nabout 0.5\n1.25\n0.75\n"] {
        assert_warnings(&plain(text), &["line 2 was taken for the header"]);
    }
    assert_warnings(&plain("My run\na\n1.25\n0.75\n"), &[]);
    assert_warnings(&plain("a\n1.25\n\"\"\n0.75\n"), &["missing from line 3"]);
}

#[test]
fn zeros_after_gzip_are_padding_and_anything_else_is_damage() {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(b"x,grad_x\n0.5,-0.5\n1.25,-1.25\n").unwrap();
    let zipped = encoder.finish().unwrap();
    for count in [1, 512, 200_000] {
        let padded = [zipped.clone(), vec![0; count]].concat();
        assert_eq!(read(&padded).unwrap().values(0), [[0.5, 1.25]]);
        let damaged = [&padded[..], b"and some other bytes"].concat();
        assert_refused(read(damaged), ErrorKind::Malformed, "damaged");
    }
}
