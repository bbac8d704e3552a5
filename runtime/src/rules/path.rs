//! Reading and writing inside lists and objects, one step at a time.

use std::borrow::Cow;

use super::{hundredths, wrapping};
use crate::value::{Items, Shapes};
use crate::{Fault, List, Result, Style, Text, Value};

/// What a step accepts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// Only a list, with an index that is or spells an integer inside it.
    Array,
    /// A list with a whole number, or an object with a string. A missing property reads as `Nil`. A
    /// write's last step may add a property, or append at the list's size.
    Collection,
}

pub fn array(value: &Value) -> Result<&List> {
    match value {
        Value::List(list) => Ok(list),
        _ => Err(not_an_array(value)),
    }
}

pub fn pop(array: &mut Value) -> Result<Value> {
    match array {
        Value::List(list) => list
            .items_mut()?
            .pop()
            .ok_or_else(|| Fault::error("the array is empty")),
        _ => Err(not_an_array(array)),
    }
}

/// Copies a shared collection that has at most `max_items`. Says whether the value is now a
/// collection with one owner.
#[inline]
pub fn unshare_one(value: &mut Value, max_items: usize) -> bool {
    match value {
        Value::List(list) => {
            list.unshared().is_some() || list.len() <= max_items && list.items_mut().is_ok()
        }
        Value::Object(object) => {
            object.unshared().is_some()
                || object.values().len() <= max_items && object.values_mut().is_ok()
        }
        _ => false,
    }
}

fn not_an_array(value: &Value) -> Fault {
    Fault::error(format_args!(
        "expected an array, found {}",
        Style::Plain.describe(value)
    ))
}

impl Access {
    /// Whether a step may lead into an object.
    #[inline(always)]
    fn takes_objects(self) -> bool {
        match self {
            Self::Array => false,
            Self::Collection => true,
        }
    }

    /// Whether a write's last step may add a property, or append to a list.
    #[inline(always)]
    pub fn may_add(self) -> bool {
        match self {
            Self::Array => false,
            Self::Collection => true,
        }
    }

    /// The item, which is borrowed unless its list holds it without a tag.
    #[inline]
    pub fn get<'a>(self, base: &'a Value, index: &Value) -> Result<Cow<'a, Value>> {
        match base {
            Value::List(list) => {
                let position = self.position(index, list.len(), list.len())?;
                Ok(match &**list {
                    Items::Values(values) => Cow::Borrowed(&values[position]),
                    untagged => Cow::Owned(untagged.get(position).unwrap_or_default()),
                })
            }
            Value::Object(object) if self.takes_objects() => {
                Ok(match object.shape().position(key(index)?) {
                    Some(position) => Cow::Borrowed(&object.values()[position]),
                    None => Cow::Owned(Value::Nil),
                })
            }
            _ => Err(self.has_no_items(base)),
        }
    }

    /// A step before the last of a write, whose item must exist and be able to hold more.
    #[inline]
    pub fn enter<'a>(self, base: &'a mut Value, index: &Value) -> Result<&'a mut Value> {
        if !self.takes_objects() {
            array(base)?;
        }
        match base {
            Value::List(list) => {
                let position = self.position(index, list.len(), list.len())?;
                match list.items_mut()? {
                    Items::Values(values) => Ok(&mut values[position]),
                    untagged => Err(self.has_no_items(&untagged.get(position).unwrap_or_default())),
                }
            }
            Value::Object(object) => match object.shape().position(key(index)?) {
                Some(position) => Ok(&mut object.values_mut()?[position]),
                None => Err(Fault::error(format_args!(
                    "the object has no property `{}`",
                    Style::Literal.show(index)
                ))),
            },
            _ => Err(self.has_no_items(base)),
        }
    }

    /// Makes the copies that a write below these indexes would. It stops where that write would
    /// fault, and at a collection with more than `max_items`.
    pub fn unshare<'a>(
        self,
        base: &mut Value,
        indexes: impl Iterator<Item = &'a Value>,
        max_items: usize,
    ) {
        let mut place = base;
        for index in indexes {
            let Some(Ok(inner)) = unshare_one(place, max_items).then(|| self.enter(place, index))
            else {
                return;
            };
            place = inner;
        }
        unshare_one(place, max_items);
    }

    /// Leaves `Nil` in the place that these indexes lead to, unless a collection on the way has
    /// another owner.
    pub fn vacate<'a>(self, base: &mut Value, indexes: impl Iterator<Item = &'a Value>) {
        let mut place = base;
        for index in indexes {
            let has_one_owner = match place {
                Value::List(list) => list.unshared().is_some(),
                Value::Object(object) => object.unshared().is_some(),
                _ => false,
            };
            if !has_one_owner {
                return;
            }
            let Ok(inner) = self.enter(place, index) else {
                return;
            };
            place = inner;
        }
        place.set(Value::Nil);
    }

    #[inline]
    pub fn push(self, list: &mut Value, item: Value) -> Result<()> {
        match (list, self) {
            (Value::List(list), _) => list.items_mut()?.push(item),
            (other, Self::Array) => Err(not_an_array(other)),
            (other, Self::Collection) => Err(Fault::error(format_args!(
                "expected a list, found {}",
                Style::Literal.describe(other)
            ))),
        }
    }

    /// The last step of a write. For `shapes`, see [`Object::add`](crate::Object::add).
    #[inline]
    pub fn set(
        self,
        base: &mut Value,
        index: &Value,
        item: Value,
        shapes: Option<&mut Shapes>,
    ) -> Result<()> {
        match base {
            Value::List(list) => {
                let position =
                    self.position(index, list.len(), list.len() + usize::from(self.may_add()))?;
                list.items_mut()?.set(position, item)
            }
            Value::Object(object) if self.takes_objects() => {
                match object.shape().position(key(index)?) {
                    Some(position) => object.values_mut().map(|values| values[position].set(item)),
                    None => object.add(key(index)?, item, shapes),
                }
            }
            _ => Err(self.has_no_items(base)),
        }
    }

    #[inline]
    fn position(self, index: &Value, len: usize, end: usize) -> Result<usize> {
        let whole = match (whole_index(index), self) {
            (Some(whole), _) => whole,
            (None, Self::Array) => wrapping::integer(index)?,
            (None, Self::Collection) => {
                let found = Style::Literal.describe(index);
                return Err(Fault::error(format_args!(
                    "a list's index is a whole number, not {found}"
                )));
            }
        };
        usize::try_from(whole)
            .ok()
            .filter(|&position| position < end)
            .ok_or_else(|| {
                let noun = match self {
                    Self::Array => "array",
                    Self::Collection => "list",
                };
                let plural = if len == 1 { "" } else { "s" };
                Fault::error(format_args!(
                    "index {whole} is outside the {noun}, which has {len} item{plural}"
                ))
            })
    }

    #[cold]
    fn has_no_items(self, base: &Value) -> Fault {
        match self {
            Self::Array => not_an_array(base),
            Self::Collection => Fault::error(format_args!(
                "expected a list or an object, found {}",
                Style::Literal.describe(base)
            )),
        }
    }
}

/// The index that a number is, if it is whole.
#[inline]
pub fn whole_index(index: &Value) -> Option<i64> {
    match *index {
        Value::Int(int) => Some(int),
        Value::Hundredths(count) if count % hundredths::SCALE == 0 => {
            Some(count / hundredths::SCALE)
        }
        _ => None,
    }
}

#[inline]
fn key(index: &Value) -> Result<&Text> {
    match index {
        Value::Text(text) => Ok(text),
        _ => Err(Fault::error(format_args!(
            "an object's index is a string, not {}",
            Style::Literal.describe(index)
        ))),
    }
}
