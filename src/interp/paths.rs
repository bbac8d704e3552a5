//! Handlers that read and write inside lists and objects. Each step has an [`InlineCache`], which
//! remembers where its key was.
//!
//! Invariant: no index of a write is the register that is written. `decode` sends such an op to the
//! slow path.

use std::marker::PhantomData;

use quintet_runtime::rules::path::{Access, whole_index};
use quintet_runtime::value::Items;
use quintet_runtime::{Object, Tag, Tags, Value};

use super::instruction::{Addressing, Handler, Ip};
use super::slow_path::slow_path;
use super::{InlineCache, Interpreter, Pause};
use crate::ir::Op;
use crate::machine::{Offset, Registers};

/// The value of `STEPS` for a handler that takes a path of any length.
const ANY: usize = 0;

/// The path's last step, and the steps before it.
#[inline(always)]
fn steps<'a, const STEPS: usize>(ip: Ip) -> Option<(&'a InlineCache, &'a [InlineCache])> {
    let caches = if STEPS == ANY {
        ip.caches()
    } else {
        ip.first_caches(STEPS)
    };
    caches.split_last()
}

pub(super) fn get<S: Addressing, const OBSERVE: bool>(steps: usize) -> Handler {
    match steps {
        1 => get_cached::<S, OBSERVE, 1>,
        2 => get_cached::<S, OBSERVE, 2>,
        _ => get_cached::<S, OBSERVE, ANY>,
    }
}

/// `stores_base` says whether the value is the collection itself, which must be copied first.
pub(super) fn set<S: Addressing, const OBSERVE: bool>(steps: usize, stores_base: bool) -> Handler {
    match steps {
        _ if stores_base => set_searching::<S>,
        1 => set_cached::<S, OBSERVE, 1>,
        2 => set_cached::<S, OBSERVE, 2>,
        _ => set_cached::<S, OBSERVE, ANY>,
    }
}

/// One walk down a path. Without `SEARCH` it takes only `Int` indexes and remembered properties,
/// and calls nothing.
struct Walk<'a, 'b, S, const OBSERVE: bool, const SEARCH: bool> {
    registers: Registers,
    interpreter: &'a Interpreter<'b>,
    addressing: PhantomData<S>,
}

impl<S: Addressing, const OBSERVE: bool, const SEARCH: bool> Walk<'_, '_, S, OBSERVE, SEARCH> {
    #[inline(always)]
    fn read(&self, offset: Offset) -> &Value {
        S::value(offset, &self.registers, self.interpreter)
    }

    #[inline(always)]
    fn index(&self, cache: &InlineCache, items: &Items) -> Option<usize> {
        // An empty list has no kind of its own yet.
        if OBSERVE && !items.is_empty() {
            cache.note_list(items.kind());
        }
        match self.read(cache.operand) {
            Value::Int(index) => Some(*index as usize),
            other if SEARCH => {
                cache.note_index(other.tag());
                whole_index(other).map(|index| index as usize)
            }
            _ => None,
        }
    }

    #[inline(always)]
    fn position(&self, cache: &InlineCache, object: &Object) -> Option<usize> {
        if cache.shape.get() == object.shape().address() {
            return Some(cache.position.get() as usize);
        }
        if !SEARCH {
            return None;
        }
        let Value::Text(key) = self.read(cache.operand) else {
            return None;
        };
        let position = object.shape().position(key);
        cache.note_miss(object.shape(), position);
        position
    }

    #[inline(always)]
    fn enter<'v>(&self, base: &'v Value, cache: &InlineCache) -> Option<&'v Value> {
        match base {
            Value::List(list) => match (self.index(cache, list)?, &**list) {
                (index, Items::Values(values)) => values.get(index),
                _ => None,
            },
            Value::Object(object) => object.values().get(self.position(cache, object)?),
            _ => None,
        }
    }

    /// A collection that is shared is copied in a search, and declined otherwise.
    #[inline(always)]
    fn enter_mut<'v>(&self, base: &'v mut Value, cache: &InlineCache) -> Option<&'v mut Value> {
        match base {
            Value::List(list) => {
                let index = self.index(cache, list)?;
                let items = if SEARCH {
                    list.items_mut().ok()?
                } else {
                    list.unshared()?
                };
                match items {
                    Items::Values(values) => values.get_mut(index),
                    _ => None,
                }
            }
            Value::Object(object) => {
                let position = self.position(cache, object)?;
                let values = if SEARCH {
                    object.values_mut().ok()?
                } else {
                    object.unshared()?
                };
                values.get_mut(position)
            }
            _ => None,
        }
    }

    #[inline(always)]
    fn get<const STEPS: usize>(&self, ip: Ip) -> Option<Value> {
        let (last, steps) = steps::<STEPS>(ip)?;
        let mut holder = self.read(ip.lhs);
        for cache in steps {
            holder = self.enter(holder, cache)?;
        }
        let item = match holder {
            Value::List(list) => list.get(self.index(last, list)?)?,
            _ => self.enter(holder, last)?.clone(),
        };
        if OBSERVE {
            ip.feedback.note(Tags::NONE, Tags::NONE, item.tag());
        }
        Some(item)
    }

    /// Stores a value that owns nothing over another such.
    #[inline(always)]
    fn set_plain<const STEPS: usize>(&self, ip: Ip, value: &Value) -> Option<()> {
        let (last, steps) = steps::<STEPS>(ip)?;
        let mut writer = self.registers;
        // SAFETY: no index is `dst` (see the module), and neither is the value (see `set`).
        let mut holder = unsafe { writer.at_mut(ip.dst) };
        for cache in steps {
            holder = self.enter_mut(holder, cache)?;
        }
        if let Value::List(list) = holder
            && !matches!(**list, Items::Values(_))
        {
            let index = self.index(last, list)?;
            return list
                .unshared()?
                .try_set_untagged(index, value)
                .then_some(());
        }
        let place = self
            .enter_mut(holder, last)
            .filter(|place| !place.is_heap())?;
        std::mem::forget(std::mem::replace(place, value.clone()));
        Some(())
    }
}

#[inline(always)]
fn walk<'a, 'b, S, const OBSERVE: bool, const SEARCH: bool>(
    registers: Registers,
    interpreter: &'a Interpreter<'b>,
) -> Walk<'a, 'b, S, OBSERVE, SEARCH> {
    Walk {
        registers,
        interpreter,
        addressing: PhantomData,
    }
}

/// `dst = lhs[caches…]`, where every property is where it last was.
fn get_cached<S: Addressing, const OBSERVE: bool, const STEPS: usize>(
    ip: Ip,
    mut registers: Registers,
    interpreter: &Interpreter,
    fuel: u32,
) -> Pause {
    if !registers.at(ip.dst).is_heap()
        && let Some(item) = walk::<S, OBSERVE, false>(registers, interpreter).get::<STEPS>(ip)
    {
        registers.put(ip.dst, item);
        return ip.following().run(registers, interpreter, fuel);
    }
    get_searching::<S>(ip, registers, interpreter, fuel)
}

#[inline(never)]
fn get_searching<S: Addressing>(
    ip: Ip,
    mut registers: Registers,
    interpreter: &Interpreter,
    fuel: u32,
) -> Pause {
    let Some(item) = walk::<S, true, true>(registers, interpreter).get::<ANY>(ip) else {
        return slow_path(ip, registers, interpreter, fuel);
    };
    registers.set(ip.dst, item);
    ip.following().run(registers, interpreter, fuel)
}

/// `dst = lhs[caches…]`, moved out of its place if it is a collection.
pub(super) fn take<S: Addressing>(
    ip: Ip,
    registers: Registers,
    interpreter: &Interpreter,
    fuel: u32,
) -> Pause {
    #[inline(never)]
    fn try_take<S: Addressing>(
        ip: Ip,
        mut registers: Registers,
        interpreter: &Interpreter,
    ) -> Option<()> {
        let item = walk::<S, true, true>(registers, interpreter).get::<ANY>(ip)?;
        if matches!(item, Value::List(_) | Value::Object(_)) {
            registers.update(ip.lhs, |base, registers| {
                let index = |cache: &InlineCache| S::value(cache.operand, registers, interpreter);
                Access::Collection.vacate(base, ip.caches().iter().map(index));
            });
        }
        registers.set(ip.dst, item);
        Some(())
    }
    match try_take::<S>(ip, registers, interpreter) {
        Some(()) => ip.following().run(registers, interpreter, fuel),
        None => slow_path(ip, registers, interpreter, fuel),
    }
}

/// `dst[caches…] = lhs`.
fn set_cached<S: Addressing, const OBSERVE: bool, const STEPS: usize>(
    ip: Ip,
    registers: Registers,
    interpreter: &Interpreter,
    fuel: u32,
) -> Pause {
    let value = S::value(ip.lhs, &registers, interpreter);
    if is_plain_item(value)
        && walk::<S, OBSERVE, false>(registers, interpreter)
            .set_plain::<STEPS>(ip, value)
            .is_some()
    {
        if OBSERVE {
            ip.feedback.note(value.tag(), Tags::NONE, Tags::NONE);
        }
        return ip.following().run(registers, interpreter, fuel);
    }
    set_searching::<S>(ip, registers, interpreter, fuel)
}

#[inline(always)]
fn copy_if_assigned(value: &Value) -> Option<Value> {
    Some(value.clone()).filter(|value| !matches!(value, Value::Unset))
}

/// Whether a collection can hold the value without owning anything.
#[inline(always)]
fn is_plain_item(value: &Value) -> bool {
    Tags::PLAIN.without(Tag::Unset).contains(value.tag())
}

#[inline(never)]
fn set_searching<S: Addressing>(
    ip: Ip,
    registers: Registers,
    interpreter: &Interpreter,
    fuel: u32,
) -> Pause {
    #[inline(never)]
    fn try_set<S: Addressing>(
        ip: Ip,
        registers: Registers,
        interpreter: &Interpreter,
    ) -> Option<()> {
        let walk = walk::<S, true, true>(registers, interpreter);
        let value = S::value(ip.lhs, &registers, interpreter);
        ip.feedback.note(value.tag(), Tags::NONE, Tags::NONE);
        let op = interpreter.machine.program.op(ip.pc);
        let may_append = matches!(op, Op::Set { access, .. } if access.may_add());
        // The copy comes first, so that a value that is stored inside itself counts as shared.
        let value = copy_if_assigned(value)?;
        let (last, steps) = steps::<ANY>(ip)?;
        let mut writer = registers;
        // SAFETY: no index is `dst` (see the module), and the value has been copied.
        let mut holder = unsafe { writer.at_mut(ip.dst) };
        for cache in steps {
            holder = walk.enter_mut(holder, cache)?;
        }
        let Value::List(list) = holder else {
            if let Some(place) = walk.enter_mut(holder, last) {
                place.set(value);
                return Some(());
            }
            last.note_append();
            let (Value::Object(object), Value::Text(key)) =
                (holder, S::value(last.operand, &registers, interpreter))
            else {
                return None;
            };
            // The step above also fails for a key that exists, if the object is shared and there is
            // no memory to copy it. So only an object with one owner surely lacks the key.
            object.unshared().filter(|_| may_append)?;
            return interpreter
                .machine
                .add_property(object, key, value, last.is_constant)
                .ok();
        };
        let index = walk
            .index(last, list)
            .filter(|&index| index < list.len() + usize::from(may_append))?;
        if index == list.len() {
            last.note_append();
        }
        let items = list.items_mut().ok()?;
        items.set(index, value).ok()?;
        last.note_list(items.kind());
        Some(())
    }
    match try_set::<S>(ip, registers, interpreter) {
        Some(()) => {
            interpreter.machine.charge_copies(ip.pc);
            ip.following().run(registers, interpreter, fuel)
        }
        None => slow_path(ip, registers, interpreter, fuel),
    }
}

/// Appends `lhs` to `dst[caches…]`. The last cache is no step, and only notes the list's kind.
pub(super) fn push<S: Addressing, const OBSERVE: bool>(
    ip: Ip,
    registers: Registers,
    interpreter: &Interpreter,
    fuel: u32,
) -> Pause {
    #[inline(never)]
    fn try_push<S: Addressing, const OBSERVE: bool>(
        ip: Ip,
        registers: Registers,
        interpreter: &Interpreter,
    ) -> Option<()> {
        let walk = walk::<S, OBSERVE, true>(registers, interpreter);
        let value = S::value(ip.lhs, &registers, interpreter);
        let value = copy_if_assigned(value)?;
        let (last, steps) = steps::<ANY>(ip)?;
        let mut writer = registers;
        // SAFETY: no index is `dst` (see the module), and the value has been copied.
        let mut holder = unsafe { writer.at_mut(ip.dst) };
        for cache in steps {
            holder = walk.enter_mut(holder, cache)?;
        }
        let Value::List(list) = holder else {
            return None;
        };
        let items = list.items_mut().ok()?;
        let tag = value.tag();
        items.push(value).ok()?;
        if OBSERVE {
            ip.feedback.note(tag, Tags::NONE, Tags::NONE);
            last.note_list(items.kind());
        }
        Some(())
    }
    match try_push::<S, OBSERVE>(ip, registers, interpreter) {
        Some(()) => {
            interpreter.machine.charge_copies(ip.pc);
            ip.following().run(registers, interpreter, fuel)
        }
        None => slow_path(ip, registers, interpreter, fuel),
    }
}
