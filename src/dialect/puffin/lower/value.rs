//! Lowers expressions.
//!
//! A variable is read by the op that uses it, and a whole path is followed by one op. That can
//! change which of two faults of a line is met, but nothing else, unless `@log` or a script runs
//! between them: there each step is taken in its turn.

use quintet_runtime::rules::path::Access;
use quintet_runtime::rules::{BinaryOp, UnaryOp, hundredths};
use quintet_runtime::{Number, Result, Value};
use rustc_hash::FxHashMap;

use super::super::syntax::{Expr, ExprKind, Link, Literal, Operator};
use super::{Content, Lowering};
use crate::ir::{ConstId, Constant, Op, Operand, Reg};
use crate::source::Span;

/// Where a value is to be found.
#[derive(Clone, Copy)]
pub(super) enum Place {
    Number(Number),
    Bool(bool),
    /// `null` or a string.
    Constant(ConstId),
    /// It has not been read yet, and may be unset.
    Variable(Reg),
    /// As `Variable`, but nothing reads it again, so [`Lowering::release`] clears it.
    LastUse(Reg),
    /// It is to be given to [`Lowering::release`] after its one use.
    Temporary {
        reg: Reg,
        may_hold_collection: bool,
    },
    /// The register that was asked for.
    Written(Reg),
}

impl Place {
    /// After an op that would have faulted on a list or an object.
    pub fn proved_plain(self) -> Self {
        match self {
            Self::Temporary { reg, .. } => Self::Temporary {
                reg,
                may_hold_collection: false,
            },
            Self::LastUse(reg) => Self::Variable(reg),
            other => other,
        }
    }

    pub fn keeps_collection_shared(self) -> bool {
        matches!(
            self,
            Self::Temporary {
                may_hold_collection: true,
                ..
            }
        )
    }
}

fn folded(result: Result<Value>) -> Option<Number> {
    Some(hundredths::narrowed(hundredths::count(
        result.ok()?.as_number()?,
    )))
}

impl Lowering<'_> {
    /// The number that a value is known to be, unless nothing is to be folded.
    pub(super) fn foldable(&self, place: Place) -> Option<Number> {
        match place {
            Place::Number(number) if !self.builder.is_faithful() => Some(number),
            _ => None,
        }
    }

    /// The result of arithmetic on two constants, unless it is a fault.
    pub(super) fn fold(&self, op: BinaryOp, lhs: Place, rhs: Place) -> Option<Number> {
        folded(op.apply(&self.foldable(lhs)?.into(), &self.foldable(rhs)?.into()))
    }

    pub(super) fn operand(&mut self, place: Place) -> Operand {
        match place {
            Place::Number(number) => self.builder.number(number),
            Place::Bool(truth) => self.builder.constant(Constant::Bool(truth)).into(),
            Place::Constant(constant) => constant.into(),
            Place::Variable(reg)
            | Place::LastUse(reg)
            | Place::Temporary { reg, .. }
            | Place::Written(reg) => reg.into(),
        }
    }

    pub(super) fn operands(&mut self, places: &[Place]) -> Box<[Operand]> {
        places.iter().map(|&place| self.operand(place)).collect()
    }

    pub(super) fn release(&mut self, places: &[Place]) {
        self.free(places);
        self.clear(places, None);
    }

    fn free(&mut self, places: &[Place]) {
        for place in places.iter().rev() {
            if let Place::Temporary { reg, .. } = *place {
                self.builder.free(reg);
            }
        }
    }

    fn clear(&mut self, places: &[Place], overwritten: Option<Reg>) {
        for place in places {
            if let Place::Temporary {
                reg,
                may_hold_collection: true,
            }
            | Place::LastUse(reg) = *place
                && Some(reg) != overwritten
            {
                self.builder.emit(Op::Clear { dst: reg });
            }
        }
    }

    /// Emits the op that uses up `inputs`. Without a `dst` it writes over the first temporary among
    /// them, if any.
    pub(super) fn compute(
        &mut self,
        dst: Option<Reg>,
        inputs: &[Place],
        op: impl FnOnce(Reg) -> Op,
    ) -> Place {
        self.free(inputs);
        let reg = dst.unwrap_or_else(|| self.builder.temporary());
        let op = op(reg);
        let may_hold_collection = !matches!(
            op,
            Op::Unary { .. } | Op::Binary { .. } | Op::Compare { .. } | Op::Service { .. }
        );
        self.builder.emit(op);
        self.clear(inputs, Some(reg));
        if dst.is_some() {
            Place::Written(reg)
        } else {
            Place::Temporary {
                reg,
                may_hold_collection,
            }
        }
    }

    pub(super) fn value(&mut self, expr: &Expr) -> Place {
        self.value_into(None, expr)
    }

    /// As [`Self::value`], but an unset variable is a fault at once.
    pub(super) fn settled(&mut self, expr: &Expr) -> Place {
        let place = self.value(expr);
        self.settle(place, expr.span)
    }

    pub(super) fn settle(&mut self, place: Place, span: Span) -> Place {
        let (Place::Variable(src) | Place::LastUse(src)) = place else {
            return place;
        };
        self.builder.at(span);
        self.compute(None, &[], |dst| match place {
            Place::LastUse(_) => Op::Move { dst, src },
            _ => Op::Copy {
                dst,
                src: src.into(),
            },
        })
    }

    pub(super) fn values(&mut self, exprs: &[Expr]) -> Vec<Place> {
        self.values_before(exprs, false)
    }

    /// `printing` says whether something prints between these values and their use.
    pub(super) fn values_before(&mut self, exprs: &[Expr], printing: bool) -> Vec<Place> {
        let settled = if printing {
            exprs.len()
        } else {
            exprs.iter().rposition(|expr| expr.prints).unwrap_or(0)
        };
        let lower = |(index, expr)| {
            if index < settled {
                self.settled(expr)
            } else {
                self.value(expr)
            }
        };
        exprs.iter().enumerate().map(lower).collect()
    }

    /// If the value takes an op, the last one writes to `dst`.
    pub(super) fn value_into(&mut self, dst: Option<Reg>, expr: &Expr) -> Place {
        match &expr.kind {
            ExprKind::Literal(literal) => self.literal(literal),
            ExprKind::Variable(variable) => match self.known[*variable] {
                Content::Number(number) => {
                    self.builder
                        .note_folded_read(self.registers[*variable], expr.span);
                    Place::Number(number)
                }
                Content::Nothing | Content::Set if self.moves.contains(&expr.span) => {
                    Place::LastUse(self.registers[*variable])
                }
                Content::Nothing | Content::Set | Content::AnyNumber => {
                    Place::Variable(self.registers[*variable])
                }
            },
            ExprKind::List(items) => self.list(dst, items, expr.span),
            ExprKind::Object(keys, values) => self.object(dst, keys, values, expr.span),
            ExprKind::Path(base, indexes) => self.path(dst, base, indexes, expr.span),
            ExprKind::Chain(first, links) => {
                let (operator, sides) = self.up_to_last_link(first, links, expr.span);
                self.apply(dst, operator, sides)
            }
            ExprKind::Call(function, arguments) => self.call(dst, *function, arguments, expr.span),
        }
    }

    pub(super) fn literal(&mut self, literal: &Literal) -> Place {
        match literal {
            Literal::Null => Place::Constant(self.builder.constant(Constant::Nil)),
            Literal::Bool(truth) => Place::Bool(*truth),
            Literal::Number(number) => Place::Number(*number),
            Literal::Text(text) => {
                Place::Constant(self.builder.constant(Constant::Text(text.clone())))
            }
        }
    }

    fn list(&mut self, dst: Option<Reg>, items: &[Expr], span: Span) -> Place {
        let places = self.values(items);
        let items = self.operands(&places);
        self.builder.at(span);
        self.compute(dst, &places, |dst| Op::NewList { dst, items })
    }

    /// A key that is repeated keeps its first position and its last value.
    fn object(
        &mut self,
        dst: Option<Reg>,
        names: &[Box<[u8]>],
        exprs: &[Expr],
        span: Span,
    ) -> Place {
        let mut places = self.values(exprs);
        let mut keys = Vec::new();
        let mut kept = Vec::new();
        let mut positions = FxHashMap::default();
        for (index, name) in names.iter().enumerate() {
            let position = *positions.entry(name).or_insert(keys.len());
            if position == keys.len() {
                keys.push(self.builder.constant(Constant::Text(name.clone())));
                kept.push(index);
            } else {
                let dropped = std::mem::replace(&mut kept[position], index);
                places[dropped] = self.settle(places[dropped], exprs[dropped].span);
            }
        }
        let values = kept
            .iter()
            .map(|&index| self.operand(places[index]))
            .collect();
        self.builder.at(span);
        self.compute(dst, &places, |dst| Op::NewObject {
            dst,
            keys: keys.into(),
            values,
        })
    }

    fn path(&mut self, dst: Option<Reg>, base: &Expr, indexes: &[Expr], span: Span) -> Place {
        let mut place = if indexes[0].prints {
            self.settled(base)
        } else {
            self.value(base)
        };
        let mut stretches = indexes.chunk_by(|_, next| !next.prints).peekable();
        while let Some(stretch) = stretches.next() {
            let mut inputs = vec![place];
            inputs.extend(self.values(stretch).into_iter().map(Place::proved_plain));
            let base = self.operand(place);
            let path = self.operands(&inputs[1..]);
            self.builder.at(span);
            let dst = dst.filter(|_| stretches.peek().is_none());
            let taken_from = base.reg().filter(|_| self.moves.contains(&span));
            place = self.compute(dst, &inputs, |dst| match taken_from {
                Some(base) => Op::Take { dst, base, path },
                None => Op::Get {
                    access: Access::Collection,
                    dst,
                    base,
                    path,
                },
            });
        }
        place
    }

    /// Works out a chain but for its last operation, and gives that with its two sides.
    pub(super) fn up_to_last_link(
        &mut self,
        first: &Expr,
        links: &[Link],
        span: Span,
    ) -> (Operator, [Place; 2]) {
        let (last, others) = links.split_last().expect("a chain has a link");
        let mut lhs = if links[0].operand.prints {
            self.settled(first)
        } else {
            self.value(first)
        };
        for Link { operator, operand } in others {
            let rhs = self.value(operand);
            self.builder.at(first.span.to(operand.span));
            lhs = self.apply(None, *operator, [lhs, rhs]);
        }
        let rhs = self.value(&last.operand);
        self.builder.at(span);
        (last.operator, [lhs, rhs])
    }

    pub(super) fn apply(
        &mut self,
        dst: Option<Reg>,
        operator: Operator,
        sides: [Place; 2],
    ) -> Place {
        let relation = match operator {
            Operator::Arithmetic(op) => return self.binary(dst, op, sides),
            Operator::Comparison(relation) => relation,
        };
        if let [Some(lhs), Some(rhs)] = sides.map(|side| self.foldable(side)) {
            return Place::Bool(relation.holds_for_numbers(lhs, rhs));
        }
        let [lhs, rhs] = sides.map(|side| self.operand(side));
        let inputs = if relation.is_equality() {
            sides
        } else {
            sides.map(Place::proved_plain)
        };
        let comparison = self.comparison(relation);
        self.compute(dst, &inputs, |dst| Op::Compare {
            comparison,
            dst,
            lhs,
            rhs,
        })
    }

    pub(super) fn binary(&mut self, dst: Option<Reg>, op: BinaryOp, sides: [Place; 2]) -> Place {
        if let Some(number) = self.fold(op, sides[0], sides[1]) {
            return Place::Number(number);
        }
        let [lhs, rhs] = sides.map(|side| self.operand(side));
        self.compute(dst, &sides.map(Place::proved_plain), |dst| Op::Binary {
            op,
            dst,
            lhs,
            rhs,
        })
    }

    pub(super) fn unary(&mut self, dst: Option<Reg>, op: UnaryOp, place: Place) -> Place {
        if let Some(number) = self.foldable(place)
            && let Some(number) = folded(op.apply(&number.into()))
        {
            return Place::Number(number);
        }
        let src = self.operand(place);
        // An op on numbers faults on a collection, so afterwards its operand is known to be none.
        let takes_number = op.family().is_some();
        let input = if takes_number {
            place.proved_plain()
        } else {
            place
        };
        self.compute(dst, &[input], |dst| Op::Unary { op, dst, src })
    }
}
