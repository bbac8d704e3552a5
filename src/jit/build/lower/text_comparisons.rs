//! The fast paths of comparing strings: by their fingerprints, or byte by byte with a constant.

use quintet_runtime::Tag;
use quintet_runtime::layout::{TEXT_BYTES, TEXT_COUNTED};
use quintet_runtime::rules::{Comparison, Order, Relation, finite};

use super::{Lowered, Lowerer};
use crate::ir::{Label, Operand};
use crate::jit::build::ssa::{Container, Typed};
use crate::jit::mir::{Kind, Location, Value, Weights, Width};
use crate::jit::{ExitReason, host};

/// A longer constant is compared by its fingerprint.
const MAX_INLINE_BYTES: usize = 32;
const _: () = assert!(
    MAX_INLINE_BYTES <= TEXT_COUNTED,
    "a string's header stands in for this many bytes"
);
const WORD: usize = size_of::<u64>();

impl<'a> Lowerer<'a> {
    /// The bytes of `constant`, if `other` is best compared with them one by one. A string that is
    /// kept in a collection is likely to be compared again, and so repays its fingerprint.
    fn bytes_to_compare(&mut self, constant: Operand, other: Operand) -> Option<&'a [u8]> {
        let bytes = self.constant_text(constant)?;
        let other = self.read(other, Tag::Text).ok()?;
        (bytes.len() <= MAX_INLINE_BYTES && !self.ssa.is_item(other)).then_some(bytes)
    }

    pub(super) fn fingerprint(&mut self, operand: Operand, text: Container) -> Value {
        match operand {
            Operand::Const(id)
                if let quintet_runtime::Value::Text(constant) =
                    self.request.machine().constant(id) =>
            {
                self.ssa.int(constant.fingerprint())
            }
            _ => self.ssa.fingerprint(text),
        }
    }

    fn fingerprints(&mut self, operands: [Operand; 2]) -> Lowered<[Value; 2]> {
        let mut fingerprint = |operand: Operand| {
            let text = self.read_container(operand, Tag::Text)?;
            Ok(self.fingerprint(operand, text))
        };
        Ok([fingerprint(operands[0])?, fingerprint(operands[1])?])
    }

    /// For a branch on two strings that are seldom equal, as in a search. It is decided by one
    /// comparison if their fingerprints differ. The current path goes on where they do not.
    pub(super) fn branch_early_if_texts_differ(
        &mut self,
        when: bool,
        comparison: Comparison,
        operands: [Operand; 2],
        to: Label,
    ) -> Lowered {
        let feedback = self.feedback();
        let jumps_if_equal = when == (comparison.relation == Relation::Eq);
        let counts =
            [!jumps_if_equal, jumps_if_equal].map(|is_taken| feedback.branch_count(is_taken));
        let weights = Weights(counts);
        let is_search = weights.is_predictable() && weights.heavier() == 0;
        let [lhs, rhs] = operands;
        let tags =
            self.expected_tags(lhs, feedback.first()) | self.expected_tags(rhs, feedback.second());
        let tests_same_bytes = tags == Tag::Text.into()
            && compares_bytes(comparison.order)
            && comparison.relation.is_equality();
        if !is_search
            || !tests_same_bytes
            || self.bytes_to_compare(lhs, rhs).is_some()
            || self.bytes_to_compare(rhs, lhs).is_some()
        {
            return Ok(());
        }
        let [a, b] = self.fingerprints(operands)?;
        let differ = self.ssa.compare(Relation::Ne, a, b);
        let may_be_equal = self.fork(differ, weights);
        let is_taken = self.ssa.int((!jumps_if_equal).into());
        self.branch(is_taken, true, to);
        self.resume(may_be_equal);
        Ok(())
    }

    pub(super) fn compare_texts(
        &mut self,
        relation: Relation,
        lhs: Operand,
        rhs: Operand,
    ) -> Lowered<Value> {
        let a = self.read(lhs, Tag::Text)?;
        let b = self.read(rhs, Tag::Text)?;
        let payloads = [a.payload, b.payload];
        if !relation.is_equality() {
            let ordering = self.ssa.emit(
                Kind::PureCall(&host::ORDER_TEXTS, Location::Volatile),
                &payloads,
            );
            return Ok(self.ssa.compare_imm(relation, ordering, 0));
        }
        let is_equal = if let Some(bytes) = self.bytes_to_compare(rhs, lhs) {
            self.has_bytes(lhs, a, bytes)
        } else if let Some(bytes) = self.bytes_to_compare(lhs, rhs) {
            self.has_bytes(rhs, b, bytes)
        } else {
            let args = [payloads, self.fingerprints([lhs, rhs])?];
            self.ssa.emit(Kind::SameText, args.as_flattened())
        };
        Ok(if relation == Relation::Eq {
            self.ssa.compare_imm(Relation::Ne, is_equal, 0)
        } else {
            self.ssa.not(is_equal)
        })
    }

    /// Two strings that both spell numbers compare as numbers. So this guards that one of them
    /// starts as no number does.
    pub(super) fn guard_either_is_no_number(&mut self, operands: [Operand; 2]) -> Lowered {
        let is_known_word = |&operand: &Operand| {
            self.constant_text(operand)
                .is_some_and(|text| finite::spelt(text).is_none())
        };
        if operands.iter().any(is_known_word) {
            return Ok(());
        }
        let first_is_word = self.starts_as_no_number(operands[0])?;
        let second_is_word = self.starts_as_no_number(operands[1])?;
        let either_is_word = self.ssa.or(first_is_word, second_is_word);
        self.guard(either_is_word, ExitReason::Operands);
        Ok(())
    }

    fn starts_as_no_number(&mut self, operand: Operand) -> Lowered<Value> {
        let text = self.read(operand, Tag::Text)?;
        let first = self.first_byte(operand, text).payload;
        Ok(self
            .ssa
            .compare_imm(Relation::Gt, first, finite::LAST_LEADING_BYTE.into()))
    }

    /// The flag for whether the string is exactly these bytes.
    fn has_bytes(&mut self, operand: Operand, text: Typed, bytes: &[u8]) -> Value {
        let text = self.container(operand, text);
        let len = self.ssa.length(text, TEXT_BYTES);
        let start = self.ssa.load_header(text, TEXT_BYTES.start);
        let is_as_long = self.ssa.compare_imm(Relation::Eq, len, bytes.len() as i64);
        // A shorter string lacks the bytes. To spare a branch, the loads then read its header.
        let address = self.ssa.select(is_as_long, start, text.address);
        let mut is_equal = is_as_long;
        for (width, offset, expected) in covering_loads(bytes) {
            let found = self.ssa.load_sized(width, address, offset, text.contents());
            let is_same = self.ssa.compare_imm(Relation::Eq, found, expected);
            is_equal = self.ssa.and(is_equal, is_same);
        }
        is_equal
    }
}

/// Whether two strings are equal under this order exactly if their bytes are.
fn compares_bytes(order: Order) -> bool {
    match order {
        Order::Strict | Order::Lenient | Order::Lua | Order::Textual => true,
        Order::NumberOrText | Order::Finite => false,
    }
}

/// The loads that cover the bytes, each with its offset and the value that it gives. The last may
/// overlap the one before it.
fn covering_loads(bytes: &[u8]) -> impl Iterator<Item = (Width, usize, i64)> {
    let (width, size) = match bytes.len() {
        ..4 => (Width::Byte, 1),
        4..WORD => (Width::I32, 4),
        _ => (Width::Word, WORD),
    };
    (0..bytes.len()).step_by(size).map(move |offset| {
        let offset = offset.min(bytes.len() - size);
        let expected = match bytes[offset..offset + size] {
            [byte] => byte.into(),
            [a, b, c, d] => i32::from_ne_bytes([a, b, c, d]).into(),
            ref word => i64::from_ne_bytes(word.try_into().expect("it is a word long")),
        };
        (width, offset, expected)
    })
}
