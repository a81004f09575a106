//! Settings of the whole process, which a library must leave alone: signals and the allocator.

use std::path::{Path, PathBuf};
use std::sync::Mutex;

/// The exit code of every error.
pub(super) const FAILED: u8 = 2;

/// Makes a fault in a mapped file, or a file that outgrows its limit, an ordinary error.
#[cfg(unix)]
#[expect(unsafe_code)]
pub(super) fn prepare() {
    extern "C" fn on_bus_error(_: libc::c_int) {
        let message =
            b"error: a file of the store was cut, or its disk failed, while it was being \
                        read; `firmquote verify` finds which\n";
        // SAFETY: both calls may be made in a signal handler, and the message is static.
        unsafe {
            libc::write(libc::STDERR_FILENO, message.as_ptr().cast(), message.len());
            libc::_exit(FAILED.into());
        }
    }
    // SAFETY: the handler has the signature that `signal` needs, and never returns.
    unsafe {
        libc::signal(libc::SIGBUS, on_bus_error as extern "C" fn(_) as libc::sighandler_t);
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
    // Columns of a megabyte come and go all the time, and glibc would hand each back to the kernel.
    #[cfg(target_env = "gnu")]
    // SAFETY: these only set thresholds, and no other thread has been started.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 16 << 20);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 32 << 20);
    }
}

#[cfg(not(unix))]
pub(super) fn prepare() {}

/// Removes `folder` if the program is interrupted.
pub(super) fn remove_on_interrupt(folder: &Path) {
    static FOLDERS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
    if let Ok(mut folders) = FOLDERS.lock() {
        folders.push(folder.to_owned());
    }
    // Only the first call sets the handler.
    let _ = ctrlc::set_handler(|| {
        for folder in FOLDERS.lock().iter().flat_map(|folders| folders.iter()) {
            // Other threads may still be adding files.
            let _ = (0..10).find(|_| std::fs::remove_dir_all(folder).is_ok());
        }
        std::process::exit(130);
    });
}
