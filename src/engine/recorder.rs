//! Records what the compiler does in one run, for its statistics and for its listener.

use std::cell::{Cell, RefCell};
use std::cmp::Reverse;
use std::collections::BTreeMap;

use quintet_runtime::value::copies::Tally;

use super::explain::Explainer;
use super::perf_map;
use crate::jit::ExitSite;
use crate::run::Listener;
use crate::source::{Sources, Span};
use crate::{Copies, JitEvent, Region, SideExit, Stats};

pub(super) struct Recorder {
    listener: RefCell<Option<Listener>>,
    writes_perf_map: bool,
    has_told_unavailable: Cell<bool>,
    stats: RefCell<Stats>,
    /// How often side exits were taken, by file, line and reason.
    side_exits: RefCell<BTreeMap<(String, usize, String), u64>>,
    /// By file and line.
    copies: RefCell<BTreeMap<(String, usize), Tally>>,
}

impl Recorder {
    pub fn new(listener: Option<Listener>, writes_perf_map: bool) -> Self {
        Self {
            listener: RefCell::new(listener),
            writes_perf_map,
            has_told_unavailable: Cell::new(false),
            stats: RefCell::default(),
            side_exits: RefCell::default(),
            copies: RefCell::default(),
        }
    }

    pub fn tell(&self, event: &JitEvent) {
        if let Some(listener) = &mut *self.listener.borrow_mut() {
            listener(event);
        }
    }

    /// Says that this host has no compiler, but only once in a run.
    pub fn tell_unavailable(&self, reason: String) {
        if !self.has_told_unavailable.replace(true) {
            self.tell(&JitEvent::Unavailable { reason });
        }
    }

    pub fn add_program(&self) {
        self.stats.borrow_mut().programs_run += 1;
    }

    pub fn add_region(
        &self,
        region: Region,
        address: usize,
        reason: String,
        listing: Option<String>,
    ) {
        if self.writes_perf_map {
            perf_map::add(&region, address);
        }
        self.stats.borrow_mut().compile_time += region.compile_time;
        self.stats.borrow_mut().regions.push(region.clone());
        self.tell(&JitEvent::Compiled {
            region,
            reason,
            listing,
        });
    }

    pub fn add_side_exits(&self, explainer: Explainer, exits: &[ExitSite]) {
        let mut counts = self.side_exits.borrow_mut();
        for exit in exits.iter().filter_map(|exit| explainer.side_exit(exit)) {
            *counts
                .entry((exit.file, exit.line, exit.reason))
                .or_default() += exit.count;
        }
    }

    pub fn add_copies(&self, sources: &Sources, tallies: impl Iterator<Item = (Span, Tally)>) {
        let mut copies = self.copies.borrow_mut();
        for (span, tally) in tallies {
            let file = sources.file(span.file);
            *copies
                .entry((file.name.clone(), file.line_number(span)))
                .or_default() += tally;
        }
    }

    pub fn take_stats(&self) -> Stats {
        let mut stats = self.stats.take();
        for ((file, line, reason), count) in self.side_exits.take() {
            stats.side_exits.push(SideExit {
                file,
                line,
                reason,
                count,
            });
        }
        stats.side_exits.sort_by_key(|exit| Reverse(exit.count));
        for ((file, line), Tally { count, bytes }) in self.copies.take() {
            stats.copies.push(Copies {
                file,
                line,
                count,
                bytes,
            });
        }
        stats.copies.sort_by_key(|copies| Reverse(copies.bytes));
        stats
    }
}
