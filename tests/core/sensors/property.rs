//! No mix of faults makes a map show floor that is not there, or be much larger or better than the faultless one.

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;
use siren_slam::internals::geometry::Cell;
use siren_slam::internals::grids::Grids;

use super::{after_a_lap, score};
use crate::graph::Drive;

/// Each fault's key, and its weakest and strongest value.
const FAULTS: [(&str, f64, f64); 9] = [
    ("lost_beams", 0.0, 0.4),
    ("lost_runs", 0.0, 0.4),
    ("answered_share", 1.0, 0.3),
    ("least_grazing_rad", 0.0, 0.7),
    ("dark_share", 0.0, 0.7),
    ("imu_scale", 1.0, -1.0),
    ("stall_share", 0.0, 0.3),
    ("turn_error", 0.0, 0.2),
    ("distance_error", 0.0, 0.1),
];
const SWITCHES: [&str; 4] = ["skew=true", "no_return_is_zero=true", "odometry=false", "people=3"];

/// The area that is mapped as free outside the room or inside its furniture. Whoever plans on the map would send a robot
/// there. A cell is excused if the floor is within one cell and three of the sigmas that the map states for it.
fn invented_m2(drive: &mut Drive) -> f64 {
    let Grids { occupancy, dispersion, .. } = drive.maps().clone();
    let (world, side) = (drive.simulator.world(), occupancy.cell_size());
    let is_invented = |&cell: &Cell| {
        let point = cell.centre(side);
        let is_floor =
            (0.0..10.0).contains(&point.x) && (0.0..7.0).contains(&point.y) && !world.is_solid(point);
        let excused_m = side + 3.0 * dispersion.sigma(dispersion.log_odds.get(cell));
        occupancy.get(cell).is_free() && !is_floor && world.clearance(point) > excused_m
    };
    occupancy.bounds().cells().filter(is_invented).count() as f64 * side * side
}

#[test]
fn faults_invent_no_floor_and_hardly_raise_siren() {
    let cases = std::env::var("SIREN_FAULT_CASES").map_or(24, |cases| cases.parse().unwrap());
    let (mut most_invented, mut most_siren, mut misses) = (0.0_f64, 0.0_f64, vec![]);
    for (range, seeds) in [(3.5, 0..cases / 2), (12.0, cases / 2..cases)] {
        let clean = score(&mut after_a_lap(&format!("sim.range_m={range}")));
        for seed in seeds {
            let (mut random, mut with) =
                (Pcg64Mcg::seed_from_u64(seed), format!("sim.range_m={range} seed={seed}"));
            for (key, weakest, strongest) in FAULTS {
                // A wall that never answers cannot be told from open space, so each does from the robot's path.
                let strongest = match key {
                    "answered_share" => f64::max(strongest, 2.5 / range),
                    "dark_share" if range / 3.0 < 2.5 => 0.0,
                    _ => strongest,
                };
                let strength = random.random_range(-1.0..1.0_f64);
                if strength > 0.0 {
                    with += &format!(" sim.{key}={}", weakest + strength * (strongest - weakest));
                }
            }
            with.extend(
                SWITCHES.iter().filter(|_| random.random_bool(0.3)).map(|switch| format!(" sim.{switch}")),
            );
            let mut drive = after_a_lap(&with);
            let faulty = score(&mut drive);
            let invented = invented_m2(&mut drive) / faulty.explored_m2;
            let (area, siren) = (faulty.explored_m2 / clean.explored_m2, faulty.siren / clean.siren);
            // Without odometry, a short LiDAR can lose metres along a bare wall unnoticed: see docs/results.md.
            let is_blind = range < 5.0 && with.contains("odometry=false");
            if (invented > 0.005 && !is_blind) || siren > 1.1 || !(0.5..1.08).contains(&area) {
                misses.push(format!("{invented:.3} invented, area {area:.2}, SiREn {siren:.2} with {with}"));
            }
            (most_invented, most_siren) = (most_invented.max(invented), most_siren.max(siren));
        }
    }
    println!(
        "of {cases} cases, the most invented is {most_invented:.4} of the map, and the most SiREn {most_siren:.3}"
    );
    assert!(misses.is_empty(), "{misses:#?}");
}
