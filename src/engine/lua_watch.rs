//! Measures the time in Lua's own interpreter, for `--stats` and `--profile`.

use std::time::Instant;

use quintet_runtime::counters::Counter;
use quintet_runtime::lua::{LuaLine, Watcher};

use super::profiler::Sampler;

pub(super) struct LuaWatch<'a> {
    /// Is given the time. The bridge counts the calls, watched or not.
    pub time: Option<&'a Counter>,
    pub sampler: Option<&'a Sampler>,
}

impl LuaWatch<'_> {
    pub fn if_wanted(&self) -> Option<&dyn Watcher> {
        (self.time.is_some() || self.sampler.is_some()).then_some(self)
    }
}

impl Watcher for LuaWatch<'_> {
    fn watch(&self, crossing: &mut dyn FnMut()) {
        let began = self.time.map(|counter| (counter, Instant::now()));
        match self.sampler {
            Some(sampler) => sampler.in_lua(crossing),
            None => crossing(),
        }
        if let Some((counter, began)) = began {
            counter.add(0, began.elapsed());
        }
    }

    fn sample(&self, place: LuaLine) {
        if let Some(sampler) = self.sampler {
            sampler.place_lua_samples(place);
        }
    }
}
