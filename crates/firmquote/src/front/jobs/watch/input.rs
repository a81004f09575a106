//! The bytes of a pipe, taken without waiting for ever, so that a silence can be noticed.

use std::io::{self, Read};
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError};

pub(super) const PIECE_BYTES: usize = 1 << 16;

/// What a pipe gave within some time.
pub(super) enum Piece {
    Bytes(Vec<u8>),
    Nothing,
    End,
}

pub(super) struct Pipe(Receiver<io::Result<Vec<u8>>>);

impl Pipe {
    /// Opens and reads the input on a thread of its own, since a named pipe waits for its writer.
    pub(super) fn new(open: impl FnOnce() -> io::Result<Box<dyn Read>> + Send + 'static) -> Self {
        let (sender, pieces) = crossbeam_channel::bounded(16);
        let failures = sender.clone();
        let read = move || {
            let mut input = open()?;
            let mut buffer = vec![0; PIECE_BYTES];
            while let bytes @ 1.. = input.read(&mut buffer)? {
                if sender.send(Ok(buffer[..bytes].to_vec())).is_err() {
                    break;
                }
            }
            Ok(())
        };
        std::thread::spawn(move || read().map_err(|error| failures.send(Err(error))));
        Self(pieces)
    }

    pub(super) fn has_more(&self) -> bool {
        !self.0.is_empty()
    }

    pub(super) fn next(&self, patience: Duration) -> io::Result<Piece> {
        match self.0.recv_timeout(patience) {
            Ok(bytes) => bytes.map(Piece::Bytes),
            Err(RecvTimeoutError::Timeout) => Ok(Piece::Nothing),
            Err(RecvTimeoutError::Disconnected) => Ok(Piece::End),
        }
    }
}
