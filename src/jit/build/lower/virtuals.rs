//! The ops on [virtual values](crate::jit::recipe), which only move values to and from their fields.
//!
//! Each method gives `NoFastPath` for what it does not cover. The op's usual lowering then uses the
//! value's address, which is how it [escapes](crate::jit::build::escapes).

use quintet_runtime::rules::path::Access;
use quintet_runtime::{Tag, Tags};

use super::{Lowered, Lowerer, NoFastPath, require};
use crate::ir::{ConstId, Constant, FunctionId, Op, Operand, Reg};
use crate::jit::ExitReason;
use crate::jit::build::frame::Ownership;
use crate::jit::build::ssa::{COLLECTIONS, Container, DEFINED, Typed};
use crate::jit::mir::SlotId;
use crate::jit::recipe::VirtualId;

/// What one step of an access path finds in a virtual list or object.
#[derive(Clone, Copy)]
enum Item {
    /// The index of its field.
    Field(usize),
    /// The object has no field for this key.
    Missing(ConstId),
}

/// How far an access path leads through virtual values.
struct Reach {
    /// The last of those values, and what the path finds in it.
    holder: VirtualId,
    item: Item,
    steps: usize,
    /// Whether one of them is also in another register or field.
    is_shared: bool,
}

impl<'a> Lowerer<'a> {
    pub(super) fn on_virtual_values(&mut self, op: &Op) -> Lowered {
        const COLLECTION: Access = Access::Collection;
        match *op {
            Op::NewList { dst, ref items } => self.new_virtual(dst, Tag::List, items),
            Op::NewObject {
                dst, ref values, ..
            } => self.new_virtual(dst, Tag::Object, values),
            Op::NewScope { dst, ref values } => self.new_virtual(dst, Tag::Scope, values),
            Op::NewClosure { dst, scope, .. } => self.new_virtual(dst, Tag::Closure, &[scope]),
            Op::Get {
                access: COLLECTION,
                dst,
                base,
                ref path,
            } => self.get_virtual(dst, base, path),
            Op::Take {
                dst,
                base,
                ref path,
            } => self.take_virtual(dst, base, path),
            Op::Set {
                access: COLLECTION,
                base,
                ref path,
                value,
            } => self.set_virtual(base, path, value),
            Op::GetCaptured { index, dst, scope } => self.get_virtual_captured(index, dst, scope),
            Op::SetCaptured { index, scope, src } => self.set_virtual_captured(index, scope, src),
            _ => Err(NoFastPath),
        }
    }

    fn new_virtual(&mut self, dst: Reg, tag: Tag, operands: &[Operand]) -> Lowered {
        let id = self.escapes.virtual_at(self.at(), operands.len());
        let id = id.ok_or(NoFastPath)?;
        if self.frame.references(&self.ssa).contains(&id) {
            self.escapes.escape(id);
        }
        let values = self.read_for_host(operands)?;
        let mut fields = self.escapes.recipes[id].fields.clone();
        for ((&operand, value), index) in operands.iter().zip(values).zip(&mut fields) {
            self.write_field(id, index, operand, value);
        }
        for added in fields {
            self.fill_field(added, Tag::Unset);
        }
        let value = self.ssa.placeholder(tag, id);
        self.assign(dst, value);
        Ok(())
    }

    fn write_field(&mut self, holder: VirtualId, index: usize, operand: Operand, value: Typed) {
        if let Some(inner) = self.ssa.as_virtual(value) {
            self.escapes.note_nesting(holder, inner);
        }
        let ownership = self.frame.take_if_dying(&mut self.ssa, operand);
        let field = self.frame.field(index);
        self.frame.write(&mut self.ssa, field, value, ownership);
    }

    /// With a value that has no payload.
    fn fill_field(&mut self, index: usize, tag: Tag) {
        let field = self.frame.field(index);
        let value = self.ssa.unit(tag);
        self.frame
            .write(&mut self.ssa, field, value, Ownership::Borrowed);
    }

    /// The field's value, guarded to have a tag that the op has given before.
    fn read_field(&mut self, field: SlotId) -> Typed {
        let mut value = self.frame.load(&mut self.ssa, field);
        // A property that has not been added reads as `Nil`.
        if value.is(Tag::Unset) {
            return self.ssa.unit(Tag::Nil);
        }
        if value.tags.contains(Tag::Unset) {
            let is_missing = self.ssa.has_tag(value, Tag::Unset);
            let nil = self.ssa.unit(Tag::Nil);
            let tag = self.ssa.select(is_missing, nil.tag, value.tag);
            let tags = value.tags.without(Tag::Unset) | Tag::Nil;
            value = self.ssa.unpack(tags, [tag, value.payload], None);
        }
        self.expect(value, self.feedback().result() & value.tags)
    }

    fn virtual_of(&mut self, operand: Operand) -> Lowered<VirtualId> {
        let id = self.frame.slot_of(operand).ok_or(NoFastPath)?;
        self.frame.virtual_in(&self.ssa, id).ok_or(NoFastPath)
    }

    fn maker_of(&self, id: VirtualId) -> &'a Op {
        self.program.op(self.escapes.recipes[id].pc)
    }

    /// For a constant index, unless that step would be a fault.
    fn item_of(&self, id: VirtualId, index: Operand) -> Option<Item> {
        let Operand::Const(index) = index else {
            return None;
        };
        let recipe = &self.escapes.recipes[id];
        let constant = |id: &ConstId| &self.program.constants[id.0 as usize];
        match (self.maker_of(id), constant(&index)) {
            (Op::NewList { .. }, &Constant::Int(position)) => {
                let position = usize::try_from(position).ok()?;
                recipe.fields.clone().nth(position).map(Item::Field)
            }
            (Op::NewObject { keys, .. }, wanted @ Constant::Text(_)) => {
                let keys = keys.iter().chain(&recipe.added_keys);
                let mut fields = recipe.fields.clone().zip(keys);
                let found = fields.find(|(_, key)| constant(key) == wanted);
                Some(found.map_or(Item::Missing(index), |(field, _)| Item::Field(field)))
            }
            _ => None,
        }
    }

    fn reach(&mut self, base: Operand, path: &[Operand]) -> Lowered<Reach> {
        let mut holder = self.virtual_of(base)?;
        let references = self.frame.references(&self.ssa);
        let mut is_shared = false;
        for (steps, &index) in (1..).zip(path) {
            is_shared |= references.iter().filter(|&&id| id == holder).count() > 1;
            let item = self.item_of(holder, index).ok_or(NoFastPath)?;
            let inner = match item {
                Item::Field(index) if steps < path.len() => {
                    let field = self.frame.field(index);
                    self.frame.virtual_in(&self.ssa, field)
                }
                Item::Field(_) | Item::Missing(_) => None,
            };
            let Some(inner) = inner else {
                return Ok(Reach {
                    holder,
                    item,
                    steps,
                    is_shared,
                });
            };
            holder = inner;
        }
        Err(NoFastPath)
    }

    fn get_virtual(&mut self, dst: Reg, base: Operand, path: &[Operand]) -> Lowered {
        let Reach { item, steps, .. } = self.reach(base, path)?;
        let value = match item {
            Item::Field(index) if steps < path.len() => {
                let field = self.frame.field(index);
                return self.get_inside_field(dst, field, path, steps);
            }
            Item::Field(index) => {
                let field = self.frame.field(index);
                self.read_field(field)
            }
            Item::Missing(_) => {
                require(steps == path.len())?;
                self.ssa.unit(Tag::Nil)
            }
        };
        self.assign(dst, value);
        Ok(())
    }

    /// For a field that holds a real collection, which the path reaches after `taken` steps.
    fn get_inside_field(
        &mut self,
        dst: Reg,
        field: SlotId,
        path: &[Operand],
        taken: usize,
    ) -> Lowered {
        let steps = self.read_steps_after(taken, path)?;
        let expected: Tags = steps[0].tag.into();
        let reason = ExitReason::Type {
            variable: None,
            expected,
        };
        let collection = self.load_and_guard(field, expected, reason);
        self.get_inside(dst, Container::new(collection.payload, Some(field)), &steps)
    }

    fn take_virtual(&mut self, dst: Reg, base: Reg, path: &[Operand]) -> Lowered {
        let reach = self.reach(base.into(), path)?;
        require(reach.steps == path.len())?;
        let (Item::Field(index), false) = (reach.item, reach.is_shared) else {
            return self.get_virtual(dst, base.into(), path);
        };
        let field = self.frame.field(index);
        let value = self.read_field(field);
        let mut ownership = Ownership::Borrowed;
        // Only a list or an object gains by being moved. The `Nil` must not add a property.
        let may_be_missing =
            self.frame.tags(field).contains(Tag::Unset) && value.tags.contains(Tag::Nil);
        if !(value.tags & COLLECTIONS).is_empty() && !may_be_missing {
            ownership = self.frame.move_out_of(&mut self.ssa, field);
            self.fill_field(index, Tag::Nil);
        }
        self.write(dst, value, ownership);
        Ok(())
    }

    fn set_virtual(&mut self, base: Reg, path: &[Operand], operand: Operand) -> Lowered {
        require(operand.reg() != Some(base))?;
        let reach = self.reach(base.into(), path)?;
        require(reach.steps == path.len() && !reach.is_shared)?;
        let value = self.read(operand, self.feedback().first())?;
        match reach.item {
            Item::Field(index) => {
                require(self.keeps_order_of_keys(reach.holder, index))?;
                self.write_field(reach.holder, index, operand, value);
            }
            Item::Missing(key) => self.escapes.add_key(reach.holder, key),
        }
        Ok(())
    }

    /// Whether setting this field adds no property after one that the recipe would add later.
    fn keeps_order_of_keys(&mut self, holder: VirtualId, index: usize) -> bool {
        let recipe = &self.escapes.recipes[holder];
        let end = recipe.fields.end;
        let is_in_literal = index < end - recipe.added_keys.len();
        let mut tags_of = |index: usize| {
            let field = self.frame.field(index);
            self.frame.tags(field)
        };
        is_in_literal
            || tags_of(index).is_within(DEFINED)
            || (index + 1..end).all(|later| tags_of(later) == Tag::Unset.into())
    }

    /// The number of items or properties, if that is fixed.
    pub(super) fn size_of_virtual(&mut self, value: Typed) -> Option<Typed> {
        let recipe = &self.escapes.recipes[self.ssa.as_virtual(value)?];
        let size = recipe.added_keys.is_empty().then(|| recipe.fields.len())?;
        let size = self.ssa.int(size as i64);
        Some(self.ssa.typed(Tag::Int, size))
    }

    fn captured_field(&mut self, index: u32, scope: Operand) -> Lowered<(VirtualId, usize)> {
        let id = self.virtual_of(scope)?;
        require(matches!(self.maker_of(id), Op::NewScope { .. }))?;
        let field = self.escapes.recipes[id].fields.clone().nth(index as usize);
        Ok((id, field.ok_or(NoFastPath)?))
    }

    fn get_virtual_captured(&mut self, index: u32, dst: Reg, scope: Operand) -> Lowered {
        let (_, index) = self.captured_field(index, scope)?;
        let field = self.frame.field(index);
        let value = self.read_field(field);
        self.assign(dst, value);
        Ok(())
    }

    fn set_virtual_captured(&mut self, index: u32, scope: Operand, src: Operand) -> Lowered {
        let (holder, index) = self.captured_field(index, scope)?;
        let value = self.read(src, self.feedback().first())?;
        // A closure could close a cycle, which no recipe can make.
        require(!value.tags.contains(Tag::Closure))?;
        self.write_field(holder, index, src, value);
        Ok(())
    }

    /// The function of a closure that is virtual.
    pub(super) fn virtual_function(&self, closure: Typed) -> Option<FunctionId> {
        match *self.maker_of(self.ssa.as_virtual(closure)?) {
            Op::NewClosure { function, .. } => Some(function),
            _ => None,
        }
    }

    /// And its scope.
    pub(super) fn virtual_scope(&mut self, closure: Typed) -> Option<Typed> {
        let recipe = &self.escapes.recipes[self.ssa.as_virtual(closure)?];
        let field = self.frame.field(recipe.fields.start);
        Some(self.frame.load(&mut self.ssa, field))
    }

    /// For a call that is not inlined, whose callee would use the same memory for its own fields.
    pub(super) fn let_all_escape(&mut self) {
        for id in self.frame.references(&self.ssa) {
            self.escapes.escape(id);
        }
    }
}
