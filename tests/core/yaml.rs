//! The limits and conventions of the YAML reader.

use serde_json::json;
use siren_slam::internals::formats::yaml::parse;

#[test]
fn a_repeated_key_is_named_with_its_line() {
    let error = parse("a: 1\nb:\n  c: 2\n  d: 3\n  c: 4\n").unwrap_err().to_string();
    assert!(error.contains("`c` is given twice") && error.contains("line 5"), "{error}");
}

#[test]
fn aliases_merges_and_odd_scalars_are_read() {
    let tree = parse("a: &a {x: 1, y: 2}\nb: {<<: *a, y: 3}\n4: .nan\n").unwrap();
    assert_eq!(tree, json!({"a": {"x": 1, "y": 2}, "b": {"y": 3, "x": 1}, "4": "NaN"}));
    assert_eq!(parse("# nothing\n").unwrap(), json!(null));
}

#[test]
fn nesting_and_alias_expansion_are_bounded() {
    for text in ["[".repeat(1_000_000), "- ".repeat(40) + "1", "a: &a [*a]".into()] {
        assert!(parse(&text).unwrap_err().to_string().contains("nested more than the limit"));
    }
    let wide = format!("a: &a [{}]\nb: [{}]", "1,".repeat(5000), "*a,".repeat(5000));
    assert!(parse(&wide).unwrap_err().to_string().contains("aliases expand"));
}
