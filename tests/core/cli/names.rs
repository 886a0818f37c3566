//! Names from users' files stay text in HTML, SVG and CSV.

use super::desk::{Desk, ROOM_SDF};

const NAME: &str = "=1+2,\"<img onerror=x>&\u{1b}[2J";
const ESCAPED: &str = "=1+2,&#34;&#60;img onerror=x&#62;&#38;";

#[track_caller]
fn assert_stays_text(page: &str) {
    assert!(page.contains(ESCAPED) && !page.contains("<img") && !page.contains('\u{1b}'));
}

#[test]
fn in_a_run_a_comparison_and_a_study() {
    let desk = Desk::new();
    desk.write(&format!("{NAME}.sdf"), ROOM_SDF);
    let short = "--set mission.max_distance_m=0.5";
    let ended =
        desk.siren(&format!("explore '{NAME}.sdf' --planner pps1 {short} --out '{NAME}'")).succeeded();
    assert!(!ended.stdout.contains('\u{1b}'));
    assert_stays_text(&desk.text(&format!("{NAME}/report.html")));

    desk.siren(&format!("compare '{NAME}' '{NAME}' --out both")).succeeded();
    assert_stays_text(&desk.text("both/report.html"));
    let row = &desk.table("both/results.csv")[0];
    assert!(row["run"] == format!("'{NAME}") && row["title"].starts_with(&format!("'{NAME}")), "{row:?}");

    desk.write(&format!("{NAME}.yaml"), serde_json::json!({"worlds": format!("{NAME}.sdf")}).to_string());
    desk.siren(&format!("experiment '{NAME}.yaml' --planners pps1 --seeds 1 {short} --out study"))
        .succeeded();
    let page = desk.text("study/report.html");
    assert_stays_text(&page);
    assert!(page.contains(&format!(">SiREn in {ESCAPED}")), "the chart's own text");
    let row = &desk.table("study/results.csv")[0];
    assert!(
        row["world"].ends_with(&format!("/{NAME}.sdf")) && row["folder"].starts_with("runs/1-2-img-"),
        "{row:?}"
    );
}
