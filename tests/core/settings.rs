//! How settings are applied to the parameter tree.

use serde_json::{Value, json};
use siren_slam::internals::config::*;

fn resolve(settings: &[(&str, Value)]) -> Result<Config, String> {
    let settings: Vec<_> =
        settings.iter().map(|(key, value)| Setting::new(key, value.clone(), "here")).collect();
    Config::resolve(Profile::Paper, &settings).map_err(|error| error.to_string())
}

#[test]
fn a_setting_beats_the_presets_whatever_the_order() {
    assert_eq!(resolve(&[("planner", json!("pps3"))]).unwrap().sigma_max, 0.6);
    assert_eq!(resolve(&[("sigma_max", json!(2)), ("planner", json!("pps3"))]).unwrap().sigma_max, 2.0);
}

#[test]
fn text_is_read_as_the_type_of_its_key() {
    let settings = [
        ("seed", json!("7")),
        ("mission.return_home", json!("True")),
        ("mission.boundary_m", json!("-1, -2,3,4")),
    ];
    let config = resolve(&settings).unwrap();
    assert_eq!((config.seed, config.mission.return_home), (7, true));
    assert_eq!(config.mission.boundary_m, [-1.0, -2.0, 3.0, 4.0]);
}

#[test]
fn a_refusal_names_the_source_the_key_and_the_way_out() {
    for (key, value, expected) in [
        ("sigma_mx", json!(1), "the nearest is `sigma_max`"),
        ("kappa", json!(1), "the nearest is `mapping.kappa`"),
        ("sigma_max", json!(0), "a number from 0.01 to 100"),
        ("sigma_max", json!("NaN"), "a number from 0.01 to 100"),
        ("seed", json!(-1), "a whole number"),
        ("rrt.samples", json!(2.5), "a whole number from 1"),
        ("planner", json!("pps9"), "`pps4`"),
        ("mission.boundary_m", json!([1, 2, 3]), "xmin, ymin"),
    ] {
        let message = resolve(&[(key, value)]).unwrap_err();
        assert!(
            message.starts_with("here: ") && message.contains(key) && message.contains(expected),
            "{message}"
        );
    }
}

#[test]
fn every_default_is_within_its_own_range() {
    for profile in [Profile::Paper, Profile::Robot] {
        let preset = Config::preset(profile, Default::default());
        let settings: Vec<_> =
            preset.entries().into_iter().map(|entry| Setting::new(&entry.key, entry.value, "")).collect();
        assert_eq!(Config::resolve(Profile::Paper, &settings), Ok(preset));
    }
}
