//! Which variables closures share, and how each function reaches them.
//!
//! Main's variables exist once. A variable of another function is *shared* if a function inside its
//! owner mentions it; the shared variables of one call make up a *scope*. All of this follows from
//! the program alone, and a saved state is written in these terms.

use quintet_runtime::MAX_NESTING;

use super::model::{Action, FunctionId, MAIN, Model, Start, VariableId};
use crate::diagnostic::Problem;
use crate::dialect::Loader;
use crate::dialect::loader::MAX_INSTRUCTIONS;

pub(super) struct Layout {
    pub functions: Vec<FunctionLayout>,
    /// For each shared variable, its place in its owner's [`FunctionLayout::shared`].
    shared_at: Vec<Option<u32>>,
}

#[derive(Clone, Default)]
pub(super) struct FunctionLayout {
    /// The variables that are not shared, in the order of their first mention in the program.
    pub locals: Vec<VariableId>,
    /// The shared variables, in the same order.
    pub shared: Vec<VariableId>,
    /// The highest argument that it uses and that some call passes.
    pub parameters: u32,
    /// The function whose scope its closures hold: the nearest one around it that has a scope.
    /// Absent if neither it nor a function inside it mentions a shared variable from outside.
    pub outer: Option<FunctionId>,
    /// Whether its scope leads on to the outer one, for the functions inside it.
    pub links: bool,
    /// Its depth in the chain of scopes: how many scopes it and the functions around it have.
    level: usize,
}

impl Layout {
    pub fn of(model: &Model) -> Result<Self, Problem> {
        let mut layout = Self {
            functions: vec![FunctionLayout::default(); model.functions.len()],
            shared_at: vec![None; model.variables.len()],
        };
        layout.sort_variables(model);
        layout.count_parameters(model)?;
        layout.link_scopes(model)?;
        Ok(layout)
    }

    /// Where a shared variable stands in its scope, which starts with the link to the outer one if
    /// it has that.
    pub fn slot(&self, model: &Model, variable: VariableId) -> Option<u32> {
        self.shared_at[variable as usize]
            .map(|at| at + u32::from(self.functions[model.variable(variable).owner].links))
    }

    /// How many links lead from the scope that the closures of `function` hold to that of `owner`.
    pub fn links_between(&self, model: &Model, function: FunctionId, owner: FunctionId) -> usize {
        self.functions[model.functions[function].parent].level - self.functions[owner].level
    }

    fn sort_variables(&mut self, model: &Model) {
        let mut is_shared: Vec<Option<bool>> = vec![None; model.variables.len()];
        let mut in_order = Vec::new();
        for (id, function) in model.functions.iter().enumerate() {
            for variable in function
                .instructions
                .iter()
                .flat_map(|instruction| model.mentions(&instruction.action))
            {
                let is_shared = is_shared[variable as usize].get_or_insert_with(|| {
                    in_order.push(variable);
                    false
                });
                let owner = model.variable(variable).owner;
                *is_shared |= owner != id && owner != MAIN;
            }
        }
        for variable in in_order {
            let layout = &mut self.functions[model.variable(variable).owner];
            if is_shared[variable as usize] == Some(true) {
                self.shared_at[variable as usize] = Some(layout.shared.len() as u32);
                layout.shared.push(variable);
            } else {
                layout.locals.push(variable);
            }
        }
    }

    /// An argument that no call passes is a variable like any other, however large its number.
    fn count_parameters(&mut self, model: &Model) -> Result<(), Problem> {
        let passed = model
            .functions
            .iter()
            .flat_map(|function| &function.instructions)
            .map(|it| match &it.action {
                Action::Call { arguments, .. } => arguments.len(),
                _ => 0,
            });
        let most_passed = passed.max().unwrap_or(0);
        let mut total = 0;
        for (layout, function) in self.functions.iter_mut().zip(&model.functions).skip(1) {
            let positions = layout.locals.iter().chain(&layout.shared).map(|&id| {
                match model.variable(id).start {
                    Start::Argument(position) if position as usize <= most_passed => position,
                    _ => 0,
                }
            });
            layout.parameters = positions.max().unwrap_or(0);
            total += layout.parameters as usize;
            if total > MAX_INSTRUCTIONS {
                return Err(Problem::limit(
                    function.span,
                    "the functions have more than 10 million parameters in all",
                ));
            }
        }
        Ok(())
    }

    fn link_scopes(&mut self, model: &Model) -> Result<(), Problem> {
        let order = model.outside_in();
        for &id in &order[1..] {
            let parent = model.functions[id].parent;
            let around = &self.functions[parent];
            let outer = if around.shared.is_empty() {
                around.outer
            } else {
                Some(parent)
            };
            let level = around.level;
            let layout = &mut self.functions[id];
            layout.outer = outer;
            layout.level = level + usize::from(!layout.shared.is_empty());
        }
        // For each function, the lowest level whose scope the functions inside it use.
        let mut lowest_inside = vec![usize::MAX; model.functions.len()];
        for &id in order[1..].iter().rev() {
            let parent = model.functions[id].parent;
            let lowest = lowest_inside[id].min(self.lowest_used(model, id)?);
            let level_around = self.functions[parent].level;
            let layout = &mut self.functions[id];
            layout.links = !layout.shared.is_empty() && lowest_inside[id] <= level_around;
            layout.outer = layout.outer.filter(|_| lowest <= level_around);
            lowest_inside[parent] = lowest_inside[parent].min(lowest);
        }
        Ok(())
    }

    /// The lowest level whose scope a function's own instructions use.
    fn lowest_used(&self, model: &Model, function: FunctionId) -> Result<usize, Problem> {
        let mut lowest = usize::MAX;
        for instruction in &model.functions[function].instructions {
            let owners = model
                .mentions(&instruction.action)
                .map(|variable| model.variable(variable).owner);
            for owner in owners.filter(|owner| ![function, MAIN].contains(owner)) {
                if self.links_between(model, function, owner) >= MAX_NESTING {
                    return Err(Loader::too_deep(
                        instruction.span,
                        "functions that share their variables",
                    ));
                }
                lowest = lowest.min(self.functions[owner].level);
            }
        }
        Ok(lowest)
    }
}
