//! Quantities that never vary: a note if the chains move, and a warning if they may be stuck.

use super::*;

fn stderr_of(table: &str, flags: &str) -> String {
    let outcome = Folder::new().with("t", table).run(format!("t {flags}").trim_end());
    assert_eq!(outcome.status, Some(0), "{}", outcome.stderr);
    outcome.stderr
}

#[test]
fn the_constants_of_a_correlation_matrix_share_one_note() {
    // The last entry is 1 but for its last bit, as a product of Cholesky factors leaves it.
    let cells = |_, row: usize, _| {
        format!(",1,0,{:?}", 1.0 + f64::from(row.is_multiple_of(90)) * f64::EPSILON)
    };
    let table = log_gammas(&[500; 2], ",L.1.1,L.1.2,L.2.2", cells);
    for flags in ["--vars L", "--vars L --sd", "--vars L --method zv", "--vars L --method plain"] {
        let stderr = stderr_of(&table, flags);
        assert!(stderr.contains("note: L.1.1, L.1.2, L.2.2: the value does not vary"), "{stderr}");
        let others = stderr.lines().filter(|line| !line.contains("errors assume"));
        let others = others.filter(|line| !line.contains("only auto has controls"));
        assert_eq!(others.count(), 1, "{stderr}");
    }
}

#[test]
fn a_constant_still_warns_where_it_may_be_a_fault() {
    let noise = autoregression(0.0, 200, 1);
    let stuck_coordinate = log_gammas(&[500], ",c,grad_c", |_, _, _| ",0.3,-0.3".into());
    let nothing_moves = table("c,d", &noise, |_| "0.3,1.7".into());
    let stuck_density = table("lp__,accept_stat__,c,y", &noise, |y| format!("-3.5,0,0.3,{y}"));
    for table in [&stuck_coordinate, &nothing_moves, &stuck_density] {
        let stderr = stderr_of(table, "--method plain --vars c");
        assert!(stderr.contains("warning: c: the value does not vary"), "{stderr}");
    }
    let unseen = stderr_of(&plain_log_gammas(&[500]), "--prob x>50");
    assert!(unseen.contains("warning: P(x>50): the value does not vary"), "{unseen}");
}
