//! What a whole script does with each register and file, whatever the order in which it runs.

use quintet_runtime::rules::finite;

use super::step::{Action, STDOUT, Script, SlotId};

/// Each list is by [`SlotId`].
pub(super) struct Usage {
    /// How many steps write it.
    pub writers: Vec<usize>,
    /// It may hold a text that is neither empty nor a number. An expression that reads such a text
    /// must be [pasted](super::paste) together at run time.
    pub may_hold_words: Vec<bool>,
    /// The script may see how a number in it is spelt. An `if` cannot: two equal texts are both
    /// numbers or neither.
    pub spelling_shows: Vec<bool>,
}

impl Usage {
    pub fn of(script: &Script) -> Self {
        let slots = script.slots.len();
        let mut writers = vec![0; slots];
        let mut copies = Vec::new();
        // These two lists seed the searches: words flow along copies, and being shown flows back.
        let mut wordy = Vec::new();
        let mut shown = vec![STDOUT];
        for step in &script.steps {
            if let Some(slot) = step.action.writes() {
                writers[slot] += 1;
            }
            match &step.action {
                Action::Set { dst, text } if !text.is_empty() && finite::spelt(text).is_none() => {
                    wordy.push(*dst)
                }
                Action::Input { dst } | Action::ReadFile { dst, .. } => wordy.push(*dst),
                Action::Append { dst, .. } => {
                    wordy.push(*dst);
                    shown.push(*dst);
                }
                Action::WriteFile { src, .. } => shown.push(*src),
                Action::Copy { dst, src } => copies.push((*src, *dst)),
                _ => {}
            }
        }
        let copies_backward = copies.iter().map(|&(src, dst)| (dst, src)).collect();
        let may_hold_words = reachable(slots, wordy, copies);
        for formula in script.steps.iter().flat_map(|step| step.action.formulas()) {
            let may_be_pasted =
                formula.terms.is_none() || formula.reads().any(|slot| may_hold_words[slot]);
            if may_be_pasted {
                shown.extend(formula.reads());
            }
        }
        Self {
            writers,
            may_hold_words,
            spelling_shows: reachable(slots, shown, copies_backward),
        }
    }
}

/// Which of `count` slots can be reached from `pending` along the edges.
fn reachable(
    count: usize,
    mut pending: Vec<SlotId>,
    mut edges: Vec<(SlotId, SlotId)>,
) -> Vec<bool> {
    edges.sort_unstable();
    let mut reached = vec![false; count];
    while let Some(slot) = pending.pop() {
        if !std::mem::replace(&mut reached[slot], true) {
            let outgoing = edges[edges.partition_point(|edge| edge.0 < slot)..].iter();
            pending.extend(
                outgoing
                    .take_while(|edge| edge.0 == slot)
                    .map(|edge| edge.1),
            );
        }
    }
    reached
}
