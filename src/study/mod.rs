//! Many runs: the paper's experiments, users' own studies, and comparisons.

mod bootstrap;
mod claims;
mod comparison;
mod corridor;
mod corridor_page;
mod design;
mod factors;
mod page;
mod published;
mod results;
mod site;
mod text_table;

pub use bootstrap::{Estimate, Fit, Sample};
pub use claims::claims;
pub use comparison::Comparison;
pub use corridor::{Corridor, Region, Snapshot};
pub use design::{Job, Study, StudyError};
pub use factors::{Factor, ranking};
pub use page::study_page;
pub use published::{medians_beside_published, warehouse_study};
pub use results::Results;
pub use site::{SetupError, Site, slug};
pub use text_table::TextTable;
