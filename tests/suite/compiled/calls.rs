//! Calls, inlining and closures in compiled code.

use super::{assert_exit, assert_no_exit, check, check_native};

#[test]
fn a_call_follows_its_variable_to_another_function() {
    let source = "assign f double
assign i 0
assign sum 0
call r f i
assign sum sum + r
assign i i + 1
assign f i < 90 and f or negate
jump_if -4 i < 100
call_less print sum
= function double =
function_return {arg 1} * 2
= function negate =
function_return - {arg 1} + ({arg 2} or 0)";
    check_native("a.cfa", source, "7065");
}

#[test]
fn what_is_no_function_cannot_be_called() {
    let source = "assign f one\nassign i 0\ncall r f\nassign i i + 1\nassign f i < 50 and f or i\njump -3\n= function one =";
    check_native(
        "a.cfa",
        source,
        "line 3: attempt to call a number value (`f`)",
    );
}

#[test]
fn closures_of_one_call_share_their_variables_and_others_do_not() {
    let source = "call first make 1
call second make 1000
assign alias first
assign i 0
call a first
call b second
call c alias
assign i i + 1
jump_if -4 i < 100
call_less print a b c
= function make =
assign count {arg 1}
function_return {function next}
= function next =
assign count count + 1
function_return count";
    assert_no_exit(&check_native("a.cfa", source, "200 1100 201"));
}

#[test]
fn a_captured_number_may_become_a_string() {
    let source = "call set make
assign i 0
call old set (i == 90 and 'text' or i)
jump_if 2 i < 90
call_less print old
assign i i + 1
jump_if -4 i < 93
= function make =
assign held 0
function_return {function swap}
= function swap =
assign before held
assign held {arg 1}
function_return before";
    check_native("a.cfa", source, "89 text 91");
}

#[test]
fn a_function_that_is_not_inlined_sees_and_changes_mains_variables() {
    let padding = "calcint unused, $total + 1\n".repeat(200);
    let source = format!(
        "function add\n{padding}calcint total, $total + $i\nend\nint total, 0\nint i, 0\nwhile $i < 100\n\
         calcint total, $total + 1\ncall add\ncalcint seen, $total\ncalcint i, $i + 1\nendwhile\nprint $seen"
    );
    assert_eq!(check_native("a.tofu", &source, "5050").regions.len(), 2);
}

#[test]
fn a_captured_variable_is_read_again_after_a_call_that_is_not_inlined() {
    let source = format!(
        "call f make\nassign sum 0\nassign i 0\ncall d f\nassign sum sum + d\nassign i i + 1\njump_if -3 i < 200\n\
         call_less print sum\n= function make =\nassign n 0\nassign bump {{function add}}\n\
         function_return {{function difference}}\n= function difference =\nassign before n\ncall _ bump\n\
         function_return n - before\n= function add =\n{}assign n n + 3",
        "assign spare n + 1\n".repeat(200)
    );
    let stats = check_native("a.cfa", &source, "600");
    assert!(
        stats.regions.iter().any(|region| region.first_line > 17),
        "{stats:#?}"
    );
}

#[test]
fn a_value_that_a_function_reads_for_the_last_time_is_released_once() {
    let padding = "calcint unused, $sum + 1\n".repeat(200);
    let source = format!(
        "function walk\n{padding}for a in p\ncall add\nendfor\nend\nfunction add\n{padding}calcint sum, $sum + $a\nend\n\
         int sum, 0\narray p\nint i, 0\nwhile $i < 200\ncalcint i, $i + 1\ncall walk\narray p\narradd p, $i\n\
         arradd p, 1\nendwhile\nprint $sum $p"
    );
    check_native("a.tofu", &source, "20099 [200, 1]");
}

#[test]
fn an_exit_at_a_call_with_a_large_frame_leaves_no_argument_behind() {
    let arguments: Vec<_> = (1..=60)
        .rev()
        .map(|number| format!("{{arg {number}}}"))
        .collect();
    let source = format!(
        "assign i 0\ncall last wide ('n' .. i)\nassign i i + 1\njump_if -2 i < 2000\ncall_less print last\n\
         = function wide =\nfunction_return {}",
        arguments.join(" or ")
    );
    let stats = check("a.cfa", &source, "n1999");
    assert!(
        stats.regions.iter().any(|region| region.host_ops > 0),
        "{stats:#?}"
    );
}

#[test]
fn compiled_recursion_stops_at_the_depth_limit() {
    let source = "function down\ncalcint n, $n + 1\ncall down\nend\nint n, 0\ncall down";
    assert_exit(
        &check(
            "a.tofu",
            source,
            "line 3: calls nest deeper than the limit of 200,000",
        ),
        2,
        "deep",
    );
}
