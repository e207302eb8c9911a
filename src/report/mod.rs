//! Results as text, JSON, CSV, SVG and HTML. Nothing here prints.

#[cfg(feature = "cli")]
pub mod batch;
pub mod build;
pub mod check;
mod cut_sets;
mod document;
pub mod html;
pub mod json;
pub mod number;
pub mod plot;
pub mod refine;
mod table;
mod whole;

pub use document::{Banner, Block, Document};
pub use table::{Cell, TextTable, one_line};
pub use whole::Report;

/// The text that a function writes.
pub fn in_memory(write: impl FnOnce(&mut Vec<u8>) -> std::io::Result<()>) -> String {
    let mut bytes = Vec::new();
    write(&mut bytes).expect("memory takes any text");
    String::from_utf8(bytes).expect("reports are UTF-8")
}
