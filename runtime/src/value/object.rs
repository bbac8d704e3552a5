//! Objects, which are copied on write as lists are. Their keys are kept apart from their values, in
//! a *shape* (a hidden class).
//!
//! A *common* shape is shared by all objects that got the same keys in the same order, and never
//! changes, so inline caches can rely on it. An object that is used as a map has a shape of its own
//! instead (dictionary mode), which changes in place.

use std::collections::hash_map::Entry;
use std::mem::offset_of;

use rustc_hash::FxHashMap;

use super::keys::Keys;
use super::nested::Nested;
use super::{Text, Value, copies};
use crate::Result;
use crate::heap::Shared;

/// An object with more keys than this keeps its own table.
const MAX_COMMON_KEYS: usize = 32;
/// Common shapes live as long as the run, so their number is bounded.
const MAX_COMMON_SHAPES: usize = 4096;

/// Keys in the order in which they were first set.
#[derive(Clone)]
#[repr(transparent)]
pub struct Shape(Shared<ShapeBody>);

#[repr(C)]
struct ShapeBody {
    keys: Keys,
    is_common: bool,
    /// It is common, and its objects were made by a literal. They hold their values in their own
    /// block.
    is_literal: bool,
}

impl ShapeBody {
    fn copy(&self) -> Result<Self> {
        Ok(Self {
            keys: self.keys.copy()?,
            is_common: false,
            is_literal: false,
        })
    }
}

impl Shape {
    pub(crate) const SLOTS_OFFSET: usize = offset_of!(ShapeBody, keys) + Keys::SLOTS_OFFSET;
    pub(crate) const ENTRIES_OFFSET: usize = offset_of!(ShapeBody, keys) + Keys::ENTRIES_OFFSET;

    #[inline(always)]
    pub fn address(&self) -> usize {
        self.0.address()
    }

    /// Whether this shape lives, unchanged, as long as the [`Shapes`] that made it.
    pub fn is_common(&self) -> bool {
        self.0.is_common
    }

    /// Whether the values of its objects start at [`OBJECT_TAIL`](crate::layout::OBJECT_TAIL).
    pub fn is_literal(&self) -> bool {
        self.0.is_literal
    }

    #[inline]
    pub fn position(&self, key: &Text) -> Option<usize> {
        self.0.keys.position(key)
    }

    #[inline]
    fn keys(&self) -> &Keys {
        &self.0.keys
    }
}

/// The common shapes of a run.
pub struct Shapes {
    empty: Shape,
    /// The shape that adding a key to a shape leads to, by the addresses of those two. Both are
    /// kept alive here.
    transitions: FxHashMap<(usize, usize), Shape>,
    /// The literals' shapes, by the address of the ordinary shape that has the same keys.
    literals: FxHashMap<usize, Shape>,
}

impl Shapes {
    pub fn new() -> Result<Self> {
        let empty = Shared::new(ShapeBody {
            keys: Keys::new()?,
            is_common: true,
            is_literal: false,
        })?;
        Ok(Self {
            empty: Shape(empty),
            transitions: FxHashMap::default(),
            literals: FxHashMap::default(),
        })
    }

    /// The shape of a literal, whose keys all differ.
    pub fn of<'a>(&mut self, keys: impl Iterator<Item = &'a Text>) -> Result<Shape> {
        let mut shape = self.empty.clone();
        for key in keys {
            self.extend(&mut shape, key)?;
        }
        if !shape.is_common() {
            return Ok(shape);
        }
        Ok(match self.literals.entry(shape.address()) {
            Entry::Occupied(known) => known.get().clone(),
            Entry::Vacant(place) => place
                .insert(Shape(Shared::new(ShapeBody {
                    is_common: true,
                    is_literal: true,
                    ..shape.0.copy()?
                })?))
                .clone(),
        })
    }

    fn extend(&mut self, shape: &mut Shape, key: &Text) -> Result<()> {
        let step = (shape.address(), key.address());
        if let Some(known) = self.transitions.get(&step) {
            *shape = known.clone();
            return Ok(());
        }
        let stays_common = shape.is_common()
            && shape.keys().len() < MAX_COMMON_KEYS
            && self.transitions.len() < MAX_COMMON_SHAPES;
        // This table owns every common shape too, so one of those is always copied here.
        let body = shape.0.make_unique(ShapeBody::copy)?;
        body.keys.add(key)?;
        body.is_common = stays_common;
        if stays_common {
            self.transitions.insert(step, shape.clone());
        }
        Ok(())
    }
}

#[derive(Clone)]
#[repr(transparent)]
pub struct Object(pub(super) Shared<Body>);

/// Invariant: there is one value for each key.
#[repr(C)]
pub(super) struct Body {
    pub(super) shape: Shape,
    pub(super) values: Nested,
}

impl Object {
    pub(crate) const SHAPE_OFFSET: usize = offset_of!(Body, shape);
    pub(crate) const VALUES_OFFSET: usize = offset_of!(Body, values);
    pub(crate) const TAIL_OFFSET: usize = Shared::<Body>::TAIL_OFFSET;

    /// # Panics
    /// Unless there is one value for each key of `shape`.
    #[inline(always)]
    pub fn new(shape: Shape, values: impl ExactSizeIterator<Item = Value>) -> Result<Self> {
        let body = if shape.is_literal() {
            // SAFETY: the field is private, and nothing here moves it.
            unsafe { Nested::behind(values, |values| Body { shape, values }) }?
        } else {
            Shared::new(Body {
                shape,
                values: Nested::collect(values)?,
            })?
        };
        assert_eq!(body.shape.keys().len(), body.values.len());
        Ok(Self(body))
    }

    #[inline]
    fn make_unique(&mut self) -> Result<&mut Body> {
        if self.0.count() != 1 {
            self.copy()?;
        }
        Ok(self.0.unique().expect("it has one owner, or is new"))
    }

    #[inline(never)]
    fn copy(&mut self) -> Result<()> {
        copies::note(size_of_val(self.values()));
        *self = Self::new(self.shape().clone(), self.values().iter().cloned())?;
        Ok(())
    }

    #[inline]
    pub fn address(&self) -> usize {
        self.0.address()
    }

    #[inline(always)]
    pub fn shape(&self) -> &Shape {
        &self.0.shape
    }

    #[inline(always)]
    pub fn values(&self) -> &[Value] {
        &self.0.values
    }

    pub fn entry(&self, position: usize) -> Option<(&Text, &Value)> {
        self.shape()
            .keys()
            .at(position)
            .zip(self.values().get(position))
    }

    /// The values to change, which are first copied if the object is shared.
    #[inline]
    pub fn values_mut(&mut self) -> Result<&mut [Value]> {
        Ok(&mut self.make_unique()?.values)
    }

    #[inline(always)]
    pub fn unshared(&mut self) -> Option<&mut [Value]> {
        self.0.unique().map(|body| &mut **body.values)
    }

    /// Adds a key that the object lacks. Give `shapes` for a key that is written in the program;
    /// one that was worked out suggests a map, which gets a table of its own.
    pub fn add(&mut self, key: &Text, value: Value, shapes: Option<&mut Shapes>) -> Result<()> {
        let body = self.make_unique()?;
        // This moves a literal's values out of the object's own block. If the shape then fails to
        // change, it still claims that they are there. Nothing sees that, as the fault ends the
        // run.
        body.values.reserve(1)?;
        match shapes {
            Some(shapes) => shapes.extend(&mut body.shape, key)?,
            None => body.shape.0.make_unique(ShapeBody::copy)?.keys.add(key)?,
        }
        body.values.push(value)
    }
}
