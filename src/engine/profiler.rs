//! A sampling profiler. Both tiers write a *mark* for the running op to `current_op`, and a thread
//! reads it now and then.
//!
//! Lua's own interpreter writes none. There the thread asks for its attention, and Lua says where
//! it is at its next jump or call. A sample that it never places stays with the op that called it.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use quintet_runtime::lua::LuaLine;
use quintet_runtime::stop::Stop;
use rustc_hash::FxHashMap;

use super::timer::Timer;
use crate::HotLine;
use crate::interp::NO_OP;
use crate::ir::Program;
use crate::source::{FileId, Sources, Span};

const SAMPLE_INTERVAL: Duration = Duration::from_micros(200);
const COMPILED: u32 = 1;
const IN_LUA: u32 = 1 << 31;

pub(super) struct Sampler {
    /// Twice the op's index, with the bits [`COMPILED`] and [`IN_LUA`]. While the engine itself is
    /// at work it names no op.
    pub current_op: Arc<AtomicU32>,
    samples: Arc<Mutex<FxHashMap<u32, u64>>>,
    /// The samples of the present crossing that Lua has not placed yet.
    unplaced: Arc<AtomicU32>,
    /// How many of the samples of each mark belong to each line of Lua.
    placed: RefCell<FxHashMap<(u32, LuaLine), u64>>,
    timer: Timer,
}

impl Sampler {
    pub fn start(stop: Arc<Stop>) -> quintet_runtime::Result<Self> {
        let current_op = Arc::new(AtomicU32::new(NO_OP));
        let samples = Arc::<Mutex<FxHashMap<u32, u64>>>::default();
        let unplaced = Arc::<AtomicU32>::default();
        let watched = current_op.clone();
        let counted = samples.clone();
        let waiting = unplaced.clone();
        let timer = Timer::repeat(SAMPLE_INTERVAL, move || {
            let mark = watched.load(Ordering::Relaxed);
            *counted
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .entry(mark)
                .or_default() += 1;
            if mark != NO_OP && mark & IN_LUA != 0 {
                waiting.fetch_add(1, Ordering::Relaxed);
                stop.ask_for_attention();
            }
            true
        })?;
        Ok(Self {
            current_op,
            samples,
            unplaced,
            placed: RefCell::default(),
            timer,
        })
    }

    pub fn in_lua(&self, crossing: &mut dyn FnMut()) {
        let mark = self.current_op.load(Ordering::Relaxed);
        self.unplaced.store(0, Ordering::Relaxed);
        self.current_op.store(mark | IN_LUA, Ordering::Relaxed);
        crossing();
        self.current_op.store(mark, Ordering::Relaxed);
    }

    pub fn place_lua_samples(&self, place: LuaLine) {
        let key = (self.current_op.load(Ordering::Relaxed), place);
        *self.placed.borrow_mut().entry(key).or_default() +=
            u64::from(self.unplaced.swap(0, Ordering::Relaxed));
    }
}

/// The samples of all of a run's programs, by line.
#[derive(Default)]
pub(super) struct Profile(BTreeMap<(FileId, usize), HotLine>);

impl Profile {
    pub fn add(&mut self, sampler: Sampler, program: &Program, sources: &Sources) {
        drop(sampler.timer);
        let mut samples = sampler
            .samples
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        for ((mark, place), count) in sampler.placed.take() {
            if let (Some(file), Some(left)) = (sources.find(&place.file), samples.get_mut(&mark)) {
                let moved = count.min(*left);
                *left -= moved;
                self.line(file.span(file.line(place.line)), sources)
                    .lua_samples += moved;
            }
        }
        for (&mark, &count) in samples.iter() {
            let Some(&span) = program.spans.get((mark & !IN_LUA) as usize >> 1) else {
                continue;
            };
            let line = self.line(span, sources);
            match (mark & IN_LUA != 0, mark & COMPILED != 0) {
                (true, _) => line.lua_samples += count,
                (false, true) => line.compiled_samples += count,
                (false, false) => line.interpreted_samples += count,
            }
        }
    }

    fn line(&mut self, span: Span, sources: &Sources) -> &mut HotLine {
        let file = sources.file(span.file);
        let line = file.line_number(span);
        self.0.entry((span.file, line)).or_insert_with(|| HotLine {
            file: file.name.clone(),
            line,
            text: sources.line_excerpt(span),
            interpreted_samples: 0,
            compiled_samples: 0,
            lua_samples: 0,
        })
    }

    pub fn hottest_first(self) -> Vec<HotLine> {
        let mut lines: Vec<HotLine> = self
            .0
            .into_values()
            .filter(|line| line.samples() > 0)
            .collect();
        lines.sort_by_key(|line| std::cmp::Reverse(line.samples()));
        lines
    }
}
