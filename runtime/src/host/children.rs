//! Ends the processes that a stopped run has started: asks them first, and kills those that stay.
//!
//! Children stay in our process group, so that they can use the terminal. Their descendants are
//! therefore found one by one, in `/proc`. Where the system has none, only the children themselves
//! are known.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::fs;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use libc::{c_int, pid_t};
use rustc_hash::FxHashSet;

use crate::stop::{Reason, Stop};

/// How long a process that was asked to end may take, to run its trap or restore the terminal.
const GRACE: Duration = Duration::from_millis(500);
/// `timeout` signals the whole process group, which nothing in the signal tells. A child that has
/// had it may end in this time, and so not run its trap twice.
const HEAD_START: Duration = Duration::from_millis(50);
/// How long a killed process is waited for. One that has become another user's never goes.
const KILL_TIME: Duration = Duration::from_millis(100);
const GRACE_POLL: Duration = Duration::from_millis(2);

static MAY_ADOPT: AtomicBool = AtomicBool::new(false);
/// Set once this process adopts orphans: the children that it had before, as a shell's `>(tee log)`
/// is.
static INHERITED: OnceLock<Vec<Process>> = OnceLock::new();

/// Lets a stop reach a process whose parent has ended: on Linux this process becomes its parent.
/// That holds for the whole process, so it is only for one that runs a single script and starts no
/// child of its own.
pub fn adopt_orphans() {
    MAY_ADOPT.store(true, Ordering::Relaxed);
}

/// After [`adopt_orphans`], ends every process that the script has started. Any thread may call
/// this.
pub fn end_descendants(reason: Reason) {
    end(&[], Some(reason));
    reap_all_but(&[]);
}

/// The children of one run that have not been waited for.
pub(super) struct Children {
    ids: RefCell<Vec<pid_t>>,
    stop: Arc<Stop>,
}

impl Children {
    pub fn new(stop: Arc<Stop>) -> Self {
        Self {
            ids: RefCell::default(),
            stop,
        }
    }

    /// Call this before a child starts.
    pub fn prepare(&self) {
        if MAY_ADOPT.load(Ordering::Relaxed) {
            INHERITED.get_or_init(|| {
                become_subreaper();
                own_children()
            });
        }
        self.reap_orphans();
    }

    pub fn add(&self, id: u32) {
        self.ids.borrow_mut().push(id as pid_t);
    }

    pub fn remove(&self, id: u32) {
        self.ids.borrow_mut().retain(|&other| other != id as pid_t);
    }

    /// Ends a child that nobody will wait for. After a stop all the others go with it, and share
    /// its time of grace.
    pub fn end(&self, id: u32) {
        match self.stop.reason() {
            Some(reason) => end(&self.ids.borrow(), Some(reason)),
            None => end(&[id as pid_t], None),
        }
    }

    pub fn reap_orphans(&self) {
        reap_all_but(&self.ids.borrow());
    }
}

impl Drop for Children {
    fn drop(&mut self) {
        if self.stop.is_heeded() {
            end(&[], self.stop.reason());
        }
        self.reap_orphans();
    }
}

/// An adopted orphan that has ended would stay a zombie.
fn reap_all_but(awaited: &[pid_t]) {
    if INHERITED.get().is_none() || peek_at_children(libc::P_ALL, 0) != Some(true) {
        return;
    }
    for id in child_ids(std::process::id() as pid_t) {
        if !awaited.contains(&id) {
            // SAFETY: without a place for the status, `waitpid` touches no memory.
            unsafe { libc::waitpid(id, std::ptr::null_mut(), libc::WNOHANG) };
        }
    }
}

/// Ends our children with these ids, and their descendants. With a reason to stop, adopted orphans
/// go too.
fn end(children: &[pid_t], reason: Option<Reason>) {
    let find = |known: Vec<Process>| {
        let mut roots = known;
        if let (Some(inherited), Some(_)) = (INHERITED.get(), reason) {
            roots.extend(
                own_children()
                    .into_iter()
                    .filter(|child| !inherited.contains(child)),
            );
        }
        with_descendants(roots)
    };
    let await_end = |mut living: Vec<Process>, time: Duration| {
        let start = Instant::now();
        while !living.is_empty() && start.elapsed() < time {
            std::thread::sleep(GRACE_POLL);
            living = find(living);
        }
        living
    };
    let (signal, is_from_terminal) = match reason {
        Some(Reason::Signal {
            number,
            is_from_terminal,
        }) => (number.into(), is_from_terminal),
        Some(Reason::Interrupt | Reason::Timeout | Reason::WindowClosed) | None => {
            (libc::SIGTERM, false)
        }
    };

    let mut living = find(children.iter().map(|&id| Process::with_id(id)).collect());
    if matches!(
        reason,
        Some(Reason::Signal {
            is_from_terminal: false,
            ..
        })
    ) {
        living = await_end(living, HEAD_START);
    }

    // A shell runs its trap only when its command has ended, so every process is asked, as a
    // terminal would. Parents come first, or a shell would go on to its next command.
    for process in &living {
        if !(is_from_terminal && process.is_in_our_group()) {
            process.signal(signal);
        }
        // One that is suspended could not answer.
        process.signal(libc::SIGCONT);
    }
    living = await_end(living, GRACE);

    // A suspended process starts no other, so the search ends.
    let mut suspended = FxHashSet::default();
    while living.iter().any(|process| !suspended.contains(process)) {
        for process in &living {
            process.signal(libc::SIGSTOP);
            suspended.insert(*process);
        }
        living = find(living);
    }
    for process in &living {
        process.signal(libc::SIGKILL);
    }
    await_end(living, KILL_TIME);
}

/// Those that are alive, each before its own children.
fn with_descendants(roots: Vec<Process>) -> Vec<Process> {
    let mut seen = FxHashSet::default();
    let mut queue = VecDeque::from(roots);
    let mut living = Vec::new();
    while let Some(process) = queue.pop_front() {
        if seen.insert(process) && process.is_alive() {
            queue.extend(child_ids(process.id).into_iter().map(Process::with_id));
            living.push(process);
        }
    }
    living
}

/// An id can pass to a new process, so the time of its start is part of a process's name.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Process {
    id: pid_t,
    /// `None` where `/proc` does not tell.
    start: Option<u64>,
}

impl Process {
    fn with_id(id: pid_t) -> Self {
        Self {
            id,
            start: status(id).map(|status| status.start),
        }
    }

    fn is_alive(self) -> bool {
        match self.start {
            Some(start) => status(self.id).is_some_and(|now| now.start == start && !now.is_zombie),
            None => peek_at_children(libc::P_PID, self.id) == Some(false),
        }
    }

    fn is_in_our_group(self) -> bool {
        // SAFETY: neither call touches memory.
        unsafe { libc::getpgid(self.id) == libc::getpgrp() }
    }

    fn signal(self, signal: c_int) {
        // SAFETY: `kill` touches no memory. The id was this process's a moment ago.
        unsafe { libc::kill(self.id, signal) };
    }
}

struct Status {
    is_zombie: bool,
    start: u64,
}

fn status(id: pid_t) -> Option<Status> {
    // The fields are counted from the end of the program's name, which can hold anything.
    const START_FIELD: usize = 19;
    let line = fs::read(format!("/proc/{id}/stat")).ok()?;
    let line = String::from_utf8_lossy(&line);
    let fields: Vec<&str> = line.rsplit_once(')')?.1.split_whitespace().collect();
    Some(Status {
        is_zombie: matches!(*fields.first()?, "Z" | "X"),
        start: fields.get(START_FIELD)?.parse().ok()?,
    })
}

fn child_ids(parent: pid_t) -> Vec<pid_t> {
    let mut ids = Vec::new();
    for thread in fs::read_dir(format!("/proc/{parent}/task"))
        .into_iter()
        .flatten()
        .flatten()
    {
        let children = fs::read_to_string(thread.path().join("children")).unwrap_or_default();
        ids.extend(
            children
                .split_whitespace()
                .filter_map(|id| id.parse::<pid_t>().ok()),
        );
    }
    ids
}

fn own_children() -> Vec<Process> {
    child_ids(std::process::id() as pid_t)
        .into_iter()
        .map(Process::with_id)
        .collect()
}

/// Whether one of the chosen children has ended, which is left to be waited for. `None` if there is
/// no such child.
fn peek_at_children(kind: libc::idtype_t, id: pid_t) -> Option<bool> {
    // SAFETY: zero is valid for each field of the record, and `waitid` writes only there.
    unsafe {
        let mut info: libc::siginfo_t = std::mem::zeroed();
        let result = libc::waitid(
            kind,
            id as libc::id_t,
            &mut info,
            libc::WEXITED | libc::WNOHANG | libc::WNOWAIT,
        );
        (result == 0).then(|| info.si_pid() != 0)
    }
}

fn become_subreaper() {
    // SAFETY: this option takes a number, and touches no memory.
    #[cfg(target_os = "linux")]
    unsafe {
        libc::prctl(libc::PR_SET_CHILD_SUBREAPER, 1 as libc::c_ulong)
    };
}
