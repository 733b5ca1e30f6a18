//! A user's checkpoint may hold the automatic estimator's results.

use lowvar_core::stored::{decode, encode};
use lowvar_estimators::AutoMethod;

/// A method as version 1 of the checkpoint has it: the number of the basis's variant, its degree if
/// it has one, the number of the fit's variant, and the number of controls.
fn version_1(basis: u32, degree: Option<u64>, fit: u32, controls: u64) -> Vec<u8> {
    let mut bytes = basis.to_le_bytes().to_vec();
    bytes.extend(degree.iter().flat_map(|degree| degree.to_le_bytes()));
    bytes.extend(fit.to_le_bytes());
    bytes.extend(controls.to_le_bytes());
    bytes
}

#[test]
fn every_method_keeps_its_bytes() {
    for (name, basis, degree, fit, controls) in [
        ("plain", 0, None, 0, 0),
        ("zv-1", 1, Some(1), 0, 7),
        ("langevin-5", 1, Some(5), 1, 20),
        ("esvm-full-2", 2, Some(2), 2, 6),
        ("zv-full-5", 2, Some(5), 0, 30),
        ("zv-diag", 3, None, 0, 14),
        ("zv-hubs", 4, None, 0, 240),
        ("zv-grown", 5, None, 0, 90),
        ("zv-grown-soft", 6, None, 0, 91),
        ("zv-nearby", 7, None, 0, 92),
    ] {
        let bytes = version_1(basis, degree, fit, controls);
        let method: AutoMethod = decode(&bytes).unwrap();
        assert_eq!(method.to_string(), name);
        assert_eq!(method.controls() as u64, controls);
        assert_eq!(encode(&method).unwrap(), bytes, "{name}");
    }
}
