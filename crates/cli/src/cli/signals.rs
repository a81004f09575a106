//! Turning signals into errors, and leaving no temporary store behind.

use std::path::Path;

/// Makes a fault in a mapped file, or a file that outgrows its limit, an ordinary error.
#[cfg(unix)]
#[expect(unsafe_code)]
pub(super) fn install() {
    extern "C" fn on_bus_error(_: libc::c_int) {
        let message =
            b"error: a file of the store was cut, or its disk failed, while it was being \
                        read; `firmquote verify` finds which\n";
        // SAFETY: both calls may be made in a signal handler, and the message is static.
        unsafe {
            libc::write(libc::STDERR_FILENO, message.as_ptr().cast(), message.len());
            libc::_exit(super::FAILED.into());
        }
    }
    // SAFETY: the handler has the signature that `signal` needs, and never returns.
    unsafe {
        libc::signal(libc::SIGBUS, on_bus_error as extern "C" fn(_) as libc::sighandler_t);
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
}

#[cfg(not(unix))]
pub(super) fn install() {}

/// Removes `folder` if the program is interrupted.
pub(super) fn remove_on_interrupt(folder: &Path) {
    let folder = folder.to_owned();
    let _ = ctrlc::set_handler(move || {
        // Other threads may still be adding files.
        let _ = (0..10).find(|_| std::fs::remove_dir_all(&folder).is_ok());
        std::process::exit(130);
    });
}
