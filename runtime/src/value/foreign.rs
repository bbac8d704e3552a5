//! Values that belong to Lua: a script can store them, compare them for identity and hand them
//! back.

use std::any::Any;

use crate::heap::Shared;
use crate::{Result, Value};

pub trait ForeignValue: Any {
    /// The same for two handles of one thing, and for no others.
    fn identity(&self) -> usize;

    fn type_name(&self) -> &'static str;

    /// What `print` shows.
    fn display(&self) -> Result<Vec<u8>>;
}

#[derive(Clone)]
#[repr(transparent)]
pub struct Foreign(pub(super) Shared<Body>);

#[repr(C)]
pub(super) struct Body {
    /// The same value in Lua's form, or `Unset` if it takes Lua to find that.
    reference: Value,
    value: Box<dyn ForeignValue>,
}

impl Foreign {
    pub(crate) const REFERENCE_OFFSET: usize = std::mem::offset_of!(Body, reference);

    pub fn new(value: impl ForeignValue) -> Result<Self> {
        Self::with_reference(value, Value::Unset)
    }

    /// `value` keeps the object that `reference` names alive.
    pub(crate) fn with_reference(value: impl ForeignValue, reference: Value) -> Result<Self> {
        Shared::new(Body {
            reference,
            value: Box::new(value),
        })
        .map(Self)
    }

    #[inline]
    pub fn reference(&self) -> Option<Value> {
        Some(self.0.reference.clone()).filter(|reference| !matches!(reference, Value::Unset))
    }

    pub fn address(&self) -> usize {
        self.0.address()
    }

    pub fn downcast<T: ForeignValue>(&self) -> Option<&T> {
        (&*self.0.value as &dyn Any).downcast_ref()
    }
}

impl std::ops::Deref for Foreign {
    type Target = dyn ForeignValue;

    fn deref(&self) -> &Self::Target {
        &*self.0.value
    }
}
