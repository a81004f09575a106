//! The one error of every job.

use std::{fmt, io};

use firmquote_feeds::internal::DRAFT_HEADING;

use super::message::Message;

/// The result of a job.
pub type Result<T> = std::result::Result<T, Error>;

/// What was at fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The request itself.
    Usage,
    /// An order log or a mapping cannot be read. Nothing was stored.
    Input,
    /// A rulebook or a parameter sheet cannot be read.
    Rulebook,
    /// The store cannot do what was asked.
    Store,
    /// A stored file has changed or is missing.
    DamagedStore,
    /// An evidence folder cannot be written, or does not hold.
    Evidence,
    /// A cluster failed, or shards do not belong together.
    Cluster,
    /// A result or another file cannot be written or read.
    Io,
    /// The job was stopped through its [`Control`](crate::Control).
    Stopped,
}

/// Why a job failed. It names the place and the cause.
pub struct Error {
    kind: ErrorKind,
    messages: Vec<Message>,
    draft_mapping: Option<String>,
    /// The error of the engine crate that it came from, if it did.
    pub(crate) cause: Option<Box<dyn std::error::Error + Send + Sync>>,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl fmt::Display) -> Self {
        Self::of_several(kind, [message])
    }

    pub(crate) fn of_several(
        kind: ErrorKind,
        messages: impl IntoIterator<Item = impl fmt::Display>,
    ) -> Self {
        let messages = messages.into_iter().map(Message::new).collect();
        Self { kind, messages, draft_mapping: None, cause: None }
    }

    /// The faults of a rulebook, or of the files that one is made from, in the order of their lines.
    pub(crate) fn of_rules(mut faults: Vec<firmquote_rules::Error>) -> Self {
        const MOST: usize = 100;
        faults.sort_by(|a, b| (&a.file, a.line).cmp(&(&b.file, b.line)));
        let mut error = Self::of_several(ErrorKind::Rulebook, faults.iter().take(MOST));
        if faults.len() > MOST {
            error.messages.push(Message::new(format_args!("and {} more", faults.len() - MOST)));
        }
        error.cause = faults.into_iter().next().map(|first| Box::new(first) as _);
        error
    }

    pub(crate) fn usage(message: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Usage, message)
    }

    /// For `map_err`: an I/O error, after some words on what was tried.
    pub(crate) fn io(tried: impl fmt::Display) -> impl FnOnce(io::Error) -> Self {
        move |cause| Self::new(ErrorKind::Io, format_args!("{tried}: {cause}"))
    }

    fn caused(kind: ErrorKind, cause: impl std::error::Error + Send + Sync + 'static) -> Self {
        let text = cause.to_string();
        let (words, draft) = match text.find(&format!("\n{DRAFT_HEADING}\n")) {
            Some(at) => (&text[..at], Some(text[at + 1..].to_owned())),
            None => (&*text, None),
        };
        Self { draft_mapping: draft, cause: Some(Box::new(cause)), ..Self::new(kind, words) }
    }

    /// What was at fault.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// One message for each fault. A rulebook or a check of many things may have several.
    pub fn messages(&self) -> &[Message] {
        &self.messages
    }

    /// For a table that was not understood, the text of a mapping that is guessed from its
    /// headings and values. A person should correct it before it is used.
    pub fn draft_mapping(&self) -> Option<&str> {
        self.draft_mapping.as_deref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines: Vec<_> = self.messages.iter().map(Message::as_str).collect();
        f.write_str(&lines.join("\n"))
    }
}

/// A `main` that returns the error prints this, so it reads as the message does.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {self}", self.kind)
    }
}

impl std::error::Error for Error {}

fn kind_of_store(error: &firmquote_store::Error) -> ErrorKind {
    match error {
        firmquote_store::Error::Damaged { .. } => ErrorKind::DamagedStore,
        _ => ErrorKind::Store,
    }
}

fn kind_of_ingest(error: &firmquote_ingest::Error) -> ErrorKind {
    match error {
        firmquote_ingest::Error::Input(_) => ErrorKind::Input,
        firmquote_ingest::Error::Store(error) => kind_of_store(error),
    }
}

fn kind_of_cluster(error: &firmquote_cluster::Error) -> ErrorKind {
    match error {
        firmquote_cluster::Error::Store(error) => kind_of_store(error),
        firmquote_cluster::Error::Ingest(error) => kind_of_ingest(error),
        firmquote_cluster::Error::Rules(_) => ErrorKind::Rulebook,
        _ => ErrorKind::Cluster,
    }
}

fn kind_of_evidence(error: &firmquote_evidence::Error) -> ErrorKind {
    match error {
        firmquote_evidence::Error::Store(error) => kind_of_store(error),
        _ => ErrorKind::Evidence,
    }
}

macro_rules! error_from {
    ($($cause:ty => $kind:expr,)*) => {$(
        impl From<$cause> for Error {
            fn from(cause: $cause) -> Self {
                let kind_of: fn(&$cause) -> ErrorKind = $kind;
                Self::caused(kind_of(&cause), cause)
            }
        }
    )*};
}

error_from! {
    firmquote_store::Error => kind_of_store,
    firmquote_ingest::Error => kind_of_ingest,
    firmquote_cluster::Error => kind_of_cluster,
    firmquote_evidence::Error => kind_of_evidence,
    firmquote_feeds::Error => |_| ErrorKind::Input,
    firmquote_rules::Error => |_| ErrorKind::Rulebook,
    firmquote_model::Expected => |_| ErrorKind::Usage,
    io::Error => |_| ErrorKind::Io,
}
