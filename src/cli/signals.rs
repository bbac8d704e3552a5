//! The signals that ask the command to stop.
//!
//! Invariant: a command that has caught one dies of it in the end. Only then does a shell leave its
//! loop.

use std::ffi::c_int;
use std::sync::atomic::{AtomicI32, Ordering};

use quintet::system::Reason;
use signal_hook::consts::{SIGCHLD, SIGHUP, SIGINT, SIGTERM, SIGXFSZ};

/// The first one, or 0.
static CAUGHT: AtomicI32 = AtomicI32::new(0);

pub fn prepare() {
    // A file that passes the size limit is then a failed write, like a full disk. A handler, unlike
    // ignoring the signal, does not pass to a child.
    if !is_ignored(SIGXFSZ) {
        do_nothing_at(SIGXFSZ);
    }
    // While this one is ignored, the system throws away how a child ended.
    restore_default(SIGCHLD);
}

/// The signal then only interrupts a call of the system, which starts again.
pub fn do_nothing_at(signal: c_int) {
    // SAFETY: a handler may do nothing.
    _ = unsafe { signal_hook::low_level::register(signal, || {}) };
}

/// Calls `action` at each signal to stop that the parent has not set to be ignored.
///
/// # Safety
/// `action` does only what a signal handler may.
pub unsafe fn catch(action: impl Fn(Reason) + Clone + Send + Sync + 'static) {
    for signal in [SIGINT, SIGTERM, SIGHUP]
        .into_iter()
        .filter(|&signal| !is_ignored(signal))
    {
        let action = action.clone();
        let handler = move |info: &libc::siginfo_t| {
            _ = CAUGHT.compare_exchange(0, signal, Ordering::Relaxed, Ordering::Relaxed);
            action(Reason::Signal {
                number: signal as u8,
                is_from_terminal: is_from_terminal(info),
            });
        };
        // Without a handler the signal still ends the process, only without its output.
        // SAFETY: the caller's promise, and the rest is an atomic and calls that a handler may
        // make.
        _ = unsafe { signal_hook_registry::register_sigaction(signal, handler) };
    }
}

/// A signal handler may call this.
pub fn die_if_caught() {
    let signal = CAUGHT.load(Ordering::Relaxed);
    if signal == 0 {
        return;
    }
    restore_default(signal);
    // SAFETY: zero is valid for a set, which `sigemptyset` then sets up. The signal is blocked
    // inside its own handler.
    unsafe {
        let mut set: libc::sigset_t = std::mem::zeroed();
        libc::sigemptyset(&mut set);
        libc::sigaddset(&mut set, signal);
        libc::pthread_sigmask(libc::SIG_UNBLOCK, &set, std::ptr::null_mut());
        libc::raise(signal);
    }
    // The first process of a container cannot be killed from inside.
    signal_hook::low_level::exit(128 + signal);
}

fn is_ignored(signal: c_int) -> bool {
    // SAFETY: zero is valid for each field, and without a new action `sigaction` only writes the
    // old one.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}

fn restore_default(signal: c_int) {
    // SAFETY: the default action runs no code of ours.
    unsafe { libc::signal(signal, libc::SIG_DFL) };
}

/// A terminal signals its whole foreground group, but for a hang-up, which goes to the session's
/// leader alone.
fn is_from_terminal(info: &libc::siginfo_t) -> bool {
    #[cfg(target_os = "linux")]
    let is_from_kernel = info.si_code == libc::SI_KERNEL;
    #[cfg(not(target_os = "linux"))]
    let is_from_kernel = info.si_pid == 0;
    // SAFETY: neither call touches memory.
    let leads_session = unsafe { libc::getsid(0) == libc::getpid() };
    is_from_kernel && !(info.si_signo == SIGHUP && leads_session)
}
