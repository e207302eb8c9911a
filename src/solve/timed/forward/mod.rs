//! Follows the distribution of a chain forwards from one state. One vector serves both sides.

mod arnoldi;
pub mod krylov;
pub mod projection;
mod run;
mod tally;
mod transposed;
