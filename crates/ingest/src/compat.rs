//! Names from earlier releases.

/// The former name of [`ConvertJob`](crate::ConvertJob).
#[deprecated(since = "0.1.1", note = "renamed to `ConvertJob`")]
pub type Consignment = crate::ConvertJob;
