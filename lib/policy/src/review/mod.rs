//! Questions about a whole fleet at once, for those who write the policy.

pub(crate) mod compare;
pub(crate) mod fleet;
pub(crate) mod grants;
pub(crate) mod items;
pub(crate) mod reach;

mod access;
mod selection;
mod values;
