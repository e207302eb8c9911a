//! Is the refined design correct, and at least as reliable?

mod eventb;
mod functional;
mod gspn;
mod languages;
mod mis;
mod quantitative;
mod step;

pub use functional::{Failure, Functional};
pub use quantitative::{Criterion, Measure, Quantitative};
pub use step::{Chain, Step};
