//! A counted reference whose layout compiled code can rely on, which `Rc`'s is not.

use std::cell::Cell;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ops::Deref;
use std::ptr::NonNull;

use super::{Buffer, pool};
use crate::Result;

#[repr(C)]
struct Counted<T> {
    count: Cell<usize>,
    /// That of the whole block, which may go on after the body.
    size: usize,
    body: T,
}

/// Points at a word that holds the count.
#[repr(transparent)]
pub struct Shared<T>(NonNull<Counted<T>>, PhantomData<T>);

impl<T> Shared<T> {
    pub(crate) const BODY_OFFSET: usize = std::mem::offset_of!(Counted<T>, body);
    pub(crate) const SIZE_OFFSET: usize = std::mem::offset_of!(Counted<T>, size);
    pub(crate) const TAIL_OFFSET: usize = size_of::<Counted<T>>();

    #[inline(always)]
    pub fn new(body: T) -> Result<Self> {
        Self::with_tail(0, |_| body)
    }

    /// `body` is given the address of so many more bytes, which last until it has been dropped.
    #[inline(always)]
    pub(crate) fn with_tail(bytes: usize, body: impl FnOnce(NonNull<u8>) -> T) -> Result<Self> {
        const { assert!(align_of::<T>() <= pool::ALIGNMENT) };
        let size = pool::block_size(Self::TAIL_OFFSET.saturating_add(bytes));
        let block = pool::allocate(size)?;
        // SAFETY: the block is fresh, and large and aligned enough for the header, the body and the
        // tail.
        unsafe {
            block.cast().write(Counted {
                count: Cell::new(1),
                size,
                body: body(block.add(Self::TAIL_OFFSET)),
            })
        };
        Ok(Self(block.cast(), PhantomData))
    }

    /// `body` is given the items in a buffer that stands in the block's tail.
    ///
    /// # Safety
    /// `body` keeps that buffer in what it gives, and the buffer never outlives the block.
    #[inline(always)]
    pub(crate) unsafe fn with_items<Item>(
        items: impl ExactSizeIterator<Item = Item>,
        body: impl FnOnce(Buffer<Item>) -> T,
    ) -> Result<Self> {
        let len = items.len();
        Self::with_tail(len * size_of::<Item>(), |tail| {
            // SAFETY: the tail has room for `len` items, and by the caller's promise it outlives
            // them.
            body(unsafe { Buffer::at(tail.cast(), len, items) })
        })
    }

    #[inline]
    fn counted(&self) -> &Counted<T> {
        // SAFETY: this reference is one of those counted, so the block is alive.
        unsafe { self.0.as_ref() }
    }

    #[inline]
    pub fn count(&self) -> usize {
        self.counted().count.get()
    }

    #[inline]
    pub fn address(&self) -> usize {
        self.0.as_ptr().expose_provenance()
    }

    /// The body, if this is its only owner.
    #[inline]
    pub fn unique(&mut self) -> Option<&mut T> {
        if self.count() != 1 {
            return None;
        }
        // SAFETY: there is no other owner, and this one is borrowed exclusively.
        Some(unsafe { &mut self.0.as_mut().body })
    }

    /// The body, after making this the only owner of it or of a `copy`.
    #[inline]
    pub fn make_unique(&mut self, copy: impl FnOnce(&T) -> Result<T>) -> Result<&mut T> {
        if self.count() != 1 {
            *self = Self::new(copy(self)?)?;
        }
        // SAFETY: as in `unique`; the count was 1, or the block is new.
        Ok(unsafe { &mut self.0.as_mut().body })
    }

    /// Drops it with no call. If it is the last owner, `finish` stands in for the body's destructor.
    #[inline(always)]
    pub(crate) fn drop_with(self, finish: impl FnOnce(&mut T)) {
        if self.count() == 1 {
            ManuallyDrop::new(self).free(finish);
        }
    }

    #[inline(never)]
    fn destroy(&mut self) {
        // SAFETY: `free` does not use the body again.
        self.free(|body| unsafe { std::ptr::drop_in_place(body) });
    }

    #[inline(always)]
    fn free(&mut self, finish: impl FnOnce(&mut T)) {
        // SAFETY: both callers are the last owner, and do not use the block again. It was allocated
        // with this size.
        unsafe {
            let size = self.counted().size;
            finish(&mut self.0.as_mut().body);
            pool::release(self.0.cast(), size);
        }
    }
}

impl<T> Deref for Shared<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        &self.counted().body
    }
}

impl<T> Clone for Shared<T> {
    #[inline]
    fn clone(&self) -> Self {
        self.counted().count.set(self.count() + 1);
        Self(self.0, PhantomData)
    }
}

impl<T> Drop for Shared<T> {
    #[inline]
    fn drop(&mut self) {
        match self.count() {
            1 => self.destroy(),
            count => self.counted().count.set(count - 1),
        }
    }
}
