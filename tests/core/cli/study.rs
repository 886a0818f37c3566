//! `siren experiment`.

use std::collections::BTreeSet;

use super::desk::Desk;

const STUDY: &str = "worlds: [../room.sdf]\nstarts: [[-4, 0], [3, 0.5, 3]]\nplanners: [pps1]\nseeds: 2\n\
                     parameters:\n  profile: paper\n  mission: {max_distance_m: 1}\n  mapping.kappa: [0.2, 0.9]\n";

fn with_study() -> Desk {
    let desk = Desk::new();
    desk.write("plans/mine.yaml", STUDY);
    desk
}

fn finished_runs(desk: &Desk, study: &str) -> usize {
    let runs = std::fs::read_dir(desk.path(&format!("{study}/runs"))).into_iter().flatten();
    runs.filter(|run| run.as_ref().unwrap().path().join("summary.json").exists()).count()
}

#[test]
fn a_study_runs_every_combination_as_explore_would() {
    let desk = with_study();
    desk.siren("experiment plans/mine.yaml --out study").succeeded();
    let rows = desk.table("study/results.csv");
    let levels = rows.iter().map(|row| ["start_x", "mapping.kappa", "seed"].map(|key| &row[key]));
    assert_eq!((rows.len(), levels.collect::<BTreeSet<_>>().len()), (8, 8));

    let flags = "--start 3,0.5,3 --seed 1 --set mapping.kappa=0.9 --set mission.max_distance_m=1";
    desk.siren(&format!("{} {flags} --out alone", super::desk::ROOM)).succeeded();
    assert_eq!(rows[7]["siren"].parse(), Ok(desk.figure("alone", "siren")));
    assert_eq!(
        desk.text(&format!("study/{}/trajectory.csv", rows[7]["folder"])),
        desk.text("alone/trajectory.csv")
    );
    let page = desk.text("study/report.html");
    assert!(page.find(">mapping.kappa (0.2 to 0.9)<").unwrap() < page.find(">world and start (").unwrap());
}

#[test]
fn a_parameter_that_changes_nothing_has_an_interval_that_holds_zero() {
    let desk = Desk::new();
    desk.write(
        "plans/null.yaml",
        STUDY.replace("seeds: 2", "seeds: 4") + "  checkpoint.period_s: [10, 20]\n",
    );
    desk.siren("experiment plans/null.yaml --out study").succeeded();
    let page = desk.text("study/report.html");
    let interval = |factor: &str| {
        let row = page.split(&format!(">{factor} (")).nth(1).unwrap();
        let (low, high) = row.split(['(', ')']).nth(2).unwrap().split_once(" to ").unwrap();
        [low, high].map(|end| end.parse::<f64>().unwrap())
    };
    assert_eq!(interval("checkpoint.period_s"), [0.0, 0.0]);
    let [low, high] = interval("mapping.kappa");
    assert!(0.0 < low && low <= high, "{low} {high}");
}

#[test]
fn shards_counted_from_0_or_1_add_up_to_the_whole_study() {
    let desk = with_study();
    desk.siren("experiment plans/mine.yaml --out whole").succeeded();
    for (folder, shards) in [("zero", [0, 1, 2]), ("one", [3, 1, 2])] {
        for (shard, done) in shards.into_iter().zip([3, 6, 8]) {
            assert!(!desk.path(&format!("{folder}/report.html")).exists());
            desk.siren(&format!("experiment plans/mine.yaml --shard {shard}/3 --out {folder}")).succeeded();
            assert_eq!(finished_runs(&desk, folder), done);
        }
        assert!(desk.files(folder) == desk.files("whole"));
    }
}

#[test]
fn an_interrupted_study_keeps_its_finished_runs_and_goes_on() {
    let desk = with_study();
    let mut running = desk.start("experiment plans/mine.yaml --seeds 2000 --out study");
    running.wait_until(|| finished_runs(&desk, "study") >= 2);
    running.signal("INT").failed(1, &["interrupted", "--out study"]);
    let resumed = desk.siren("experiment plans/mine.yaml --out study").succeeded();
    assert!(
        resumed.stderr.contains("kept from before") && !resumed.stderr.contains(" 0 kept"),
        "{resumed:?}"
    );
    desk.siren("experiment plans/mine.yaml --out whole").succeeded();
    assert!(desk.files("study") == desk.files("whole"));
}

#[test]
fn a_changed_world_or_parameter_is_run_again() {
    let desk = with_study();
    let kept = |flags: &str| {
        desk.siren(&format!("experiment plans/mine.yaml --seeds 1 --out study {flags}")).succeeded().stderr
    };
    assert!(kept("").contains(" 0 kept") && kept("").contains(" 4 kept"));
    assert!(kept("--set mapping.kappa=0.9").contains(" 2 kept"));
    assert!(kept("--set mapping.kappa=0.8").contains(" 0 kept"));
    desk.write("room.sdf", desk.text("room.sdf").replace("-3 1.1", "-2 1.1"));
    assert!(kept("--set mapping.kappa=0.9").contains(" 0 kept"));
}

#[test]
fn the_warehouse_page_has_all_of_the_papers_figures() {
    let desk = Desk::new();
    desk.siren("experiment warehouse --seeds 2 --set mission.max_distance_m=1 --out study").succeeded();
    assert_eq!(desk.table("study/results.csv").len(), 32);
    let page = desk.text("study/report.html");
    for part in ["SiREn in warehouse-l4", ">1265<", "least squares", "rank in the paper", ">verdict<"] {
        assert!(page.contains(part), "{part}");
    }
    assert_eq!(page.matches("aria-label=\"Uncertainty map\"").count(), 16);
}

#[test]
fn the_corridor_leaves_a_frontier_that_is_not_classical_and_the_revisit_removes_it() {
    let desk = Desk::new();
    desk.siren("experiment corridor --seeds 3 --out corridor").succeeded();
    let regions = desk.table("corridor/results.csv");
    for seed in ["0", "1", "2"] {
        let hidden = |stage: &str| {
            let of_stage = regions.iter().filter(|row| row["seed"] == seed && row["revisit"] == stage);
            let hidden = of_stage.filter(|row| row["also_classical"] == "false");
            hidden
                .map(|row| ["x", "y", "mean_jump_m"].map(|key| row[key].parse().unwrap()))
                .collect::<Vec<[f64; 3]>>()
        };
        let is_in_the_cross_corridor =
            |[x, y, jump]: &[f64; 3]| x.abs() < 3.0 && y.abs() < 1.0 && *jump > 0.2;
        assert!(hidden("before").iter().any(is_in_the_cross_corridor), "{regions:#?}");
        assert!(!hidden("after").iter().any(is_in_the_cross_corridor), "{regions:#?}");
    }
    assert_eq!(desk.table("corridor/sweep.csv").last().unwrap()["regions_before"], "0");
    assert!(desk.figure("corridor/after", "siren") > desk.figure("corridor/before", "siren"));
}
