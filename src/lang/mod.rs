//! The input languages. Each folder parses, checks, lowers to `ir` and prints.

mod arcade;
pub mod eventb;
pub mod explicit;
pub mod export;
mod galileo;
pub mod gspn;
pub mod jani;
mod language;
mod mioa;
pub mod mis;
mod model;
pub mod prism;
pub mod property;
pub mod shared;

pub use language::{Language, load};
pub use model::{Instance, Model, NativeFormat, Part, Property, Setting, StructureFunction};
pub use shared::model_kind::ModelKind;
