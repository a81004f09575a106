//! The names that version 0.1.0 gave to items which have since been renamed.

use crate::{
    Admission, ConvertedSource, RemoteStaging, Replace, Result, Staged, WorkerDir, Writer,
};

/// The old name of [`RemoteStaging`].
#[deprecated(since = "0.1.1", note = "renamed to `RemoteStaging`")]
pub type Depot = RemoteStaging;

/// The old name of [`WorkerDir`].
#[deprecated(since = "0.1.1", note = "renamed to `WorkerDir`")]
pub type Bay<'a> = WorkerDir<'a>;

/// The old name of [`ConvertedSource`].
#[deprecated(since = "0.1.1", note = "renamed to `ConvertedSource`")]
pub type Parcel = ConvertedSource;

impl Writer {
    /// The old name of [`Writer::remote_staging`].
    #[deprecated(since = "0.1.1", note = "renamed to `remote_staging`")]
    pub fn depot(&self) -> Result<RemoteStaging> {
        self.remote_staging()
    }

    /// The old name of [`Writer::admit_converted`].
    #[deprecated(since = "0.1.1", note = "renamed to `admit_converted`")]
    pub fn admit_parcel(
        &mut self,
        parcel: ConvertedSource,
        replace: &Replace,
    ) -> Result<Admission> {
        self.admit_converted(parcel, replace)
    }
}

impl RemoteStaging {
    /// The old name of [`RemoteStaging::worker_dir`].
    #[deprecated(since = "0.1.1", note = "renamed to `worker_dir`")]
    pub fn bay(&self) -> Result<WorkerDir<'_>> {
        self.worker_dir()
    }
}

impl WorkerDir<'_> {
    /// The old name of [`WorkerDir::write_logs`].
    #[deprecated(since = "0.1.1", note = "renamed to `write_logs`")]
    pub fn pack(self, staged: Staged, place: usize) -> Result<ConvertedSource> {
        self.write_logs(staged, place)
    }
}
