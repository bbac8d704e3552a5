//! Escape analysis: which of the region's new values can stay [virtual](crate::jit::recipe).
//!
//! A walk takes each such value to be virtual, and puts a placeholder in the place of its address.
//! The value *escapes* if any instruction or jump uses that placeholder. A snapshot may, since an
//! exit can make the value. After an escape the region is walked again, and that op makes its value.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::ir::ConstId;
use crate::jit::mir::{Graph, Kind};
use crate::jit::plan::Point;
use crate::jit::recipe::{MAX_FIELDS, Recipe, Recipes, VirtualId};

const MAX_FIELDS_OF_ONE: usize = 16;
/// After so many walks that have ended in an escape, no value is virtual.
const MAX_REVISIONS: usize = 6;

/// What earlier walks have found.
#[derive(Default)]
struct Findings {
    escaping: FxHashSet<Point>,
    added_keys: FxHashMap<Point, Vec<ConstId>>,
    revisions: usize,
}

#[derive(Default)]
pub(super) struct Escapes {
    findings: Findings,
    pub recipes: Recipes,
    /// For each recipe, where its op is.
    sites: Vec<Point>,
    /// Each pair is a virtual value, and another that was put into it.
    nestings: Vec<(VirtualId, VirtualId)>,
    /// This walk has assumed something that it then found to be wrong.
    is_refuted: bool,
}

impl Escapes {
    pub fn is_refuted(&self) -> bool {
        self.is_refuted
    }

    /// Unless it was refuted, each value keeps its id and its fields.
    pub fn for_next_walk(mut self) -> Self {
        if !self.is_refuted {
            return self;
        }
        self.findings.revisions += 1;
        Self {
            findings: self.findings,
            ..Self::default()
        }
    }

    /// For the op at `site`, which makes a value of so many operands. `None` if it must do so.
    pub fn virtual_at(&mut self, site: Point, operands: usize) -> Option<VirtualId> {
        if let Some(index) = self.sites.iter().position(|&known| known == site) {
            return Some(VirtualId::from_u32(index as u32));
        }
        let findings = &self.findings;
        let added_keys = findings.added_keys.get(&site).cloned().unwrap_or_default();
        let first = self.recipes.last().map_or(0, |(_, last)| last.fields.end);
        let fields = first..first + operands + added_keys.len();
        let fits = (1..=MAX_FIELDS_OF_ONE).contains(&fields.len()) && fields.end <= MAX_FIELDS;
        if !fits || findings.escaping.contains(&site) || findings.revisions >= MAX_REVISIONS {
            return None;
        }
        self.sites.push(site);
        Some(self.recipes.push(Recipe {
            pc: site.pc,
            fields,
            added_keys,
        }))
    }

    pub fn note_nesting(&mut self, outer: VirtualId, inner: VirtualId) {
        self.nestings.push((outer, inner));
    }

    /// The next walk gives the object a field for this key.
    pub fn add_key(&mut self, id: VirtualId, key: ConstId) {
        let site = self.sites[id.as_u32() as usize];
        let keys = self.findings.added_keys.entry(site).or_default();
        if !keys.contains(&key) {
            keys.push(key);
        }
        self.is_refuted = true;
    }

    pub fn escape(&mut self, id: VirtualId) {
        self.is_refuted = true;
        if !self
            .findings
            .escaping
            .insert(self.sites[id.as_u32() as usize])
        {
            return;
        }
        // The next walk would find that these escape too.
        for (outer, inner) in self.nestings.clone() {
            if outer == id {
                self.escape(inner);
            }
        }
    }

    /// For the graph of a walk that has ended.
    pub fn find_in(&mut self, graph: &Graph) {
        if self.recipes.is_empty() {
            return;
        }
        for block in graph.blocks.values() {
            let args = block.insts.iter().flat_map(|&inst| &graph[inst].args);
            for &used in args.chain(block.terminator.values()) {
                if let Kind::Virtual(id) = graph[used].kind {
                    self.escape(id);
                }
            }
        }
    }
}
