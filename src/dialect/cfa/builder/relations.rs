//! The builder's names for comparisons, as in `a.lt + b`.

use quintet_runtime::rules::Relation;

pub(super) const RELATIONS: [(&str, Relation); 6] = [
    ("lt", Relation::Lt),
    ("le", Relation::Le),
    ("gt", Relation::Gt),
    ("ge", Relation::Ge),
    ("eq", Relation::Eq),
    ("ne", Relation::Ne),
];
