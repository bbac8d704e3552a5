//! The thread that runs compile jobs while the script goes on.
//!
//! It owns the backend, and with it the memory of all code that it has made. It frees that when the
//! [`Worker`] is dropped, and never earlier, not even after a panic. A job touches nothing of the
//! run, so the thread may safely outlast that.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::{self, JoinHandle};

use quintet_runtime::heap::system;

use super::backend::Backend;
use super::job::{Job, MachineCode};

const STACK_BYTES: usize = 8 << 20;
/// A thread takes address space for its stack and for a heap of its own. Under a limit that leaves
/// less than this, the script's data needs it more.
const MIN_ROOM: usize = 1 << 30;

type JobResult = Result<MachineCode, String>;

pub(super) struct Worker {
    /// Dropping it tells the thread to end.
    jobs: Option<Sender<Job>>,
    results: Receiver<thread::Result<JobResult>>,
    thread: Option<JoinHandle<()>>,
    is_busy: bool,
}

impl Worker {
    /// Whether a job would run beside the script, and take nothing from it.
    pub fn would_help() -> bool {
        let has_second_core = thread::available_parallelism().is_ok_and(|cores| cores.get() > 1);
        has_second_core && system::has_room(MIN_ROOM)
    }

    /// `None` if the system gives no thread.
    pub fn start(
        make_backend: impl FnOnce() -> Result<Backend, String> + Send + 'static,
    ) -> Option<Self> {
        let (jobs, incoming) = mpsc::channel::<Job>();
        let (outgoing, results) = mpsc::channel();
        let work = move || {
            let mut backend = make_backend();
            for job in incoming {
                let run = || job.run(backend.as_mut().map_err(|reason| reason.clone())?, None);
                // Nobody listens once the run has ended.
                _ = outgoing.send(catch_unwind(AssertUnwindSafe(run)));
            }
        };
        let builder = thread::Builder::new()
            .name("compiler".to_owned())
            .stack_size(STACK_BYTES);
        let thread = builder.spawn(work).ok()?;
        Some(Self {
            jobs: Some(jobs),
            results,
            thread: Some(thread),
            is_busy: false,
        })
    }

    /// It takes one job at a time.
    pub fn submit(&mut self, job: Job) {
        assert!(!self.is_busy, "the last job's result has not been taken");
        self.is_busy = true;
        let jobs = self.jobs.as_ref().expect("only `drop` takes it");
        jobs.send(job)
            .expect("the thread lasts as long as its channel");
    }

    /// The job's result, if it is ready. The job's panic goes on in the caller.
    pub fn poll(&mut self) -> Option<JobResult> {
        let result = self.results.try_recv().ok()?;
        Some(self.accept(result))
    }

    pub fn wait(&mut self) -> JobResult {
        let result = self.results.recv().expect("the thread answers every job");
        self.accept(result)
    }

    /// Lets the thread end by itself. Otherwise dropping the worker waits for that.
    pub fn detach(&mut self) {
        self.thread = None;
    }

    fn accept(&mut self, result: thread::Result<JobResult>) -> JobResult {
        self.is_busy = false;
        result.unwrap_or_else(|panic| resume_unwind(panic))
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        self.jobs = None;
        if let Some(thread) = self.thread.take() {
            _ = thread.join();
        }
    }
}
