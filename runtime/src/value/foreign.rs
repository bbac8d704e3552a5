//! Values that belong to Lua: a script can store them, compare them for identity and hand them back.

use std::any::Any;

use crate::Result;
use crate::heap::Shared;

pub trait ForeignValue: Any {
    /// The same for two handles of one thing, and for no others.
    fn identity(&self) -> usize;

    fn type_name(&self) -> &'static str;

    /// What `print` shows.
    fn display(&self) -> Result<Vec<u8>>;
}

#[derive(Clone)]
#[repr(transparent)]
pub struct Foreign(pub(super) Shared<Box<dyn ForeignValue>>);

impl Foreign {
    pub fn new(value: impl ForeignValue) -> Result<Self> {
        Shared::new(Box::new(value) as Box<dyn ForeignValue>).map(Self)
    }

    pub fn address(&self) -> usize {
        self.0.address()
    }

    pub fn downcast<T: ForeignValue>(&self) -> Option<&T> {
        (&**self.0 as &dyn Any).downcast_ref()
    }
}

impl std::ops::Deref for Foreign {
    type Target = dyn ForeignValue;

    fn deref(&self) -> &Self::Target {
        &**self.0
    }
}
