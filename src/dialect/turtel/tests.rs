//! The ops that Turtel's common lines become.

use insta::assert_snapshot;

fn ir(source: &str) -> String {
    crate::dialect::ir(crate::Dialect::Turtel, source)
}

#[test]
fn a_copy_and_the_change_after_it_are_one_op() {
    assert_snapshot!(ir("read:str:s:\nnowequ:str:c:str:s:\n_str_fc:c:\nn:num:5:\nnowequ:num:r:num:n:\nmod:r:2:"), @r"
    0    service read $s
    1    firstbyte   $c, $s
    2    copy        $n, 5
    3    irem        $r, $n, 2
    4    halt        0
    ");
}

#[test]
fn two_lines_that_can_both_fault_stay_two_ops() {
    assert_snapshot!(ir("goto:on:\nn:num:5:\ngototag:on:\nnowequ:num:r:num:n:\ndiv:r:n:"), @r"
    0    jump        @2
    1    copy        $n, 5
    2    copy        $r, $n
    3    idiv        $r, $r, $n
    4    halt        0
    ");
}

#[test]
fn prints_of_variables_that_are_set_are_joined() {
    assert_snapshot!(ir("n:num:5:\nprint:num:n:\nprint:str:__newline:\nprint:num:unset:\nprint:num:n:"), @r#"
    0    copy        $n, 5
    1    print       $n, "\n"
    2    print       $unset, $n
    3    halt        0
    "#);
}

#[test]
fn an_if_whose_first_tag_follows_it_is_one_branch() {
    assert_snapshot!(ir("i:num:0:\ngototag:top:\nadd:i:1:\nif:i:gt:9:out:top:\ngototag:out:"), @r"
    0    copy        $i, 0
    1    iadd        $i, $i, 1
    2    jump unless strict.gt $i, 9, @1
    3    halt        0
    ");
}
