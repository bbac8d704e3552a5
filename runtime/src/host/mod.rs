//! The outside world. Every stream, file, process, pause and random number of a run goes through
//! one [`Host`].

mod children;
mod descriptor;
mod files;
mod input;
mod output;
mod peek;
mod process;
mod replace;
mod terminal;

use std::cell::{RefCell, RefMut};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, SeekFrom};
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};

use children::Children;
pub use children::{adopt_orphans, end_descendants};
pub use descriptor::{Descriptor, not_seekable};
pub use input::{Input, Source};
pub use output::{Buffering, Destination, Output, OutputHandle};
pub use process::Piped;
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};
pub use replace::{
    Replacement, check_replaceable, follow_links, is_same_file, replace_file, sibling,
    sync_folder_of,
};

use crate::heap::Buffer;
use crate::stop::{POLL_INTERVAL, Stop};
use crate::{Fault, Result, Text};

pub struct Host {
    pub output: Output,
    /// What the script itself writes to standard error. It is written past its buffer.
    pub errors: Output,
    pub stop: Arc<Stop>,
    /// The seed that the user gave.
    pub seed: Option<u64>,
    /// The script may start no process, and touch no file but those that options name.
    pub sandbox: bool,
    /// What follows the script's name on the command line.
    pub arguments: Vec<Vec<u8>>,
    children: Rc<Children>,
    input: RefCell<Input>,
    random: RefCell<Xoshiro256PlusPlus>,
}

pub struct Streams {
    pub input: Source,
    pub output: Output,
    pub errors: Output,
}

impl Host {
    pub fn new(streams: Streams, stop: Arc<Stop>, seed: Option<u64>, sandbox: bool) -> Self {
        let random = Xoshiro256PlusPlus::seed_from_u64(
            seed.unwrap_or_else(|| RandomState::new().hash_one(0)),
        );
        Self {
            output: streams.output,
            errors: streams.errors,
            children: Rc::new(Children::new(stop.clone())),
            stop,
            seed,
            sandbox,
            arguments: Vec::new(),
            input: RefCell::new(Input::new(streams.input)),
            random: RefCell::new(random),
        }
    }

    /// Fails in a sandbox. `action` completes "the script may not".
    pub fn permit(&self, action: &str) -> Result<()> {
        if self.sandbox {
            Err(Fault::error(format_args!(
                "the script may not {action} under --sandbox"
            )))
        } else {
            Ok(())
        }
    }

    /// The input, with at least one byte at hand unless it has ended.
    pub fn input(&self) -> Result<RefMut<'_, Input>> {
        let mut input = self.input.borrow_mut();
        if input.available().is_empty() {
            self.output.flush()?;
            input.refill(&self.stop)?;
        }
        Ok(input)
    }

    /// From now on a child process finds the input where the script left it, even if that is no
    /// file.
    pub fn share_input_with_children(&self) {
        self.input.borrow_mut().share();
    }

    /// For a reader with a buffer of its own: it has not used the last `len` bytes that it took.
    pub fn unread_input(&self, len: usize) {
        self.input.borrow_mut().unconsume(len);
    }

    pub fn seek_input(&self, to: SeekFrom) -> io::Result<u64> {
        self.input.borrow_mut().seek(to)
    }

    /// Writes to standard error, after what was printed. If only that write fails, the run can go
    /// on.
    pub fn write_errors(&self, bytes: &[u8]) -> Result<io::Result<()>> {
        self.output.flush()?;
        self.errors.write_through(bytes)
    }

    /// Lends `read` the bytes up to and including the next LF. At the end of input they have none,
    /// or are empty.
    #[inline]
    pub fn read_through_line_end<T>(&self, read: impl FnOnce(&[u8]) -> Result<T>) -> Result<T> {
        let mut earlier = Buffer::new();
        loop {
            let mut input = self.input()?;
            let available = input.available();
            let end = memchr::memchr(b'\n', available).map(|end| end + 1);
            let len = end.unwrap_or(available.len());
            if end.is_some() && earlier.is_empty() {
                let result = read(&available[..len]);
                input.consume(len);
                return result;
            }
            earlier.extend_from_slice(&available[..len])?;
            input.consume(len);
            if len == 0 || end.is_some() {
                return read(&earlier);
            }
        }
    }

    /// Likewise for one line without its LF or CRLF. At the end of input it is empty.
    #[inline]
    pub fn read_line_with<T>(&self, read: impl FnOnce(&[u8]) -> Result<T>) -> Result<T> {
        self.read_through_line_end(|line| match line {
            [line @ .., b'\r', b'\n'] | [line @ .., b'\n'] | line => read(line),
        })
    }

    pub fn read_line(&self) -> Result<Text> {
        self.read_line_with(Text::fixed)
    }

    pub fn pause(&self, duration: Duration) -> Result<()> {
        self.output.flush()?;
        let start = Instant::now();
        while let Some(left) = duration
            .checked_sub(start.elapsed())
            .filter(|left| !left.is_zero())
        {
            self.stop.check()?;
            std::thread::sleep(left.min(POLL_INTERVAL));
        }
        Ok(())
    }

    /// Each number from 0 to `max` is equally likely.
    #[inline]
    pub fn random_up_to(&self, max: u64) -> u64 {
        let mut random = self.random.borrow_mut();
        let Some(count) = max.checked_add(1) else {
            return random.next_u64();
        };
        // Lemire's method: the high word of a product, without the few low words that would bias
        // it.
        loop {
            let product = u128::from(random.next_u64()) * u128::from(count);
            if product as u64 >= count || product as u64 >= count.wrapping_neg() % count {
                return (product >> 64) as u64;
            }
        }
    }
}
