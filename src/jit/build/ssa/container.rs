//! Loads and stores inside strings, lists and objects, each with its [`Location`].

use quintet_runtime::layout::{BufferLayout, TEXT_FINGERPRINT};

use super::SsaWriter;
use crate::ir::ConstId;
use crate::jit::mir::{Interval, Kind, Location, Part, SlotId, Value, ValueWord};

/// No buffer is longer, which leaves room for arithmetic on lengths and indexes.
pub(in crate::jit::build) const LENGTHS: Interval = Interval::new(0, 1 << 48);

/// A string, list or object, and how it was reached.
#[derive(Clone, Copy)]
pub(in crate::jit::build) struct Container {
    pub address: Value,
    /// The register that it was reached from. A constant has none.
    root: Option<SlotId>,
    /// How many other containers lie on the way.
    depth: u8,
}

impl Container {
    pub fn new(address: Value, root: Option<SlotId>) -> Self {
        Self {
            address,
            root,
            depth: 0,
        }
    }

    /// The container at `address`, which is an item of this one.
    pub fn child(self, address: Value) -> Self {
        Self {
            address,
            depth: self.depth + 1,
            ..self
        }
    }

    fn location(self, part: Part) -> Location {
        self.root
            .map_or(Location::Immutable, |root| Location::Inside(root, part))
    }

    pub fn header(self, offset: usize) -> Location {
        self.location(Part::Header {
            depth: self.depth,
            offset: offset as u8,
        })
    }

    /// All that is reached from its register.
    pub fn all(self) -> Location {
        self.location(Part::All)
    }

    /// A string's bytes, or an object's keys.
    pub fn contents(self) -> Location {
        self.link(None)
    }

    /// An item that is itself a container.
    pub fn link(self, key: Option<ConstId>) -> Location {
        self.location(Part::Link {
            depth: self.depth,
            key,
        })
    }

    /// An item, with all that is nested in it.
    pub fn subtree(self, key: Option<ConstId>) -> Location {
        self.location(Part::Subtree {
            depth: self.depth,
            key,
        })
    }

    /// Gives the location of each word of an item.
    pub fn item(self, key: Option<ConstId>) -> impl Fn(ValueWord) -> Location + Copy {
        move |word| {
            self.location(Part::Item {
                depth: self.depth,
                key,
                word,
            })
        }
    }
}

impl SsaWriter {
    pub fn load_header(&mut self, container: Container, offset: usize) -> Value {
        self.load(container.address, offset, container.header(offset))
    }

    pub fn store_header(&mut self, container: Container, offset: usize, value: Value) {
        self.store(container.address, offset, container.header(offset), value);
    }

    pub fn fingerprint(&mut self, text: Container) -> Value {
        let location = text.header(TEXT_FINGERPRINT);
        self.emit(Kind::Fingerprint(location), &[text.address])
    }

    pub fn length(&mut self, container: Container, buffer: BufferLayout) -> Value {
        let len = self.load_header(container, buffer.len);
        self.refine(len, LENGTHS, None)
    }
}
