//! The paper's warehouse experiment, and the results that its authors released.

use std::path::Path;

use serde_json::json;

use super::{Results, Sample, TextTable};
use crate::formats::InputError;
use crate::formats::study_file::{self, StudyFile};
use crate::report::number;

/// L1 and L2 lack a landmark. L1 and L4 start at the bottom.
const LAYOUTS: [&str; 4] = ["warehouse-l1", "warehouse-l2", "warehouse-l3", "warehouse-l4"];
const PLANNERS: [&str; 4] = ["pps1", "pps2", "pps3", "pps4"];

/// The paper's line of median U against median landmark sigma.
pub(super) const FIT_SLOPE: f64 = 0.971;
pub(super) const FIT_INTERCEPT_M: f64 = 0.00127;

/// A planner's medians on each layout, over the five runs that the authors released.
struct Published {
    planner: &'static str,
    /// The released paths, scored under the `paper` profile at a sigma_max of 1 m.
    siren: [f64; 4],
    path_m: [f64; 4],
}

/// No pps1 or pps2 run was released.
const PUBLISHED: [Published; 2] = [
    Published {
        planner: "pps3",
        siren: [593.0, 916.0, 1265.0, 1264.0],
        path_m: [105.0, 128.0, 162.0, 167.0],
    },
    Published {
        planner: "pps4",
        siren: [785.0, 977.0, 1252.0, 1256.0],
        path_m: [350.0, 244.0, 208.0, 214.0],
    },
];

/// The paper's four planners on its four layouts.
pub fn warehouse_study() -> Result<StudyFile, InputError> {
    study_file::from_tree(json!({"worlds": LAYOUTS, "planners": PLANNERS}), Path::new("warehouse"))
}

/// The group of a layout and a planner, both counted from 1, in [`Results::paper_sample`].
pub(super) const fn group(layout: usize, planner: usize) -> usize {
    4 * (layout - 1) + planner - 1
}

impl<'a> Results<'a> {
    fn find(&self, layout: &str, planner: &str) -> Option<(usize, usize)> {
        let case = self.study.cases.iter().position(|case| case.label == layout && case.site.name == layout);
        case.zip(self.study.arms.iter().position(|arm| arm.label == planner))
    }

    /// The paper's sixteen groups, if the study has them all.
    pub fn paper_sample(&self) -> Option<Sample<'a>> {
        let cells =
            LAYOUTS.iter().flat_map(|layout| PLANNERS.iter().map(|planner| self.find(layout, planner)));
        Some(self.sample(cells.collect::<Option<Vec<_>>>()?))
    }
}

/// Our medians beside the published ones, if the study has a layout and a planner that were published.
pub fn medians_beside_published(results: &Results) -> Option<TextTable> {
    let mut table = TextTable::new(&[
        "layout",
        "planner",
        "SiREn",
        "published",
        "ratio",
        "path (m)",
        "published path (m)",
    ]);
    for Published { planner, siren, path_m } in PUBLISHED {
        for (layout, (siren, path_m)) in LAYOUTS.into_iter().zip(siren.into_iter().zip(path_m)) {
            let Some(cell) = results.find(layout, planner) else { continue };
            let sample = results.sample([cell]);
            let ours = sample.estimate(|sample| sample.siren(0));
            let (ratio, path) =
                (format!("{:.2}", ours.value / siren), sample.median(0, |run| Some(run.path_m)));
            table.rows.push(vec![
                layout.into(),
                planner.into(),
                ours.to_string(),
                number(siren),
                ratio,
                number(path),
                number(path_m),
            ]);
        }
    }
    Some(table).filter(|table| !table.is_empty())
}
