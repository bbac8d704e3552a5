//! Faults that other compilers have shipped. `stopping.rs` has those of Ctrl-C and of buffered
//! output.

use quintet::Mode;

use super::{TIERED, assert_exit, check, check_native, told};
use crate::support::run;

#[test]
fn an_exit_restores_variables_that_have_changed_places() {
    let source = "set a, 1
set b, 2
set c, \"three\"
for i, 0, 100:
 set t, $a
 set a, $b
 set b, $t
 set a, $a + 10
 if $i == 98:
  do @log($a, $b, $t, $c)
  set c, $b
do @log($a, $b, $t, $c)";
    assert_exit(
        &check_native("a.puffin", source, "502 491 491 three 501 502 502 491"),
        9,
        "had not run",
    );
}

#[test]
fn an_exit_inside_inlined_calls_restores_each_frame() {
    let source = "assign i 0
assign total 0
call r outer i 'kept'
assign total total + r
assign i i + 1
jump_if -3 i < 100
call_less print total
= function outer =
assign before {arg 1} * 2
call r inner ({arg 1} + 1)
call_more n string.len {arg 2}
function_return before + r + n
= function inner =
jump_if 2 {arg 1} ~= 90
assign {arg 1} 0.5
function_return {arg 1}";
    assert_exit(&check_native("a.cfa", source, "15260.5"), 14, "had not run");
}

#[test]
fn an_exit_just_after_a_call_does_not_make_it_again() {
    let padding = "calcint unused, $calls + 1\n".repeat(200);
    let source = format!(
        "function step\n{padding}calcint calls, $calls + 1\narrget given, x, $i\nend\narray given\n{}arradd given, \" 7\"\n\
         int calls, 0\nint i, 0\nwhile $i < 91\ncall step\ncalcint y, $x + 1\ncalcint i, $i + 1\nendwhile\nprint $calls $y",
        "arradd given, 1\n".repeat(90)
    );
    check("a.tofu", &source, "91 8");
}

#[test]
fn an_exit_just_after_an_append_does_not_make_it_again() {
    let source = "assign s ''\nassign i 0\nassign s s .. i\njump_if 2 i ~= 25\nassign i 98\nassign i i + 1\n\
                  jump_if -4 i < 100\ncall_less print s";
    let expected: String = (0..=25)
        .chain([99])
        .map(|number| number.to_string())
        .collect();
    assert_exit(&check_native("a.cfa", source, &expected), 4, "had not run");
}

#[test]
fn minus_zero_survives_in_a_float_that_has_always_been_whole() {
    let source = "assign x 50.0
assign y x * -1
call_more up math.ceil (y - 0.5)
assign x x - 1
jump_if -3 x >= 0
call_less print y (1 / y) up (1 / up) (x * 0) (-0.0 + 0)";
    check_native("a.cfa", source, "-0.0 -inf 0 inf -0.0 0.0");
}

#[test]
fn a_product_rounds_as_a_float_once_it_passes_two_to_the_53() {
    let source = "rg`x`1\nrg`end`40\nlp`2`6\nng`x`[rx] * 3\nng`i`[ri] + 1\nif`5`6`i`end\nbrk\nng`x`[rx] % 1000000\nmv`x`stdout\nsu";
    let product = (0..40).fold(1.0, |product, _| product * 3.0);
    assert_ne!(product as u64, 3_u64.pow(40));
    assert_exit(
        &check_native("a.tbi", source, &(product % 1e6).to_string()),
        4,
        "number",
    );
}

#[test]
fn a_power_is_the_same_in_both_tiers() {
    let source = "assign i 0
assign x i == 40 and -1e999 or i == 41 and -0.0 or i == 42 and 94906267 or i + 0.1
assign shown (x ^ 2) .. ' ' .. (x ^ 0.5) .. ' ' .. (x ^ -1) .. ' ' .. (x ^ 2 % 10)
jump_if 2 i < 40
call_less print shown
assign i i + 1
jump_if -5 i < 43";
    let expected = "inf inf -0.0 -nan 0.0 0.0 -inf 0.0 9.0071995158753e+15 9741.9847567115 1.0536711974985e-08 8.0";
    check("a.cfa", source, expected);
}

#[test]
fn the_least_integer_over_minus_one_or_itself_does_not_trap() {
    let source = "int least, -9223372036854775808
int by, -60
while $by < 0
 calcint quotient, $least / $by
 calcint rest, $least % $by
 calcint negated, $least / -1
 calcint one, $least / -9223372036854775808
 calcint none, $least % -9223372036854775808
 calcint by, $by + 1
endwhile
print $quotient $rest $negated $one $none";
    assert_exit(
        &check_native(
            "a.tofu",
            source,
            "-9223372036854775808 0 -9223372036854775808 1 0",
        ),
        4,
        "edge",
    );
}

#[test]
fn a_guard_that_keeps_failing_is_compiled_away() {
    let source = "assign i 0\nassign x 1\nassign x i < 100 and x + 1 or x + 0.5\nassign i i + 1\njump_if -2 i < 100000\n\
                  call_less print x";
    let stats = check_native("a.cfa", source, "50051.0");
    assert!(
        stats.regions.len() > 1 && stats.side_exit_count() < 200,
        "{stats:#?}"
    );
}

#[test]
fn a_loop_that_always_finds_a_new_branch_is_compiled_only_so_often() {
    let arms: String = (0..40)
        .map(|arm| format!("if $phase == {arm}\ncalcint sum, $sum + {arm}\nendif\n"))
        .collect();
    let source = format!(
        "int sum, 0\nint i, 0\nwhile $i < 20000\ncalcint phase, $i / 500\n{arms}calcint i, $i + 1\nendwhile\nprint $sum"
    );
    let stats = check("a.tofu", &source, "390000");
    assert!(
        (2..=10).contains(&stats.regions.len()) && stats.side_exit_count() < 2000,
        "{stats:#?}"
    );
}

#[test]
fn an_exit_at_the_bottom_of_the_deepest_recursion_does_not_overflow_the_stack() {
    let source = "call r down 199900
call_less print r
= function down =
jump_if 2 {arg 1} > 0
function_return 0.5
call r down ({arg 1} - 1)
function_return r + 1";
    assert_exit(&check_native("a.cfa", source, "199900.5"), 4, "had not run");
}

/// Time cannot be asserted, but it follows the ops that are compiled. `benches/growth.rs` measures
/// it.
#[test]
fn a_loop_ten_times_the_size_is_compiled_in_pieces_of_the_same_size() {
    let [small, large] = [1300, 13_000].map(|steps| {
        let body = "add:a:i:\n".repeat(steps);
        let source = format!(
            "i:num:0:\na:num:0:\ngototag:top:\n{body}add:i:1:\nif:i:lt:400:top:\nprint:num:a:"
        );
        let report = run("a.trl", &source, TIERED);
        assert_eq!(told(&report), (steps * 79_800).to_string());
        let sizes = report.stats.regions.iter().map(|region| region.ops);
        assert!(
            (steps..3 * steps).contains(&sizes.clone().sum()),
            "{:#?}",
            report.stats
        );
        sizes.max()
    });
    assert_eq!(small, large);
}

#[test]
fn what_compiled_code_printed_before_its_fault_is_delivered() {
    let source = "int i, 1000\nwhile 1\nprint $i\ncalcint x, 1 / $i\ncalcint i, $i - 1\nendwhile";
    let lines: Vec<String> = (0..=1000).rev().map(|line| line.to_string()).collect();
    let expected = told(&run("a.tofu", source, Mode::Interp));
    assert!(
        expected.starts_with(&(lines.join(" ") + " line 4: ")),
        "{expected}"
    );
    check_native("a.tofu", source, &expected);
}

#[test]
fn a_number_that_starts_each_loop_as_an_integer_keeps_its_type_and_its_value() {
    let source = "assign i 0
assign x 9007199254740993
assign most 1
assign k 0
jump_if 5 k >= i % 4
assign x x + (k == 1 and 0.5 or 1)
call_more most math.max most (k * 0.75)
assign k k + 1
jump_if -4 k < i % 4
jump_if 2 i < 96
call_less print x (x / 2 - 2 ^ 52) most
assign i i + 1
jump_if -11 i < 100";
    let expected = "9007199254740993 0.0 1 9007199254740994 1.0 1 9.007199254741e+15 1.0 1 9.007199254741e+15 2.0 1.5";
    check("a.cfa", source, expected);
}
