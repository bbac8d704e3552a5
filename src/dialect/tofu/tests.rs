//! The ops that Tofu's common lines become.

use insta::assert_snapshot;

fn ir(source: &str) -> String {
    crate::dialect::ir(crate::Dialect::Tofu, source)
}

#[test]
fn calcint_works_from_left_to_right_and_writes_its_variable_last() {
    assert_snapshot!(ir("int n, 2\ncalcint n, $n + 3 * (2 + 2) - n"), @r"
    0    copy        $n, 2
    1    iadd        t1, $n, 3
    2    imul        t1, t1, 4
    3    isub        $n, t1, $n
    4    halt        0
    ");
}

#[test]
fn an_append_and_a_message_are_one_op_each() {
    assert_snapshot!(ir("string s, a\nstring s, $s and b\nprint <$s> done"), @r#"
    0    copy        $s, "a"
    1    concat      $s, $s or "$s", " and b"
    2    print       "<", $s or "$s", "> done\n"
    3    halt        0
    "#);
}

#[test]
fn only_a_variable_that_can_be_an_array_is_tested_before_it_is_stored() {
    assert_snapshot!(ir("array a\nint n, 1\narradd a, $n\narradd a, $a"), @r#"
    0    newlist     $a
    1    copy        $n, 1
    2    push array  $a, $n or "$n"
    3    copy        t2, $a or "$a"
    4    jump unless is(list) t2, @6
    5    concat      t2, $a or "$a"
    6    push array  $a, t2
    7    halt        0
    "#);
}

#[test]
fn a_literal_with_leading_zeros_is_an_integer_only_in_an_order_test() {
    assert_snapshot!(ir("int n, 7\nif n == 007\nendif\nif n < 007\nendif"), @r#"
    0    copy        $n, 7
    1    jump unless textual.eq $n or "n", "007", @2
    2    jump unless textual.lt $n or "n", 7, @3
    3    halt        0
    "#);
}

#[test]
fn a_return_lets_go_of_the_array_that_a_for_is_walking() {
    assert_snapshot!(ir("array a\nfunction f\nfor x in a\nreturn\nendfor\nend"), @r"
    function main:
    0    newlist     $a
    1    halt        0
    function f:
    2    arraylen    t3, $a
    3    copy        t2, $a
    4    copy        t4, 0
    5    jump unless textual.lt t4, t3, @13
    6    get array   $x, t2, t4
    7    iadd        t4, t4, 1
    8    jump        @11
    9    jump if textual.lt t4, t3, @6
    10   jump        @13
    11   clear       t2
    12   returnsub
    13   clear       t2
    14   returnsub
    ");
}
