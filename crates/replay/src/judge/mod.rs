//! The test: setting the firm quote against the terms over eligible time, and giving verdicts.

pub(crate) mod failure;
pub(crate) mod limits;
pub(crate) mod quality;
pub(crate) mod session;
pub(crate) mod spread;
pub(crate) mod sums;
pub(crate) mod timeline;
pub(crate) mod verdict;
