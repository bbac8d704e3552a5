//! The Lua functions that stand for closures. There is one for each closure, so that it can be a table's key.
//!
//! Invariant: a closure is kept, and so keeps its address, for as long as Lua has a stand-in for it.

use std::cell::{Cell, RefCell};

use mlua::{Function, Lua, Table};
use rustc_hash::FxHashMap;

use crate::Closure;

/// A sweep walks Lua's heap, so the next waits for one new stand-in for each so many bytes of that.
const BYTES_PER_STAND_IN: usize = 256;

pub(super) struct StandIns {
    make: Function,
    /// Both tables are weak in their functions.
    by_address: Table,
    addresses: Table,
    kept: RefCell<FxHashMap<usize, Closure>>,
    sweep_at: Cell<usize>,
}

impl StandIns {
    pub fn new(lua: &Lua) -> mlua::Result<Self> {
        let weak_table = |mode: &str| {
            let table = lua.create_table()?;
            table.set_metatable(Some(lua.create_table_from([("__mode", mode)])?)).map(|()| table)
        };
        let maker = "local error = error
                     return function() return function() error('Lua cannot call a CFA function', 2) end end";
        Ok(Self {
            make: lua.load(maker).set_name("=quintet").call(())?,
            by_address: weak_table("v")?,
            addresses: weak_table("k")?,
            kept: RefCell::default(),
            sweep_at: Cell::new(lua.used_memory() / BYTES_PER_STAND_IN),
        })
    }

    pub fn function(&self, lua: &Lua, closure: &Closure) -> mlua::Result<Function> {
        if let Some(function) = self.by_address.raw_get(closure.address())? {
            return Ok(function);
        }
        if self.kept.borrow().len() >= self.sweep_at.get() {
            self.sweep(lua)?;
        }
        let function: Function = self.make.call(())?;
        self.addresses.raw_set(&function, closure.address())?;
        self.by_address.raw_set(closure.address(), &function)?;
        self.kept.borrow_mut().insert(closure.address(), closure.clone());
        Ok(function)
    }

    pub fn closure(&self, function: &Function) -> mlua::Result<Option<Closure>> {
        let address: Option<usize> = self.addresses.raw_get(function)?;
        Ok(address.and_then(|address| self.kept.borrow().get(&address).cloned()))
    }

    /// Lets go of the closures that Lua no longer holds. Left to itself, Lua would take the room that dead entries have
    /// in the two tables for live data, and wait ever longer to collect.
    fn sweep(&self, lua: &Lua) -> mlua::Result<()> {
        lua.gc_collect()?;
        let mut alive = FxHashMap::default();
        self.addresses.for_each(|_: Function, address: usize| {
            alive.extend(self.kept.borrow().get(&address).map(|closure| (address, closure.clone())));
            Ok(())
        })?;
        self.sweep_at.set(2 * alive.len() + lua.used_memory() / BYTES_PER_STAND_IN);
        self.kept.replace(alive);
        Ok(())
    }
}
