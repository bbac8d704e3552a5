//! Puts a listing's resolved names in the table of names. Each function is a scope.

use super::{Name, Names};
use crate::dialect::Loader;
use crate::dialect::cfa::model::{FunctionId, MAIN, Model, Start, VariableId};
use crate::dialect::index::{GLOBAL, Kind, Occurrence, Role, ScopeId, SymbolId};
use crate::source::Span;

/// Every place where a name is written, as a slice of the source.
#[derive(Default)]
pub(super) struct Spellings<'a> {
    /// Each with its mention, and whether it is assigned there.
    pub variables: Vec<(VariableId, &'a [u8], bool)>,
    /// The name in each header, or its number if it has none.
    pub headers: Vec<(FunctionId, &'a [u8])>,
}

/// A listing's scopes are the table's only ones, in the order of their functions.
fn scope_of(function: FunctionId) -> ScopeId {
    function + 1
}

impl Names<'_> {
    /// `variables` has the variable of each mention, if it has one.
    pub(super) fn record(
        &self,
        variables: &[Option<VariableId>],
        model: &Model,
        loader: &mut Loader,
    ) {
        let Some(spellings) = &self.spellings else {
            return;
        };
        let file = &loader.file;
        let index = &mut loader.index;
        let mut extents = Vec::new();
        for (id, function) in model.functions.iter().enumerate() {
            let next = model.functions.get(id + 1);
            let end = next.map_or(file.text.len() as u32, |next| next.span.start);
            let extent = Span {
                len: end - function.span.start,
                ..function.span
            };
            let parent = match id {
                MAIN => GLOBAL,
                _ => scope_of(function.parent),
            };
            index.scope(extent, parent);
            extents.push(extent);
        }

        let mut functions: Vec<Option<SymbolId>> = vec![None; model.functions.len()];
        for &(id, title) in &spellings.headers {
            // Two functions may have one name, so each is a symbol of its own scope.
            let symbol = index.symbol(Kind::Function, scope_of(id), title);
            let span = file.span(title);
            index.add(Occurrence {
                span,
                symbol,
                role: Role::Define,
            });
            index.body(span, file.span(file.text_at(extents[id]).trim_ascii_end()));
            functions[id] = Some(symbol);
        }
        for closure in &self.closures {
            if let Some(&[id]) = self.functions_titled(closure.title)
                && let Some(symbol) = functions[id]
            {
                let span = file.span(closure.title);
                index.add(Occurrence {
                    span,
                    symbol,
                    role: Role::Read,
                });
            }
        }

        for &(id, text, assigns) in &spellings.variables {
            let mention = &self.mentions[id as usize];
            let variable = variables[id as usize].map(|variable| model.variable(variable));
            let function = variable.and_then(|variable| match variable.start {
                Start::Closure(function) => functions[function],
                Start::Nil | Start::Argument(_) => None,
            });
            let symbol = function.unwrap_or_else(|| match variable {
                Some(known) => {
                    index.symbol(Kind::Variable, scope_of(known.owner), known.name.as_bytes())
                }
                None => index.symbol(Kind::Variable, scope_of(mention.function), text),
            });
            index.symbols[symbol].is_predefined |= matches!(mention.name, Name::Argument(_));
            let role = if assigns { Role::Define } else { Role::Read };
            let span = file.span(text);
            index.add(Occurrence { span, symbol, role });
        }
    }
}
