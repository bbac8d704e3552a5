//! The hint for a name that is read and that nothing assigns.

use quintet_runtime::fault::excerpt;
use rustc_hash::FxHashMap;

use crate::diagnostic::{Problem, Suggester};
use crate::dialect::Dialect;
use crate::dialect::index::{GLOBAL, Index, Kind, Occurrence, Role, Symbol, SymbolId};
use crate::source::Span;

/// How many pairs of names may be compared. It is enough for forty misspelt names among 5,000, and
/// little enough to spend at each key press in an editor.
const SUGGESTION_BUDGET: usize = 200_000;

/// The hints in the order of their places. There is none where `is_faulty` holds, since that line
/// has been reported already.
pub(super) fn hints(
    index: &Index,
    dialect: Dialect,
    is_faulty: impl Fn(Span) -> bool,
) -> impl Iterator<Item = Problem> {
    let mut may_be_assigned: Vec<bool> = index.symbols.iter().map(Symbol::has_value).collect();
    for occurrence in &index.occurrences {
        may_be_assigned[occurrence.symbol] |= occurrence.role == Role::Unknown;
    }
    // In a CFA listing, a function's bare name is read as a variable's is.
    let functions: Vec<&[u8]> = (index.symbols.iter())
        .filter(|symbol| dialect == Dialect::Cfa && symbol.kind == Kind::Function)
        .map(|symbol| &*symbol.name)
        .collect();
    let suggester = Suggester::new(SUGGESTION_BUDGET);
    let mut nearest_names: FxHashMap<SymbolId, Option<String>> = FxHashMap::default();
    index.occurrences.iter().filter_map(move |occurrence| {
        let symbol = &index.symbols[occurrence.symbol];
        let is_unassigned = symbol.kind.is_variable() && !may_be_assigned[occurrence.symbol];
        if !is_unassigned || is_faulty(occurrence.span) {
            return None;
        }
        let nearest = nearest_names.entry(occurrence.symbol).or_insert_with(|| {
            let candidates =
                visible_names(index, symbol.kind, occurrence.span).chain(functions.iter().copied());
            suggester.nearest(&symbol.name, candidates)
        });
        let may_be_meant = occurrence.role == Role::Probe && nearest.is_none();
        (!may_be_meant).then(|| hint(index, dialect, occurrence).respell(nearest.as_ref()))
    })
}

/// The assigned names that could stand in this one's place. Each scope and each other name gives an
/// empty one, so that the budget for suggestions bounds this walk as well.
fn visible_names(index: &Index, kind: Kind, place: Span) -> impl Iterator<Item = &[u8]> {
    index
        .scopes_around(index.scope_at(place))
        .flat_map(move |scope| {
            let visible = index.symbols_in(kind, scope);
            let names = visible.map(|other| if other.has_value() { &*other.name } else { b"" });
            names.chain([&b""[..]])
        })
}

fn hint(index: &Index, dialect: Dialect, occurrence: &Occurrence) -> Problem {
    let symbol = &index.symbols[occurrence.symbol];
    let name = excerpt(&symbol.name);
    let subject = match (dialect, symbol.kind) {
        (Dialect::Tofu, _) => format!("`${name}`"),
        (_, Kind::Variable) => format!("`{name}`"),
        (_, kind) => format!("the {} `{name}`", kind.noun()),
    };
    let hint = Problem::hint(occurrence.span, format_args!("nothing assigns {subject}"));
    let hint = match (dialect, symbol.kind) {
        // In a text it stays as typed, and in a sum it is a fault.
        (Dialect::Tofu, _) => hint,
        (Dialect::Cfa | Dialect::CfaLua, _) => hint.label("it is always `nil`"),
        (_, Kind::Register) => hint.label("it is always empty, which is 0 in an expression"),
        _ => hint.label("the script will stop if it gets here"),
    };
    let has_twin = |kind: &Kind| {
        let twin = index.find(*kind, GLOBAL, &symbol.name);
        twin.is_some_and(|twin| index.symbols[twin].has_value())
    };
    match [Kind::Num, Kind::Str, Kind::Tof].into_iter().find(has_twin) {
        Some(other) => hint.help(format_args!(
            "the {} `{name}` is another variable",
            other.noun()
        )),
        None => hint,
    }
}
