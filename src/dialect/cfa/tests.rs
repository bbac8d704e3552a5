//! What a listing is lowered to.

use crate::Dialect;
use crate::dialect::ir;

#[test]
fn a_condition_is_branches_and_a_loop_needs_no_temporary() {
    insta::assert_snapshot!(ir(Dialect::Cfa, "assign i 0\nassign i i + 2 * 3\njump_if -1 i < 10 and not (i == 7)"), @r#"
    0    copy        $i, 0
    1    ladd        $i, $i, 6
    2    jump unless lua.lt $i, 10, @4
    3    jump unless lua.eq $i, 7, @1
    4    halt        0
    "#);
}

#[test]
fn print_joins_its_constants_and_a_chain_is_one_concat() {
    insta::assert_snapshot!(ir(Dialect::Cfa, "assign s s .. '-' .. 1 .. s\ncall_less print 'a' 2.0 s"), @r#"
    0    concat      $s, $s, "-1", $s
    1    print       "a\t2.0\t", $s, "\n"
    2    halt        0
    "#);
}

#[test]
fn math_is_an_op_with_the_call_into_lua_out_of_line() {
    insta::assert_snapshot!(ir(Dialect::Cfa, "call_more x math.floor x\ncall_more x math.sqrt (x / 2)"), @r#"
    0    jump unless is(int|float) $x, @5
    1    lfloor      $x, $x
    2    ldiv        t1, $x, 2
    3    lsqrt       $x, t1
    4    halt        0
    5    service math.floor $x, extern 2, $x
    6    jump        @2
    7    halt        0
    "#);
}

#[test]
fn only_shared_variables_live_in_a_scope() {
    let source = "call c counter 5\n= function counter =\nassign count {arg 1}\nassign own 1\nfunction_return {function next}\n\
                  = function next =\nassign count count + 1\nassign c nil";
    insta::assert_snapshot!(ir(Dialect::Cfa, source), @r#"
    function main:
    0    newclosure  $counter, counter, nil
    1    call        $c, $counter, 5
    2    halt        0
    function counter:
    3    newscope    $(scope), $arg 1
    4    copy        $own, 1
    5    newclosure  t3, next, $(scope)
    6    return      t3
    7    return      nil
    function next:
    8    getcaptured 0 t2, $(outer scope)
    9    ladd        t1, t2, 1
    10   setcaptured 0 $(outer scope), t1
    11   setglobal   main.$c, nil
    12   return      nil
    "#);
}

#[test]
fn a_computed_offset_is_a_switch() {
    insta::assert_snapshot!(ir(Dialect::Cfa, "assign n 1\njump n\nexit"), @r#"
    0    copy        $n, 1
    1    jump unless is(int) $n, @4
    2    ladd        t1, $n, 1
    3    switch      t1, @0, @1, @6, @8
    4    service jump_target t1, $n
    5    jump        @3
    6    print       "Finished with code: \t", 0, "\n"
    7    halt        0
    8    halt        0
    "#);
}
