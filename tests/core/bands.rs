//! The colour bands of the live view.

use siren_slam::internals::report::Bands;

#[test]
fn a_narrow_bulk_and_a_long_tail_both_get_several_bands() {
    let sigma = |share: f64| if share <= 0.9 { 0.155 + share / 30.0 } else { 0.185 + 8.0 * (share - 0.9) };
    let bands = Bands::fit(sigma);
    assert_eq!((bands.edges()[0], bands.edges()[bands.count()]), (0.15, 0.99));
    assert!(bands.of(sigma(0.9)) >= 3 && bands.count() - bands.of(0.25) >= 4, "{bands:?}");
    assert_eq!((bands.of(0.0), bands.of(9.0)), (0, bands.count() - 1));
}

#[test]
fn an_even_map_has_one_band() {
    for sigma in [0.001, 0.0199, 0.1, 0.995, 1000.0] {
        let bands = Bands::fit(|share| sigma * (1.0 + 0.002 * share));
        assert!(bands.count() == 1 && bands.edges()[0] <= sigma && sigma < bands.edges()[1], "{bands:?}");
    }
}
