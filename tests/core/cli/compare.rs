//! `siren compare`.

use super::desk::{Desk, ROOM};
use crate::support::assert_close;

#[test]
fn runs_are_rescored_at_one_sigma_max() {
    let desk = Desk::new();
    desk.siren(&format!("{ROOM} --sigma-max 0.5 --out strict")).succeeded();
    desk.siren(&format!("{ROOM} --sigma-max 2 --out lax")).succeeded();
    let scores = |flags: &str| {
        let ended = desk.siren(&format!("compare strict lax --out page {flags}")).succeeded();
        assert!(ended.stdout.contains("| strict ") && ended.stdout.ends_with("report: page/report.html\n"));
        Vec::from_iter(
            desk.table("page/results.csv").iter().map(|row| row["common_siren"].parse::<f64>().unwrap()),
        )
    };
    let (at_one, at_half) = (scores(""), scores("--sigma-max 0.5"));
    assert_close(at_one[0], desk.figure("strict", "siren_at_1m"), 1e-5);
    assert_close(at_one[1], desk.figure("lax", "siren_at_1m"), 1e-5);
    assert_close(at_half[0], desk.figure("strict", "siren"), 1e-5);
    assert!(at_half[1] < at_one[1] && at_one[1] < desk.figure("lax", "siren"));
}

#[test]
fn runs_of_different_profiles_come_with_a_warning() {
    let desk = Desk::new();
    desk.siren(&format!("{ROOM} --out paper")).succeeded();
    desk.siren(&format!("{ROOM} --set profile=robot --out robot")).succeeded();
    assert!(!desk.siren("compare paper paper --out same").succeeded().stderr.contains("cannot be compared"));
    let said = desk.siren("compare paper robot --out page").succeeded().stderr;
    assert!(said.contains("cannot be compared") && said.contains("robot has the robot profile"), "{said}");
    assert!(desk.text("page/report.html").contains("cannot be compared"));
}

#[test]
fn a_damaged_file_of_a_run_is_named() {
    let desk = Desk::new();
    desk.siren(&format!("{ROOM} --out run")).succeeded();
    let npy = desk.bytes("run/dispersion.npy");
    let cases = [
        (
            "summary.json",
            desk.text("run/summary.json").replace("version\": 1", "version\": 2").into(),
            "up to 1",
        ),
        (
            "trajectory.csv",
            desk.text("run/trajectory.csv").replacen("\n0,", "\nnow,", 1).into(),
            "line 2: `t` cannot be `now`",
        ),
        ("dispersion.npy", npy[..npy.len() - 4].into(), "float32"),
        ("dispersion.npy", [&npy[..npy.len() - 4], &2_f32.to_le_bytes()].concat(), "no probability"),
        ("map.pgm", b"P2 1 1 255 0".into(), "its size"),
        ("map.yaml", b"origin: here".into(), "`origin`"),
    ];
    for (name, damaged, word) in cases {
        let path = format!("run/{name}");
        let whole = desk.bytes(&path);
        desk.write(&path, damaged);
        desk.siren("compare run").failed(2, &[&path, word]);
        desk.write(&path, whole);
    }
}
