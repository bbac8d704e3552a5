//! A sampling profiler. Both tiers keep a *beacon* at the running op, and a thread looks at it now and then.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use rustc_hash::FxHashMap;

use super::timer::Timer;
use crate::HotLine;
use crate::interp::NO_OP;
use crate::ir::Program;
use crate::source::{FileId, Sources};

const SAMPLE_INTERVAL: Duration = Duration::from_micros(200);

pub(super) struct Sampler {
    /// Twice the op's index, plus one in compiled code. While the engine itself is at work it names no op.
    pub beacon: Arc<AtomicU32>,
    samples: Arc<Mutex<FxHashMap<u32, u64>>>,
    timer: Timer,
}

impl Sampler {
    pub fn start() -> quintet_runtime::Result<Self> {
        let (beacon, samples) = (Arc::new(AtomicU32::new(NO_OP)), Arc::<Mutex<FxHashMap<u32, u64>>>::default());
        let (watched, counted) = (beacon.clone(), samples.clone());
        let timer = Timer::repeat(SAMPLE_INTERVAL, move || {
            *counted
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .entry(watched.load(Ordering::Relaxed))
                .or_default() += 1;
            true
        })?;
        Ok(Self { beacon, samples, timer })
    }
}

/// The samples of all of a run's programs, by line.
#[derive(Default)]
pub(super) struct Profile(BTreeMap<(FileId, usize), HotLine>);

impl Profile {
    pub fn add(&mut self, sampler: Sampler, program: &Program, sources: &Sources) {
        drop(sampler.timer);
        for (&signal, &count) in sampler.samples.lock().unwrap_or_else(PoisonError::into_inner).iter() {
            let Some(&span) = program.spans.get(signal as usize >> 1) else { continue };
            let file = sources.file(span.file);
            let line = file.line_number(span);
            let hot = self.0.entry((span.file, line)).or_insert_with(|| HotLine {
                file: file.name.clone(),
                line,
                text: sources.line_excerpt(span),
                interpreted_samples: 0,
                compiled_samples: 0,
            });
            *if signal & 1 == 0 { &mut hot.interpreted_samples } else { &mut hot.compiled_samples } += count;
        }
    }

    pub fn hottest_first(self) -> Vec<HotLine> {
        let mut lines: Vec<HotLine> = self.0.into_values().collect();
        lines.sort_by_key(|line| std::cmp::Reverse(line.interpreted_samples + line.compiled_samples));
        lines
    }
}
