//! What the names of a listing stand for, which is known only once all of it has been read.
//!
//! Until [`Names::resolve`], a variable in the model is an index into `mentions`, and a closure one
//! into `closures`.

mod index;

use bstr::ByteSlice;
use quintet_runtime::fault::excerpt;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{after_word, as_number};
use crate::diagnostic::Problem;
use crate::dialect::Loader;
use crate::dialect::cfa::model::{
    Action, Extern, ExternId, FunctionId, LuaResult, MAIN, Model, Node, Start, Variable, VariableId,
};
use crate::ir::Constant;
use crate::source::Span;
use index::Spellings;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Name<'a> {
    Plain(&'a [u8]),
    /// The digits of an `{arg N}`.
    Argument(&'a [u8]),
}

/// All uses of one name in one function.
struct Mention<'a> {
    name: Name<'a>,
    function: FunctionId,
    first_span: Span,
    is_assigned: bool,
}

/// A `{function F}`.
struct Closure<'a> {
    title: &'a [u8],
    function: FunctionId,
    span: Span,
}

type Functions<'a> = FxHashMap<&'a [u8], SmallVec<[FunctionId; 1]>>;

#[derive(Default)]
pub(super) struct Names<'a> {
    /// In the order of their functions.
    mentions: Vec<Mention<'a>>,
    in_this_function: FxHashMap<Name<'a>, u32>,
    closures: Vec<Closure<'a>>,
    by_number: Functions<'a>,
    by_name: Functions<'a>,
    lua_functions: FxHashMap<&'a [u8], ExternId>,
    /// A header could not be read, so a function that seems to be missing may be that one.
    pub has_nameless_function: bool,
    /// Only if the table of names is on.
    spellings: Option<Spellings<'a>>,
}

impl<'a> Names<'a> {
    pub fn new(is_indexed: bool) -> Self {
        Self {
            spellings: is_indexed.then(Spellings::default),
            ..Self::default()
        }
    }

    pub fn begin_function(&mut self) {
        // Clearing would take as long as the largest function was, each time.
        self.in_this_function = FxHashMap::default();
    }

    pub fn declare_function(
        &mut self,
        id: FunctionId,
        number: Option<&'a [u8]>,
        name: Option<&'a [u8]>,
    ) {
        let title = name.filter(|name| !name.is_empty()).or(number);
        if let (Some(spellings), Some(title)) = (&mut self.spellings, title) {
            spellings.headers.push((id, title));
        }
        for (title, functions) in [(number, &mut self.by_number), (name, &mut self.by_name)] {
            if let Some(title) = title {
                functions.entry(title).or_default().push(id);
            }
        }
    }

    pub fn mention(
        &mut self,
        function: FunctionId,
        text: &'a [u8],
        span: Span,
        assigns: bool,
    ) -> VariableId {
        let position = after_word(text, "arg")
            .and_then(as_number)
            .filter(|digits| *digits != b"0");
        let name = position.map_or(Name::Plain(text), Name::Argument);
        let id = *self.in_this_function.entry(name).or_insert_with(|| {
            self.mentions.push(Mention {
                name,
                function,
                first_span: span,
                is_assigned: false,
            });
            self.mentions.len() as u32 - 1
        });
        self.mentions[id as usize].is_assigned |= assigns;
        if let Some(spellings) = &mut self.spellings {
            spellings.variables.push((id, text, assigns));
        }
        id
    }

    pub fn closure(&mut self, function: FunctionId, title: &'a [u8], span: Span) -> FunctionId {
        self.closures.push(Closure {
            title,
            function,
            span,
        });
        self.closures.len() - 1
    }

    pub fn lua_function(&mut self, model: &mut Model, name: &'a [u8], span: Span) -> ExternId {
        *self.lua_functions.entry(name).or_insert_with(|| {
            model.externs.push(Extern {
                name: Some(name.to_str_lossy().into()),
                span,
            });
            model.externs.len() as ExternId - 1
        })
    }

    pub fn resolve(&self, model: &mut Model, loader: &mut Loader) {
        let functions = self.enclose(model, loader);
        let has_errors = loader.failed();
        if has_errors && self.spellings.is_none() {
            return;
        }
        let mut variables = self.find_owners(model);
        self.name_functions(&mut variables, model, loader);
        self.record(&variables, model, loader);
        if has_errors {
            return;
        }
        for node in &mut model.nodes {
            match node {
                Node::Variable(id) => {
                    *node = variables[*id as usize]
                        .map_or(Node::Constant(Constant::Nil), Node::Variable)
                }
                Node::Closure(id) => *id = functions[*id],
                _ => {}
            }
        }
        for instruction in model
            .functions
            .iter_mut()
            .flat_map(|function| &mut function.instructions)
        {
            if let Action::Assign { to: id, .. }
            | Action::Call { result: id, .. }
            | Action::CallLua {
                result: LuaResult::Saved(id) | LuaResult::Assigned(id),
                ..
            } = &mut instruction.action
            {
                *id = variables[*id as usize].expect("a name that is assigned has an owner");
            }
        }
    }

    /// Sets each function's parent, and gives the function of each `{function F}`.
    fn enclose(&self, model: &mut Model, loader: &mut Loader) -> Vec<FunctionId> {
        let mut first_named_at: Vec<Option<Span>> = vec![None; model.functions.len()];
        let mut functions = Vec::with_capacity(self.closures.len());
        for closure in &self.closures {
            let Some(id) = self.function_of(closure, loader) else {
                continue;
            };
            let parent = model.functions[id].parent;
            if first_named_at[id].is_none() {
                (first_named_at[id], model.functions[id].parent) =
                    (Some(closure.span), closure.function);
            } else if parent != closure.function {
                let [inner, outer] = [id, parent].map(|id| excerpt(model.title(id).as_bytes()));
                let problem = Problem::error(
                    closure.span,
                    format_args!("function `{inner}` is already enclosed by `{outer}`"),
                );
                loader.report(problem.help(
                    "only one function may make its closures: keep one in a variable to share it",
                ));
            }
            functions.push(id);
        }
        for id in functions_in_circles(model) {
            let title = excerpt(model.title(id).as_bytes());
            let span = first_named_at[id].unwrap_or(model.functions[id].span);
            let problem = Problem::error(
                span,
                format_args!("function `{title}` would enclose itself"),
            );
            loader.report(
                problem.help("to recurse, call its name, or a variable that holds its closure"),
            );
        }
        functions
    }

    fn functions_titled(&self, title: &[u8]) -> Option<&[FunctionId]> {
        let numbered = as_number(title).and_then(|number| self.by_number.get(number));
        numbered
            .or_else(|| self.by_name.get(title))
            .map(|found| &found[..])
    }

    fn function_of(&self, closure: &Closure, loader: &mut Loader) -> Option<FunctionId> {
        let title = || excerpt(closure.title);
        let problem = match self.functions_titled(closure.title) {
            Some([MAIN]) => Problem::error(
                closure.span,
                format_args!("`{}` is the main function, which has no closures", title()),
            ),
            Some([id]) => return Some(*id),
            Some(_) => ambiguous(closure.title, closure.span),
            None if self.has_nameless_function => return None,
            None => Problem::error(
                closure.span,
                format_args!("there is no function `{}`", title()),
            )
            .suggest(loader.nearest(closure.title, self.by_name.keys())),
        };
        loader.report(problem);
        None
    }

    /// Gives the variable of each mention that has one: that of the outermost function that assigns
    /// its name.
    fn find_owners(&self, model: &mut Model) -> Vec<Option<VariableId>> {
        let mut variables = vec![None; self.mentions.len()];
        let mut visible: FxHashMap<&[u8], VariableId> = FxHashMap::default();
        let mut open: Vec<(FunctionId, Vec<&[u8]>)> = Vec::new();
        for function in model.outside_in() {
            while let Some((_, owned)) =
                open.pop_if(|(id, _)| *id != model.functions[function].parent)
            {
                for name in owned {
                    _ = visible.remove(name);
                }
            }
            let mut owned = Vec::new();
            let first = self
                .mentions
                .partition_point(|mention| mention.function < function);
            let mentions = self.mentions[first..]
                .iter()
                .take_while(|mention| mention.function == function);
            for (mention, variable) in mentions.zip(&mut variables[first..]) {
                let mut add = |name: &str, start| {
                    model.add_variable(Variable {
                        name: name.into(),
                        owner: function,
                        start,
                    })
                };
                *variable = match mention.name {
                    Name::Argument(digits) => {
                        let digits = digits.to_str_lossy();
                        Some(add(
                            &format!("arg {digits}"),
                            digits.parse().map_or(Start::Nil, Start::Argument),
                        ))
                    }
                    Name::Plain(name) if mention.is_assigned => {
                        Some(*visible.entry(name).or_insert_with(|| {
                            owned.push(name);
                            add(&name.to_str_lossy(), Start::Nil)
                        }))
                    }
                    Name::Plain(name) => visible.get(name).copied(),
                };
            }
            open.push((function, owned));
        }
        variables
    }

    /// A name that nothing assigns stands for the function of that name that main encloses.
    fn name_functions(
        &self,
        variables: &mut [Option<VariableId>],
        model: &mut Model,
        loader: &mut Loader,
    ) {
        let mut known: FxHashMap<&[u8], Option<VariableId>> = FxHashMap::default();
        for (mention, variable) in self
            .mentions
            .iter()
            .zip(variables)
            .filter(|(_, variable)| variable.is_none())
        {
            let Name::Plain(name) = mention.name else {
                continue;
            };
            *variable = *known.entry(name).or_insert_with(|| {
                let mut named = self
                    .by_name
                    .get(name)?
                    .iter()
                    .filter(|&&id| id != MAIN && model.functions[id].parent == MAIN);
                let start = Start::Closure(*named.next()?);
                if named.next().is_some() {
                    loader.report(ambiguous(name, mention.first_span));
                }
                Some(model.add_variable(Variable {
                    name: name.to_str_lossy().into(),
                    owner: MAIN,
                    start,
                }))
            });
        }
    }
}

fn ambiguous(title: &[u8], span: Span) -> Problem {
    Problem::error(
        span,
        format_args!("`{}` could be more than one function", excerpt(title)),
    )
    .help("give each function its own name or number")
}

/// One function of each circle of functions that enclose each other.
fn functions_in_circles(model: &Model) -> Vec<FunctionId> {
    let mut reached_from: Vec<Option<FunctionId>> = vec![None; model.functions.len()];
    let in_circle = |start: FunctionId| {
        let mut id = start;
        while reached_from[id].is_none() {
            reached_from[id] = Some(start);
            id = model.functions[id].parent;
        }
        (id != MAIN && reached_from[id] == Some(start)).then_some(id)
    };
    (0..model.functions.len()).filter_map(in_circle).collect()
}
