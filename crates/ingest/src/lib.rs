//! Takes files through the readers into a store, all of them or none.
//!
//! - A [`Request`] says which files to read, and how.
//! - [`ingest`] reads them in this process, and [`ingest_with`] has other processes convert them.
//!   Either makes one commit, and returns a [`Report`].
//! - [`Progress`] lets another thread follow the work, or stop it.
//!
//! ```no_run
//! use std::path::Path;
//!
//! use firmquote_ingest::{Progress, Request, ingest};
//!
//! let request = Request { inputs: vec!["orders.csv".into()], ..Request::default() };
//! let report = ingest(Path::new("store"), &request, &Progress::default())?;
//! for (name, admission) in &report.files {
//!     println!("{name}: {admission:?}");
//! }
//! # Ok::<(), firmquote_ingest::Error>(())
//! ```

mod compat;
mod fix_log;
mod inputs;
mod local;
mod notes;
mod remote;
mod request;
mod source;
mod transaction;

use std::path::Path;

#[expect(deprecated)]
pub use compat::Consignment;
pub use remote::{ConvertJob, Converted};
pub use request::{Error, Progress, Report, Request};

/// For firmquote's own crates. Nothing here is covered by semantic versioning.
#[doc(hidden)]
pub mod internal {
    #[cfg(feature = "arrow")]
    pub use firmquote_feeds::internal::ArrowTable;

    pub use crate::local::ingest;
    pub use crate::remote::ingest_with;
    pub use crate::request::{Extras, Ingested};
}

/// Adds the request's files to the store in the folder `store`, making it if need be.
pub fn ingest(store: &Path, request: &Request, progress: &Progress) -> Result<Report, Error> {
    Ok(local::ingest(store, request, &internal::Extras::default(), progress)?.report)
}

/// Does what [`ingest`] does, with the files converted elsewhere. `convert` must get each file of
/// its job converted, and return the results in the order of the files.
pub fn ingest_with<E: From<Error>>(
    store: &Path,
    request: &Request,
    progress: &Progress,
    convert: impl FnOnce(ConvertJob) -> Result<Vec<Converted>, E>,
) -> Result<Report, E> {
    Ok(remote::ingest_with(store, request, &request::Extras::default(), progress, convert)?.report)
}
