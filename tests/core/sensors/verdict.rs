//! The verdict in metres.

use siren_slam::internals::config::Config;
use siren_slam::internals::geometry::{Bounds, Cell};
use siren_slam::internals::grids::{Grids, Occupancy, Verdict};
use siren_slam::internals::uncertainty::{dispersion_probability_2d, logit};

use crate::cli::desk::Desk;
use crate::support::assert_close;

#[test]
fn it_gives_the_sigmas_that_the_cells_were_drawn_with() {
    let mut maps = Grids::new(&Config::default().mapping, 0.5);
    // A wall of 100 cells whose sigma rises from 0.01 to 1 m, and one free cell that is worse.
    for cell in Bounds::new(Cell::new(0, 0), 101, 1).cells() {
        let variance = (0.01 * f64::from(cell.x + 1)).powi(2);
        maps.dispersion
            .log_odds
            .set(cell, logit(dispersion_probability_2d([variance, 0.0, variance], [0.1; 2])) as f32);
        maps.occupancy.set(cell, if cell.x < 100 { Occupancy::OCCUPIED } else { Occupancy::FREE });
    }
    let verdict = Verdict::of(&maps, Default::default());
    let [x, y, sigma] = verdict.worst_place.unwrap();
    [(x, 9.95), (y, 0.05), (sigma, 1.0), (verdict.wall_sigma_m.unwrap(), 0.95)]
        .into_iter()
        .for_each(|(actual, expected)| assert_close(actual, expected, 1e-4));
    assert!((0.485..0.505).contains(&verdict.known_m2));
}

#[test]
fn the_terminal_the_report_and_the_summary_all_have_it() {
    let desk = Desk::new();
    let said = desk.siren("explore room.sdf --set sim.lost_beams=0.2 --out run").succeeded().stdout;
    for text in [said, desk.text("run/report.html")] {
        let parts = ["are known within 1 m", "95% of the walls within", "the worst place is", "loses beams"];
        assert!(parts.iter().all(|part| text.contains(part)));
    }
    assert_eq!(desk.summary("run")["verdict"]["faults"][0], "lost_beams");
}
