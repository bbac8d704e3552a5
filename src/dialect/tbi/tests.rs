use insta::assert_snapshot;

fn ir(source: &str) -> String {
    crate::dialect::ir(crate::Dialect::Tbi, source)
}

#[test]
fn a_comparison_and_its_if_are_one_branch() {
    assert_snapshot!(ir("rg`one`1\nlp`1`5\nng`t`[ri] > 9\nif`3`4`t`one\nbrk\nng`i`[ri] + 1"), @r#"
    0    copy        $one, 1
    1    jump if finite.gt $i, 9, @5
    2    fadd        $i, $i, 1
    3    jump unless finite.gt $i, 9, @2
    4    jump        @5
    5    halt        0
    "#);
}

#[test]
fn filling_moving_and_printing_a_register_is_one_op() {
    assert_snapshot!(ir("rc`line`n\nra`line` left\nra`line`:NL:\nmv`line`stdout\nsu"), @r#"
    0    print       $n, " left\n"
    1    halt        0
    "#);
}

#[test]
fn only_a_register_that_may_hold_words_is_tested() {
    assert_snapshot!(ir("ri`a\nng`b`floor([ra] / [rb])"), @r#"
    0    service input $a
    1    jump unless finiteoperand $a, @4
    2    ffloordiv   $b, $a, $b
    3    halt        0
    4    service paste $b, $a, $b
    5    jump        @3
    6    halt        0
    "#);
}

#[test]
fn a_spelling_is_kept_only_where_it_can_be_seen() {
    assert_snapshot!(ir("rg`a`0.50\nrg`b`0.50\nra`a`!"), @r#"
    0    copy        $a, "0.50"
    1    copy        $b, 0.5
    2    concat      $a, $a, "!"
    3    halt        0
    "#);
}

#[test]
fn a_file_that_is_added_to_grows_in_place() {
    assert_snapshot!(ir("gt`s`stdout\nra`s`x\nmv`s`stdout\nra`s`y\nmv`s`log"), @r#"
    0    clear       $file:log
    1    copy        $s, nil
    2    concat      $file:stdout, $file:stdout, "x"
    3    concat      $s, $file:stdout, "y"
    4    copy        $file:log, $s
    5    halt        0
    "#);
}
