//! Helpers that several test modules use.

use std::path::{Path, PathBuf};

/// A file of the reference material that sits beside the checkout. Tests that use it are marked ignored.
pub fn shared(name: &str) -> PathBuf {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared").join(name);
    assert!(path.exists(), "{} is missing", path.display());
    path
}

#[track_caller]
pub fn assert_close(actual: f64, expected: f64, relative: f64) {
    let error = (actual - expected).abs();
    assert!(error <= relative * expected.abs() + 1e-14, "{actual} is not within {relative} of {expected}");
}
