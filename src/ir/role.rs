//! What a field is to its op. The analyses and the printer learn all that they know of an op from
//! its fields' roles.

use std::marker::PhantomData;

use quintet_runtime::lua::{BytecodePc, LuaOp, LuaTest};
use quintet_runtime::rules::path::Access;
use quintet_runtime::rules::{BinaryOp, Comparison, Predicate, UnaryOp};

use super::{ConstId, FunctionId, Label, Operand, Passing, Reg, ServiceRef};

/// One thing that an op touches or is told.
#[derive(Clone, Debug)]
pub(crate) enum Use {
    Read(Operand),
    Write(Reg),
    /// Read, and changed in place.
    Update(Reg),
    WriteGlobal(Reg),
    Target(Label),
    Key(ConstId),
    Function(FunctionId),
}

pub(crate) trait Role {
    type Type;

    fn uses(_field: &Self::Type, _visit: &mut impl FnMut(Use)) {}

    fn labels(_field: &mut Self::Type, _visit: &mut impl FnMut(&mut Label)) {}

    /// What `dump` shows beside the mnemonic.
    fn detail(_field: &Self::Type) -> Option<String> {
        None
    }
}

macro_rules! roles {
    ($($role:ident: $type:ty,)*) => {$(
        pub(crate) struct $role;

        impl Role for $role {
            type Type = $type;

            fn uses(field: &$type, visit: &mut impl FnMut(Use)) {
                visit(Use::$role(*field));
            }
        }
    )*};
}

roles! {
    Read: Operand,
    Write: Reg,
    Update: Reg,
    WriteGlobal: Reg,
    Key: ConstId,
    Function: FunctionId,
}

pub(crate) struct Target;

impl Role for Target {
    type Type = Label;

    fn uses(field: &Label, visit: &mut impl FnMut(Use)) {
        visit(Use::Target(*field));
    }

    fn labels(field: &mut Label, visit: &mut impl FnMut(&mut Label)) {
        visit(field);
    }
}

pub(crate) struct Many<R>(PhantomData<R>);

impl<R: Role> Role for Many<R> {
    type Type = Box<[R::Type]>;

    fn uses(field: &Self::Type, visit: &mut impl FnMut(Use)) {
        for item in field.iter() {
            R::uses(item, visit);
        }
    }

    fn labels(field: &mut Self::Type, visit: &mut impl FnMut(&mut Label)) {
        for item in field.iter_mut() {
            R::labels(item, visit);
        }
    }
}

pub(crate) struct Maybe<R>(PhantomData<R>);

impl<R: Role> Role for Maybe<R> {
    type Type = Option<R::Type>;

    fn uses(field: &Self::Type, visit: &mut impl FnMut(Use)) {
        if let Some(item) = field {
            R::uses(item, visit);
        }
    }
}

impl Role for BytecodePc {
    type Type = Self;
}

/// Types that only say how the op works are their own role.
macro_rules! details {
    ($($type:ty: |$field:ident| $text:expr,)*) => {$(
        impl Role for $type {
            type Type = Self;

            fn detail($field: &Self) -> Option<String> {
                Some($text)
            }
        }
    )*};
}

details! {
    BinaryOp: |op| op.mnemonic().to_owned(),
    UnaryOp: |op| op.mnemonic().to_owned(),
    Comparison: |comparison| format!("{:?}.{:?}", comparison.order, comparison.relation).to_lowercase(),
    Predicate: |predicate| format!("{predicate:?}").to_lowercase(),
    Access: |access| format!("{access:?}").to_lowercase(),
    Passing: |passing| (if *passing == Passing::Move { "moving" } else { "" }).to_owned(),
    LuaOp: |op| op.mnemonic(),
    LuaTest: |test| test.mnemonic(),
    ServiceRef: |service| service.name().to_owned(),
    Box<str>: |text| format!("{text:?}"),
    bool: |when| (if *when { "if" } else { "unless" }).to_owned(),
    u32: |index| index.to_string(),
}
