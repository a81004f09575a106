//! The firm quote: the best large-enough bid and ask of some accounts, followed through the log.

pub(crate) mod changes;
pub(crate) mod lanes;
pub(crate) mod largest;
pub(crate) mod live;
pub(crate) mod locate;
pub(crate) mod market;
pub(crate) mod quote;
pub(crate) mod quoter;
pub(crate) mod resting;
pub(crate) mod summed;
pub(crate) mod volumes;
