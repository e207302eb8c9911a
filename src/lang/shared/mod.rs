//! What several languages have in common: parsing tools, expressions and families of definitions.

pub mod combinations;
pub mod expression;
pub mod family;
pub mod initial;
pub mod model_kind;
pub mod quorum;
pub mod ranges;
pub mod toolkit;
