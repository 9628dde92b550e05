//! `opk verify`, against a mock provider.

mod cache;
mod certificates;
mod limits;
mod log;
pub(crate) mod mint;
pub(crate) mod rig;
mod tokens;
