//! Checks a graph's invariants. A build with debug assertions does that after every pass.

use cranelift_entity::SecondaryMap;

use super::{Block, Cfg, FloatOp, Graph, IntOp, Kind, Terminator, Value};

/// Where a value is defined or used. A block's parameters have the index 0, its instructions count
/// from 1, and its terminator comes last.
#[derive(Clone, Copy)]
struct Place {
    block: Block,
    index: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Type {
    Word,
    Float,
}

struct Verifier<'a> {
    graph: &'a Graph,
    cfg: Cfg,
    definitions: SecondaryMap<Value, Option<Place>>,
}

type Verdict = Result<(), String>;

macro_rules! require {
    ($condition:expr, $($message:tt)*) => {
        let holds: bool = $condition;
        if !holds {
            return Err(format!($($message)*));
        }
    };
}

impl Graph {
    /// The error names the first broken invariant, and where it is broken.
    pub fn verify(&self) -> Verdict {
        check_block_order(self)?;
        let mut verifier = Verifier {
            graph: self,
            cfg: Cfg::of(self),
            definitions: SecondaryMap::new(),
        };
        verifier.find_definitions()?;
        for (block, data) in &self.blocks {
            for (index, &value) in (1..).zip(&data.insts) {
                let verdict = verifier.check_inst(value, Place { block, index });
                verdict.map_err(|error| format!("`{}`: {error}", self.inst_text(value)))?;
            }
            let verdict = verifier.check_terminator(block);
            verdict.map_err(|error| format!("the end of {block}: {error}"))?;
        }
        Ok(())
    }
}

/// Finding the dominators relies on this.
fn check_block_order(graph: &Graph) -> Verdict {
    let mut is_reached = SecondaryMap::<Block, bool>::new();
    is_reached[Graph::ENTRY] = true;
    for (block, data) in &graph.blocks {
        // If-conversion leaves the arms that it has removed as empty blocks.
        let is_empty = data.insts.is_empty() && matches!(data.terminator, Terminator::Unreachable);
        require!(
            is_reached[block] || is_empty,
            "{block} has no edge from an earlier block"
        );
        for &successor in data.terminator.successors() {
            let is_back_edge = successor <= block;
            require!(successor != Graph::ENTRY, "{block} leads to the entry");
            require!(
                !is_back_edge || is_reached[successor],
                "{block} leads back to {successor}, which nothing enters"
            );
            is_reached[successor] = true;
        }
    }
    Ok(())
}

impl Verifier<'_> {
    fn find_definitions(&mut self) -> Verdict {
        for (block, data) in &self.graph.blocks {
            let params = data.params.iter().map(|param| (0, param));
            for (index, &value) in params.chain((1..).zip(&data.insts)) {
                let earlier = self.definitions[value].replace(Place { block, index });
                require!(earlier.is_none(), "{value} is defined twice");
            }
        }
        Ok(())
    }

    fn check_use(&self, value: Value, place: Place) -> Verdict {
        if self.graph[value].kind.is_constant() {
            return Ok(());
        }
        let Some(definition) = self.definitions[value] else {
            return Err(format!("{value} stands in no block"));
        };
        let dominates = if definition.block == place.block {
            definition.index < place.index
        } else {
            self.cfg.dominates(definition.block, place.block)
        };
        require!(
            dominates,
            "the definition of {value} does not dominate this use"
        );
        Ok(())
    }

    fn check_types(&self, values: &[Value], expected: &[Type]) -> Verdict {
        let found = self.types(values);
        require!(
            found == expected,
            "it takes {expected:?}, and has {found:?}"
        );
        Ok(())
    }

    fn types(&self, values: &[Value]) -> Vec<Type> {
        values
            .iter()
            .map(|&value| Type::of(self.graph.is_float(value)))
            .collect()
    }

    fn check_inst(&self, value: Value, place: Place) -> Verdict {
        let inst = &self.graph[value];
        let Some((mut types, has_optional_word)) = signature(inst.kind) else {
            return Err("this kind may not stand among a block's instructions".to_owned());
        };
        if has_optional_word && inst.args.len() > types.len() {
            types.push(Type::Word);
        }
        self.check_types(&inst.args, &types)?;
        for &arg in &inst.args {
            self.check_use(arg, place)?;
            require!(
                self.graph.as_virtual(arg).is_none(),
                "it uses a virtual value"
            );
        }

        require!(
            inst.exit.is_some() == inst.kind.can_exit(),
            "a guard, and only a guard, has an exit"
        );
        if let Some(exit) = inst.exit {
            require!(
                exit.may_move || !exit.was_moved,
                "it was moved, though it may not be"
            );
            for restored in self.graph[exit.snapshot].values() {
                self.check_use(restored, place)
                    .map_err(|error| format!("in its snapshot, {error}"))?;
            }
        }
        if inst.kind == Kind::Exit {
            let data = &self.graph[place.block];
            let ends_block = place.index == data.insts.len()
                && matches!(data.terminator, Terminator::Unreachable);
            require!(ends_block, "something follows it");
        }
        if inst.kind == Kind::Payload {
            require!(
                self.graph[inst.args[0]].kind == Kind::Call,
                "its argument is no call"
            );
        }
        Ok(())
    }

    fn check_terminator(&self, block: Block) -> Verdict {
        let data = &self.graph[block];
        let values = data.terminator.values();
        for &value in values {
            self.check_use(
                value,
                Place {
                    block,
                    index: usize::MAX,
                },
            )?;
        }
        match &data.terminator {
            Terminator::Unreachable => {
                let exits = data
                    .insts
                    .last()
                    .is_some_and(|&last| self.graph[last].kind == Kind::Exit);
                let is_removed = block != Graph::ENTRY && self.cfg.predecessors(block).is_empty();
                require!(exits || is_removed, "control falls off it");
                Ok(())
            }
            Terminator::Jump { to, .. } => {
                self.check_types(values, &self.types(&self.graph[*to].params))
            }
            Terminator::Branch { .. } | Terminator::Switch { .. } => {
                for &target in data.terminator.successors() {
                    let has_one_predecessor = self
                        .cfg
                        .predecessors(target)
                        .iter()
                        .all(|&from| from == block);
                    require!(has_one_predecessor, "{target} has another predecessor");
                    require!(
                        self.graph[target].params.is_empty(),
                        "{target} has parameters"
                    );
                }
                self.check_types(values, &[Type::Word])
            }
            Terminator::Return(_) => self.check_types(values, &[Type::Word; 2]),
        }
    }
}

impl Type {
    fn of(is_float: bool) -> Self {
        if is_float { Self::Float } else { Self::Word }
    }
}

/// The types of the kind's arguments, and whether one more word may follow them. `None` for a kind
/// that is no instruction of a block.
fn signature(kind: Kind) -> Option<(Vec<Type>, bool)> {
    use Type::{Float, Word};
    let required = match kind {
        Kind::Int(_) | Kind::Float(_) | Kind::Virtual(_) | Kind::Param { .. } => return None,
        Kind::Anchor | Kind::Poll | Kind::Exit | Kind::Invalidate(_) => vec![],
        Kind::ToFloat | Kind::FromBits | Kind::Refine(_) | Kind::Guard | Kind::GuardRange(_) => {
            vec![Word]
        }
        Kind::Load(_) | Kind::Fingerprint(_) | Kind::ReleaseRegister { .. } | Kind::Payload => {
            vec![Word]
        }
        Kind::Arithmetic(_) | Kind::Compare(_) | Kind::Below => vec![Word; 2],
        Kind::Checked(IntOp::Add | IntOp::Sub | IntOp::Mul) => vec![Word; 2],
        Kind::Checked(_) => return None,
        Kind::Store(_) | Kind::Retain | Kind::Release | Kind::Call => vec![Word; 2],
        Kind::FindField | Kind::FindKey(_) => vec![Word; 3],
        Kind::SameText => vec![Word; 4],
        Kind::VectorLoop { arity, .. } => vec![Word; arity],
        Kind::VectorSum(_) => vec![Word],
        Kind::Allocate { .. } => Vec::new(),
        Kind::ToInt | Kind::Bits | Kind::GuardFinite => vec![Float],
        Kind::FloatCompare(_) => vec![Float; 2],
        Kind::FloatArithmetic(op) => match op {
            FloatOp::Add | FloatOp::Sub | FloatOp::Mul | FloatOp::Div => vec![Float; 2],
            FloatOp::Neg | FloatOp::Abs | FloatOp::Floor | FloatOp::Ceil | FloatOp::Sqrt => {
                vec![Float]
            }
        },
        Kind::Select { is_float } => vec![Word, Type::of(is_float), Type::of(is_float)],
        Kind::PureCall(function, _) | Kind::HostCall { function, .. } => {
            vec![Type::of(function.on_floats); function.arity]
        }
    };
    let has_optional_word = matches!(
        kind,
        Kind::Refine(_) | Kind::Guard | Kind::Store(_) | Kind::Call
    );
    Some((required, has_optional_word))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::jit::ExitReason;
    use crate::jit::exit::Resume;
    use crate::jit::mir::{Exit, Snapshot, Weights};
    use crate::jit::register::Address;
    use crate::machine::Offset;

    struct Diamond {
        graph: Graph,
        arms: [Block; 2],
        join: Block,
        /// Defined in the first arm.
        sum: Value,
    }

    fn diamond() -> Diamond {
        let mut graph = Graph::new();
        let arms = [graph.add_block(false), graph.add_block(false)];
        let join = graph.add_block(false);
        let result = graph.add_param(join, false);
        let sum = graph.append(arms[0], Kind::Arithmetic(IntOp::Add), &[Graph::DEPTH; 2], 0);
        graph[Graph::ENTRY].terminator = Terminator::Branch {
            condition: Graph::DEPTH,
            targets: arms,
            weights: Weights::UNKNOWN,
        };
        for (arm, arg) in arms.into_iter().zip([sum, Graph::DEPTH]) {
            graph[arm].terminator = Terminator::Jump {
                to: join,
                args: vec![arg],
            };
        }
        graph[join].terminator = Terminator::Return([result; 2]);
        Diamond {
            graph,
            arms,
            join,
            sum,
        }
    }

    #[track_caller]
    fn assert_refused(damage: impl FnOnce(&mut Diamond), expected: &str) {
        let mut diamond = diamond();
        assert_eq!(diamond.graph.verify(), Ok(()));
        damage(&mut diamond);
        let error = diamond.graph.verify().unwrap_err();
        assert!(error.contains(expected), "{error}");
    }

    #[test]
    fn a_use_must_be_dominated_by_its_definition() {
        assert_refused(
            |it| it.graph[it.join].terminator = Terminator::Return([it.sum; 2]),
            "does not dominate",
        );
        assert_refused(|it| it.graph[it.sum].args[0] = it.sum, "does not dominate");
        assert_refused(
            |it| it.graph[it.arms[0]].insts.clear(),
            "stands in no block",
        );
        assert_refused(|it| it.graph[it.join].insts.push(it.sum), "defined twice");
    }

    #[test]
    fn a_snapshot_counts_as_a_use() {
        let guard_in_join = |it: &mut Diamond| {
            let resume = Resume {
                pc: 0,
                frame: Offset::register(0),
                calls: [].into(),
            };
            let registers = vec![(Address::Frame(Offset::register(0)), [it.sum; 2])];
            let snapshot = it.graph.snapshots.push(Snapshot { resume, registers });
            let poll = it.graph.append(it.join, Kind::Poll, &[], 0);
            it.graph[poll].exit = Some(Exit {
                snapshot,
                reason: ExitReason::Stop,
                may_move: false,
                was_moved: false,
            });
        };
        assert_refused(guard_in_join, "in its snapshot");
    }

    #[test]
    fn a_guard_must_have_an_exit() {
        assert_refused(
            |it| _ = it.graph.append(it.join, Kind::Poll, &[], 0),
            "has an exit",
        );
    }

    #[test]
    fn arguments_must_fit_in_number_and_type() {
        assert_refused(
            |it| it.graph[it.sum].args[1] = it.graph.float(1.0),
            "has [Word, Float]",
        );
        assert_refused(
            |it| _ = it.graph.add_param(it.join, false),
            "it takes [Word, Word], and has [Word]",
        );
    }

    #[test]
    fn edges_must_keep_their_shape() {
        let jump = |to| Terminator::Jump {
            to,
            args: Vec::new(),
        };
        assert_refused(
            |it| it.graph[it.arms[0]].terminator = jump(it.arms[1]),
            "another predecessor",
        );
        assert_refused(
            |it| it.graph[Graph::ENTRY].terminator = jump(it.arms[1]),
            "no edge from an earlier block",
        );
        assert_refused(
            |it| it.graph[it.join].terminator = Terminator::Unreachable,
            "falls off",
        );
    }
}
