//! The Lua functions that stand for closures. There is one for each closure, so that it can be a
//! table's key.
//!
//! Invariant: a closure is kept, and so keeps its address, for as long as Lua has a stand-in for
//! it.

use std::cell::{Cell, RefCell};

use mlua::{Function, LightUserData, Lua, Table};
use rustc_hash::{FxHashMap, FxHashSet};

use super::language::Language;
use super::mirror::Mirrors;
use super::state::used_bytes;
use crate::value::OwnerGraph;
use crate::{Closure, heap};

/// A sweep walks Lua's heap, so the next waits for one new stand-in for each so many bytes of that.
const BYTES_PER_STAND_IN: usize = 256;

/// A stand-in that is called with the key, which no script can get, holds on to the other argument.
const KEY: LightUserData = LightUserData(std::ptr::dangling_mut());
const MAKER: &str = "
    local error, key, refusal = error, ...
    return function()
        local mirror
        return function(given, value)
            if key ~= given then error(refusal, 2) end
            mirror = value
        end
    end";

pub(super) struct StandIns {
    make: Function,
    /// Both tables are weak in their functions.
    by_address: Table,
    addresses: Table,
    kept: RefCell<FxHashMap<usize, Closure>>,
    sweep_at: Cell<usize>,
    /// A few closures can hold much data.
    sweep_at_bytes: Cell<usize>,
}

pub(super) fn weak_table(lua: &Lua, mode: &str) -> mlua::Result<Table> {
    let table = lua.create_table()?;
    table
        .set_metatable(Some(lua.create_table_from([("__mode", mode)])?))
        .map(|()| table)
}

impl StandIns {
    pub fn new(lua: &Lua, language: &Language) -> mlua::Result<Self> {
        Ok(Self {
            make: lua
                .load(MAKER)
                .set_name("=quintet")
                .call((KEY, language.closure_called))?,
            by_address: weak_table(lua, "v")?,
            addresses: weak_table(lua, "k")?,
            kept: RefCell::default(),
            sweep_at: Cell::new(used_bytes(lua) / BYTES_PER_STAND_IN),
            sweep_at_bytes: Cell::new(heap::next_collection(0, 0)),
        })
    }

    pub fn function(&self, lua: &Lua, closure: &Closure) -> mlua::Result<Function> {
        if let Some(function) = self.by_address.raw_get(closure.address())? {
            return Ok(function);
        }
        if self.kept.borrow().len() >= self.sweep_at.get()
            || heap::used() >= self.sweep_at_bytes.get()
        {
            self.sweep(lua)?;
        }
        let function: Function = self.make.call(())?;
        self.addresses.raw_set(&function, closure.address())?;
        self.by_address.raw_set(closure.address(), &function)?;
        self.kept
            .borrow_mut()
            .insert(closure.address(), closure.clone());
        Ok(function)
    }

    pub fn closure(&self, function: &Function) -> mlua::Result<Option<Closure>> {
        let address: Option<usize> = self.addresses.raw_get(function)?;
        Ok(address.and_then(|address| self.kept.borrow().get(&address).cloned()))
    }

    /// Frees Lua's garbage, and the closures that only that held. Left to itself, Lua would take
    /// the room that dead entries have in the two tables for live data, and wait ever longer to
    /// collect.
    #[cold]
    pub fn sweep(&self, lua: &Lua) -> mlua::Result<()> {
        let walked = self.collect_through_closures(lua)?;
        let mut alive = FxHashSet::default();
        self.addresses.for_each(|_: Function, address: usize| {
            alive.insert(address);
            Ok(())
        })?;
        let dead: Vec<_> = self
            .kept
            .borrow_mut()
            .extract_if(|address, _| !alive.contains(address))
            .collect();
        let freed = OwnerGraph::of_kept(dead.iter().map(|(_, closure)| closure)).cut_unused();
        drop(dead);
        self.sweep_at
            .set(alive.len() + walked.saturating_sub(freed) + used_bytes(lua) / BYTES_PER_STAND_IN);
        self.sweep_at_bytes
            .set(heap::next_collection(walked, freed));
        Ok(())
    }

    /// Gives the number of closures, scopes and Lua values that it walked.
    fn collect_through_closures(&self, lua: &Lua) -> mlua::Result<usize> {
        let graph = OwnerGraph::of_kept(self.kept.borrow().values());
        let roots: FxHashMap<usize, usize> = self.kept.borrow().keys().copied().zip(0..).collect();
        let Some(mirrors) = Mirrors::new(lua, &graph)? else {
            return self.collect(lua).map(|()| graph.nodes.len());
        };
        self.addresses
            .for_each(|function: Function, address: usize| {
                roots
                    .get(&address)
                    .map_or(Ok(()), |&root| function.call((KEY, mirrors.of(root)?)))
            })?;
        mirrors.lend_to(lua, || self.collect(lua))?;
        self.addresses
            .for_each(|function: Function, _: usize| function.call(KEY))?;
        // The mirrors must not count as live data.
        lua.gc_collect()?;
        Ok(graph.nodes.len())
    }

    /// What a finalizer could reach outlives one collection, as a weak key though not as a weak
    /// value. It takes a second one to free, without which it would count as alive and put off the
    /// next sweep.
    fn collect(&self, lua: &Lua) -> mlua::Result<()> {
        lua.gc_collect()?;
        let mut has_finalized = false;
        self.addresses
            .for_each(|function: Function, address: usize| {
                if self.by_address.raw_get::<mlua::Value>(address)?.is_nil() {
                    has_finalized = true;
                    self.by_address.raw_set(address, function)?;
                }
                Ok(())
            })?;
        if has_finalized {
            lua.gc_collect()
        } else {
            Ok(())
        }
    }
}
