//! Bad input exits 2, names the file, key or line at fault, and leaves nothing behind.

use super::desk::{Desk, ROOM_SDF};

#[test]
fn a_bad_flag_is_named() {
    let desk = Desk::new();
    let cases: [(&str, &[&str]); 19] = [
        ("explore --set sigma_mx=1", &["--set", "`sigma_mx`", "`sigma_max`"]),
        ("explore --set kappa", &["KEY=VALUE"]),
        ("explore --sigma-max 0", &["--sigma-max", "from 0.01 to 100"]),
        ("explore --sigma-max NaN", &["--sigma-max", "NaN"]),
        ("explore --sigma-max -1", &["--sigma-max", "-1"]),
        ("explore --seed -1", &["--seed", "whole number"]),
        ("explore --planner best", &["--planner", "`pps4`"]),
        ("explore --profile real", &["--profile", "`robot`"]),
        ("explore --start 1", &["--start", "X,Y"]),
        ("explore room.sdf --start 0,-1.6", &["room.sdf", "inside a wall"]),
        ("explore room.sdf --start 0,1.4", &["room.sdf", "0.10 m from a wall"]),
        ("explore warehouse-3", &["`warehouse-l3`"]),
        ("explore lost.sdf", &["lost.sdf: cannot be read"]),
        ("explore --resume lost", &["lost: there is no checkpoint"]),
        ("experiment wharehouse", &["wharehouse", "`warehouse`"]),
        ("experiment warehouse --shard 3/2 --out study", &["I/N"]),
        ("experiment warehouse --set seed=3", &["`seeds`"]),
        ("compare lost", &["lost: no such folder"]),
        ("compare .", &["no summary.json"]),
    ];
    for (arguments, words) in cases {
        desk.siren(arguments).failed(2, words);
    }
    assert_eq!(std::fs::read_dir(desk.path("")).unwrap().count(), 1);
}

#[test]
fn a_bad_file_is_named_with_its_key_or_line() {
    let desk = Desk::new();
    let (config, world, study) = ("explore --config", "explore", "experiment");
    let mesh = ROOM_SDF.replacen("<box><size>0.2 3 1</size></box>", "<mesh><uri>a.dae</uri></mesh>", 1);
    let cases = [
        (config, "mapping:\n  kapa: 1\n", "`mapping.kappa`"),
        (config, "sigma_max: .nan\n", "`sigma_max` cannot be"),
        (config, "sigma_max: 0,5\n", "`sigma_max` cannot be \"0,5\""),
        (config, "seed: 1\nsigma_max: [1\nplanner: pps1\n", "line 3"),
        (config, "seed: 1\nseed: 2\n", "line 2"),
        (config, "mapping.kappa: 1\nmapping: {kappa: 1}\n", "`mapping.kappa` is given twice"),
        (config, "robot:\n\tradius_m: 1\n", "line 2 is indented with a tab"),
        (config, "seed:\u{a0}1\nsigma_max: 1\n", "line 1 holds a no-break space"),
        (config, "format_version: 3\n", "reads up to 2"),
        (config, "/**:\n  ros__parameters:\n    sigma_mx: 1\n", "`sigma_max`"),
        (config, "/**:\n  ros__parameters:\n    mapping.kapa: 1\n", "`mapping.kappa`"),
        (config, "/**:\n  ros__parameters:\n    kappa: 1\n", "`mapping.kappa`"),
        (config, "\0\u{1}\u{2}\u{3}", "not a text file"),
        (world, &ROOM_SDF.replacen("</box>", "</bx>", 1), "line 7: broken XML"),
        (world, &mesh, "line 9: <uri>"),
        (world, "image: lost.pgm\n", "needs the key"),
        (study, "planners: pps1\n", "`worlds` is missing"),
        (study, "worlds: corridor\nplaners: pps1\n", "`planners`"),
        (study, "worlds: corridor\nseeds: [1, 1]\n", "seed 1` twice"),
        (study, "worlds: corridor\nparameters: {sigma_max: [1, 0]}\n", "`sigma_max` cannot be 0"),
    ];
    for (command, text, word) in cases {
        desk.write("mine.txt", text);
        desk.siren(&format!("{command} mine.txt")).failed(2, &["mine.txt", word]);
    }
    assert!(!desk.path("runs").exists());
}
