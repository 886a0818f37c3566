//! No mix of faults makes a map larger or better than the faultless one.

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::{after_a_lap, score};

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

#[test]
fn the_area_and_siren_stay_near_the_faultless_runs() {
    let cases = std::env::var("SIREN_FAULT_CASES").map_or(24, |cases| cases.parse().unwrap());
    let (mut most_area, mut most_siren, mut misses) = (0.0_f64, 0.0_f64, vec![]);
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
                with.extend(
                    (strength > 0.0)
                        .then(|| format!(" sim.{key}={}", weakest + strength * (strongest - weakest))),
                );
            }
            with.extend(
                SWITCHES.iter().filter(|_| random.random_bool(0.3)).map(|switch| format!(" sim.{switch}")),
            );
            let faulty = score(&mut after_a_lap(&with));
            let (area, siren) = (faulty.explored_m2 / clean.explored_m2, faulty.siren / clean.siren);
            misses.extend(
                (area > 1.08 || siren > 1.1 || area < 0.5).then(|| format!("{area}, {siren} with {with}")),
            );
            (most_area, most_siren) = (most_area.max(area), most_siren.max(siren));
        }
    }
    println!(
        "of {cases} cases, the most area is {most_area:.3} of the faultless one, and the most SiREn {most_siren:.3}"
    );
    assert!(misses.is_empty(), "{misses:#?}");
}
