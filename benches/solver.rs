//! Solving standard pose graphs with all their marginals, beside GTSAM.
//!
//! `SIREN_PYTHON` names a Python that has the package `gtsam`. Both start from the file's poses and hold the first.

#[path = "../tests/core/graph/g2o.rs"]
mod g2o;
mod support;

use anyhow::{Context, Result};
use siren_slam::internals::run::median;
use siren_slam::internals::slam::solver::solve;
use support::{python, shared, timed};

const GTSAM: &str = "
import gtsam, sys, time
graph, start = gtsam.readG2o(sys.argv[1], False)
graph.add(gtsam.PriorFactorPose2(0, start.atPose2(0), gtsam.noiseModel.Isotropic.Sigma(3, 1e-6)))
began = time.process_time()
solved = gtsam.GaussNewtonOptimizer(graph, start).optimize()
marginals = gtsam.Marginals(graph, solved)
for key in solved.keys():
    marginals.marginalCovariance(key)
print(time.process_time() - began, 2 * graph.error(solved))
";

fn main() -> Result<()> {
    println!(
        "| graph | poses | ours | GTSAM | times as fast | chi squared | GTSAM's |\n| --- | --- | --- | --- | --- | --- | --- |"
    );
    for name in ["intel", "manhattan", "killian", "city10000"] {
        let path = shared(&format!("data/graphs/{name}.g2o"));
        let (poses, constraints) = g2o::read(&std::fs::read_to_string(&path)?);
        let run = || {
            solve(poses.clone(), &constraints, 1e-6).map(|solved| (solved.chi_squared, solved.marginals()))
        };
        let ours = median((0..5).map(|_| timed(run).1)).unwrap_or_default();
        let (chi_squared, _) = run().context("no solution")?;
        let words = python(&["-c".as_ref(), GTSAM.as_ref(), path.as_os_str()])?;
        let (theirs, their_chi_squared) = words.trim().split_once(' ').context("GTSAM said too little")?;
        let (theirs, their_chi_squared): (f64, f64) = (theirs.parse()?, their_chi_squared.parse()?);
        println!(
            "| {name} | {} | {:.1} ms | {:.0} ms | {:.1} | {chi_squared:.3} | {their_chi_squared:.3} |",
            poses.len(),
            1e3 * ours,
            1e3 * theirs,
            theirs / ours
        );
    }
    Ok(())
}
