//! Liveness for a front end, on its own steps, before there is any IR: whether what a variable
//! holds may still be read.
//!
//! Each question is a search from its step, which mostly ends within a few more. A search that runs
//! out of effort answers "it may", which is always safe, so loading takes linear time.

/// Effort is counted in steps and in the variables that they read.
const MAX_EFFORT_PER_SEARCH: usize = 2_000;
const EFFORT_PER_STEP: usize = 16;
const EFFORT_PER_SCRIPT: usize = 200_000;

/// What one step of a script does to its numbered variables. It reads before it writes.
pub(super) trait Effects {
    fn reads(&self) -> impl Iterator<Item = usize>;

    /// The variable that it replaces as a whole.
    fn writes(&self) -> Option<usize>;

    /// The steps that can follow this one, which stands at `index`.
    fn successors(&self, index: usize) -> impl Iterator<Item = usize>;
}

/// What one step does to a value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Fate {
    /// It may be read.
    Read,
    /// It is overwritten, or otherwise out of reach from here on.
    Killed,
    /// The step neither reads nor kills it.
    Kept,
}

pub(super) struct Liveness<'s, Step> {
    steps: &'s [Step],
    /// For each step, the last search that came by it.
    visited_by: Vec<u32>,
    search: u32,
    effort_left: usize,
}

impl<'s, Step: Effects> Liveness<'s, Step> {
    pub fn new(steps: &'s [Step]) -> Self {
        let effort_left = EFFORT_PER_SCRIPT + EFFORT_PER_STEP * steps.len();
        Self {
            steps,
            visited_by: vec![0; steps.len()],
            search: 0,
            effort_left,
        }
    }

    /// Whether every path on from the step at `index` writes the variable before it reads it, or
    /// does neither.
    pub fn is_dead_after(&mut self, index: usize, variable: usize) -> bool {
        self.is_never_read(index, |step| {
            if step.reads().any(|read| read == variable) {
                Fate::Read
            } else if step.writes() == Some(variable) {
                Fate::Killed
            } else {
                Fate::Kept
            }
        })
    }

    /// Whether no path on from the step at `index` reads a value before it is killed. `fate` says
    /// what a step does to it.
    pub fn is_never_read(&mut self, index: usize, mut fate: impl FnMut(&Step) -> Fate) -> bool {
        self.search += 1;
        let give_up_at = self.effort_left.saturating_sub(MAX_EFFORT_PER_SEARCH);
        let mut pending: Vec<_> = self.steps[index].successors(index).collect();
        while let Some(index) = pending.pop() {
            let Some(step) = self.steps.get(index) else {
                continue;
            };
            if std::mem::replace(&mut self.visited_by[index], self.search) == self.search {
                continue;
            }
            let effort = 1 + step.reads().take(MAX_EFFORT_PER_SEARCH).count();
            self.effort_left = self.effort_left.saturating_sub(effort).max(give_up_at);
            if self.effort_left == give_up_at {
                return false;
            }
            match fate(step) {
                Fate::Read => return false,
                Fate::Killed => {}
                Fate::Kept => pending.extend(step.successors(index)),
            }
        }
        true
    }
}
