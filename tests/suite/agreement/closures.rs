//! CFA programs whose closures and scopes mostly die in the round that makes them, so that compiled
//! code keeps them virtual. Two closures that share a scope must still do so after an exit.

use super::dice::Dice;

const CLOSURES: &[&str] = &["f", "g", "h"];
const FUNCTIONS: &str = "\
= function counter =
assign count {arg 1}
assign label {arg 2}
function_return {function advance}
= function advance =
jump_if_not 2 {arg 1} == 'twin'
function_return {function peek}
assign count (count + {arg 1}) % 1009
function_return count + (label == 'g' and 1 or 0)
= function peek =
jump_if_not 3 {arg 1} == 'twin'
call twin counter count label
function_return twin
assign label 'seen ' .. {arg 1}
function_return count
= function compose =
assign first {arg 1}
assign second {arg 2}
function_return {function both}
= function both =
jump_if_not 2 {arg 1} == 'twin'
function_return second
call middle first {arg 1}
call result second middle
function_return result
= function depth =
jump_if 2 {arg 1} > 0
function_return 1
call rest depth ({arg 1} - 1)
call local counter rest 'deep'
call rest local 1
function_return rest
";

pub fn program(dice: &mut Dice) -> String {
    let rounds = dice.between(15, 60);
    let mut lines = vec![
        "call f counter i text".to_owned(),
        "call g counter sum 'g'".to_owned(),
        "assign h f".to_owned(),
    ];
    for _ in 0..dice.between(2, 8) {
        match dice.below(8) {
            0 => lines.push(format!("jump_if 2 i % {} == 0", dice.between(2, 4))),
            1 | 2 => lines.push(format!(
                "jump_if 2 i ~= {}",
                dice.between(rounds / 2, rounds - 2)
            )),
            _ => {}
        }
        lines.push(instruction(dice));
    }
    lines.push(format!("call sum {} 1", dice.pick(CLOSURES)));
    lines.push("assign i i + 1".to_owned());
    format!(
        "= function main =\nassign sum 0\nassign i 0\nassign text 't'\ncall kept counter 0 'k'\n{}\n\
         jump_if -{} i < {rounds}\ncall last kept 1\ncall_less print sum last\n{FUNCTIONS}",
        lines.join("\n"),
        lines.len()
    )
}

fn instruction(dice: &mut Dice) -> String {
    let [to, from, other] = [(); 3].map(|()| dice.pick(CLOSURES));
    match dice.below(16) {
        0..=3 => format!("call sum {from} {}", dice.pick(&["i", "sum", "2", "0.5"])),
        4 => format!("call {to} counter sum (text .. i)"),
        5 | 6 => format!("call {to} {from} 'twin'"),
        7 | 8 => format!("call {to} compose {from} {other}"),
        9 => format!("assign {to} {from}"),
        10 => "assign text 't' .. i".to_owned(),
        11 => format!("call sum {}", dice.pick(&["kept i", "depth 3"])),
        12 => format!("assign sum sum + ({from} == {other} and 1 or 2)"),
        13 => "call_less print sum".to_owned(),
        14 => format!("call kept {from} 'twin'"),
        _ => format!("call sum {from} (i == 14 and 'no number' or 1)"),
    }
}
