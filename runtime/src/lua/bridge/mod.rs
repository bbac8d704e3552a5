//! Does the [operations](super::op) of a running program on Lua's heap.
//!
//! Each has a *fast path*, which runs no Lua code and no collection, so compiled code can take it
//! with references in machine registers. What that declines is done by real Lua, for which all live
//! registers must be in memory.
//!
//! Invariant: a fast path that declines has changed nothing that a script could see.

mod crossing;
mod fast;
mod library;

use std::cell::{Cell, RefCell};

use mlua::lua_State;

pub use fast::Declined;

use super::bytecode::Prototype;
use super::census::Census;
use super::op::{BytecodePc, LuaOp, LuaTest, Routes};
use super::reference::{FunctionRef, StringRef, TableRef};
use super::roots::{Frames, Roots};
use super::{Intrinsic, Vm, sys};
use crate::{Result, Tag, Value, heap};

/// It lasts for one run of one program. All `unsafe` calls below pass its thread, which is alive
/// that long, and [references](super::reference) to live objects.
pub struct Bridge<'a> {
    vm: &'a Vm,
    roots: &'a Roots,
    /// The thread that started the program. Crossings use its stack, above all that is there.
    thread: *mut lua_State,
    /// What `type` gives for each tag that settles it.
    type_names: Vec<(Tag, Value)>,
    /// The strings of one byte.
    letters: [Cell<Option<StringRef>>; 256],
    translated: RefCell<Vec<Prototype>>,
    crossings: Cell<u64>,
    is_watched: Cell<bool>,
}

impl<'a> Bridge<'a> {
    pub fn new(vm: &'a Vm) -> Result<Self> {
        let thread = vm.enter(|lua| Ok(lua.state()))?;
        let mut bridge = Self {
            vm,
            roots: &vm.guard.roots,
            thread,
            type_names: Vec::new(),
            letters: [const { Cell::new(None) }; 256],
            translated: RefCell::default(),
            crossings: Cell::new(0),
            is_watched: Cell::new(false),
        };
        for (tag, name) in library::TYPE_NAMES {
            let name = bridge.constant(&Value::text(name.as_bytes())?)?;
            bridge.type_names.push((tag, name));
        }
        Ok(bridge)
    }

    pub fn census(&self) -> &Census {
        &self.vm.guard.census
    }

    /// Keeps the value alive until the program ends.
    pub fn anchor(&self, value: &Value) {
        self.roots.anchors.borrow_mut().push(value.clone());
    }

    /// Any value in Lua's form, anchored.
    pub fn constant(&self, value: &Value) -> Result<Value> {
        let imported = if value.is_heap() {
            let operands = std::slice::from_ref(value);
            self.apply(LuaOp::Import, None, operands, &mut Routes::default())?
        } else {
            value.clone()
        };
        self.anchor(&imported);
        Ok(imported)
    }

    /// The library's own function, whatever has become of its name.
    pub fn original(&self, function: Intrinsic) -> Value {
        self.vm.made().original_references[function as usize].clone()
    }

    /// Which of the library's own functions this is, if it is one that has a fast path.
    pub fn intrinsic(&self, function: &Value) -> Option<Intrinsic> {
        Intrinsic::all().find(|&intrinsic| Self::raw_equal(&self.original(intrinsic), function))
    }

    /// The function that `ipairs` gives.
    pub fn ipairs_iterator(&self) -> Value {
        self.vm.made().ipairs_iterator.clone()
    }

    pub fn globals(&self) -> Value {
        self.vm.made().globals.clone()
    }

    /// Where the metatable of all strings is kept.
    pub fn string_metatable_address(&self) -> usize {
        // SAFETY: see the type.
        unsafe { sys::quintet_string_metatable(self.thread) }.expose_provenance()
    }

    /// The string `__index`, which is never collected.
    pub fn index_event(&self) -> StringRef {
        // SAFETY: see the type.
        unsafe { sys::quintet_index_event(self.thread) }
    }

    /// Where the first [`DIRECT_RESULTS`](super::DIRECT_RESULTS) results of a call are kept, as
    /// values.
    pub fn results_address(&self) -> usize {
        self.roots.results.address()
    }

    /// Whether the upvalue keeps its value while the program runs. The function that owns the
    /// variable cannot assign it either: it has returned, or waits for the program.
    pub fn is_unchanging(&self, closure: FunctionRef, upvalue: super::Upvalue) -> bool {
        assert!(usize::from(upvalue.index) < closure.prototype().upvalue_count());
        // SAFETY: see the type. The index was just checked.
        let may_be_resumed = unsafe {
            sys::quintet_upvalue_is_on_other_thread(self.thread, closure, upvalue.index.into())
        };
        may_be_resumed == 0 && !self.census().may_be_assigned(upvalue.name)
    }

    /// Makes calls of the prototype's closures, or of `only_closure`, run the engine's `function`.
    /// Gives the frame for its [instructions](BytecodePc).
    pub fn add_frame(
        &self,
        prototype: Prototype,
        function: u32,
        only_closure: Option<FunctionRef>,
    ) -> Result<u32> {
        // SAFETY: see the type.
        let closure =
            self.with_room(|| unsafe { sys::quintet_new_frame_closure(self.thread, prototype) })?;
        if let Some(only_closure) = only_closure {
            self.anchor(&Value::LuaFunction(only_closure));
        }
        self.anchor(&Value::LuaFunction(closure));
        self.translated.borrow_mut().push(prototype);
        // SAFETY: the anchored closure keeps the prototype, until `drop` has undone this.
        unsafe { sys::quintet_set_translation(prototype, function, only_closure) };
        Ok(self.roots.anchors.borrow().len() as u32 - 1)
    }

    /// An anchored table with these keys, for a [`LuaOp::NewTable`] whose constructor has room for
    /// `fields`.
    pub fn template(&self, keys: &[Value], fields: u32) -> Result<Value> {
        assert!(!keys.is_empty() && keys.len() <= fields as usize);
        // SAFETY: see the type.
        let table =
            self.with_room(|| unsafe { sys::quintet_new_table(self.thread, 0, fields, None) })?;
        self.anchor(&Value::LuaTable(table));
        for key in keys {
            self.raw_set(table, key, &true.into())
                .ok_or_else(heap::exhausted)?;
        }
        Ok(Value::LuaTable(table))
    }

    /// Runs the program. Lua asks `frames` about it whenever it collects, or an error blames a
    /// caller.
    pub fn run<T>(&self, frames: &dyn Frames, program: impl FnOnce() -> T) -> T {
        self.is_watched.set(frames.watcher().is_some());
        self.roots.with_frames(frames, program)
    }

    /// How often the program has had real Lua run a call or an instruction.
    pub fn crossings(&self) -> u64 {
        self.crossings.get()
    }

    /// Does an operation in any case. `origin` is absent in the program's own functions.
    #[inline]
    pub fn apply(
        &self,
        op: LuaOp,
        origin: Option<BytecodePc>,
        operands: &[Value],
        routes: &mut Routes,
    ) -> Result<Value> {
        if let LuaOp::Call(wanted) = op {
            *routes |= Routes::REAL_LUA;
            return self.cross(origin, operands, wanted);
        }
        self.apply_other(op, origin, operands, routes)
    }

    fn apply_other(
        &self,
        op: LuaOp,
        origin: Option<BytecodePc>,
        operands: &[Value],
        routes: &mut Routes,
    ) -> Result<Value> {
        if op.allocates() && self.is_collection_due() {
            self.collect_step()?;
        }
        let mut outcome = self.attempt(op, operands, routes);
        if let Err(Declined::NeedsRoom) = outcome {
            self.collect_all();
            outcome = self.attempt(op, operands, routes);
        }
        match outcome {
            Ok(result) => Ok(result),
            Err(Declined::NeedsRoom) => Err(heap::refusal()),
            Err(Declined::NeedsLua) => {
                *routes |= Routes::REAL_LUA;
                self.leave_to_lua(op, origin, operands)
            }
        }
    }

    /// Answers a test in any case, for a function that runs so many calls deep.
    pub fn holds(
        &self,
        test: LuaTest,
        origin: Option<BytecodePc>,
        operands: &[Value],
        depth: u32,
        routes: &mut Routes,
    ) -> Result<bool> {
        if let Some(answer) = self.try_test(test, operands, depth) {
            return Ok(answer);
        }
        *routes |= Routes::REAL_LUA;
        Ok(self
            .cross(origin, operands, super::Wanted::First)?
            .as_bool()
            == Some(true))
    }

    /// Whether garbage has built up, so that an operation which [allocates](LuaOp::allocates) must
    /// let Lua collect first.
    #[inline]
    pub fn is_collection_due(&self) -> bool {
        // SAFETY: see the type.
        let is_in_debt = unsafe { sys::quintet_is_collection_due(self.thread) } != 0;
        is_in_debt || self.vm.is_short_of_room()
    }

    #[cold]
    fn collect_step(&self) -> Result<()> {
        self.vm.enter(|_| {
            // SAFETY: see the type. The caller of `apply` has put all live registers where the
            // collector finds them.
            unsafe { sys::quintet_collect_step(self.thread) };
            Ok(())
        })
    }

    #[cold]
    fn collect_all(&self) {
        // SAFETY: as in `collect_step`.
        unsafe { sys::quintet_collect_all(self.thread) };
    }

    /// For use before the program runs, when all that matters is anchored.
    fn with_room<T>(&self, make: impl Fn() -> Option<T>) -> Result<T> {
        let after_collecting = || {
            self.collect_all();
            make()
        };
        make().or_else(after_collecting).ok_or_else(heap::refusal)
    }

    /// For compiled code that has stored a white object in a black table or upvalue.
    ///
    /// # Safety
    /// Both addresses are those of such objects.
    pub unsafe fn barrier(&self, owner: usize, object: usize) {
        // SAFETY: the caller's promise.
        unsafe { sys::quintet_barrier(self.thread, owner, object) };
    }

    #[inline(always)]
    pub fn raw_set(&self, table: TableRef, key: &Value, value: &Value) -> Option<Routes> {
        // SAFETY: see the type.
        let routes = unsafe { sys::quintet_raw_set(self.thread, table, key.into(), value.into()) };
        (routes != 0).then(|| Routes::from_bits(routes))
    }
}

impl Drop for Bridge<'_> {
    fn drop(&mut self) {
        for prototype in self.translated.take() {
            // SAFETY: its frame's closure is still anchored.
            unsafe { sys::quintet_set_translation(prototype, 0, None) };
        }
        self.roots.anchors.take();
        self.roots.results.clear();
    }
}
