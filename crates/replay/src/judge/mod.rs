//! The test: setting the firm quote against the terms over eligible time, and giving verdicts.

pub(crate) mod limits;
pub(crate) mod quality;
pub(crate) mod session;
pub(crate) mod sums;
pub(crate) mod timeline;
pub(crate) mod verdict;
