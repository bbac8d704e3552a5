use insta::assert_snapshot;

fn ir(source: &str) -> String {
    crate::dialect::ir(crate::Dialect::Puffin, source)
}

#[test]
fn a_round_of_for_costs_an_add_and_a_branch() {
    assert_snapshot!(ir("for i, 0, @size($a):\n  do @log(\"at\", 1.50, $i)"), @r#"
    0    charsize    t2, $a
    1    jump unless strict.lt 0, t2, @7
    2    hsub        t3, t2, 1
    3    copy        $i, -1
    4    hadd        $i, $i, 1
    5    print       "at 1.5 ", $i, "\n"
    6    jump if strict.lt $i, t3, @4
    7    halt        0
    "#);
}

#[test]
fn for_counts_apart_from_a_variable_that_its_block_assigns() {
    assert_snapshot!(ir("for i, 0, 3:\n  set i, 7"), @r#"
    0    copy        t1, -1
    1    hadd        t1, t1, 1
    2    copy        $i, t1
    3    copy        $i, 7
    4    jump if strict.lt t1, 2, @1
    5    halt        0
    "#);
}

#[test]
fn a_variable_that_is_set_once_is_read_as_its_number() {
    assert_snapshot!(ir("set side, 2 * 4\nset y, @trunc($cell / ($side * $side))"), @r#"
    0    copy        $side, 8
    1    htruncdiv   $y, $cell, 64
    2    halt        0
    "#);
}

#[test]
fn a_path_is_one_op() {
    assert_snapshot!(ir("set a[$i].x, $a[$i].x + 1"), @r#"
    0    get collection t2, $a, $i, "x"
    1    hadd        t2, t2, 1
    2    set collection $a, $i, "x", t2
    3    halt        0
    "#);
}

#[test]
fn no_temporary_keeps_a_collection_shared() {
    assert_snapshot!(ir("if $a[0] == null:\n  set a[0], []"), @r#"
    0    get collection t1, $a, 0
    1    compare strict.eq t1, t1, nil
    2    jump unless true t1, @6
    3    newlist     t1
    4    set collection $a, 0, t1
    5    clear       t1
    6    halt        0
    "#);
}

#[test]
fn or_becomes_branches_only_where_nothing_can_fault() {
    assert_snapshot!(ir("set x, @random()\nif @or($x < 0, $x > 1), @or($x < 0, $y > 1):\n  set y, 0"), @r#"
    0    service random $x
    1    jump if strict.lt $x, 0, @3
    2    jump unless strict.gt $x, 1, @8
    3    compare strict.lt t2, $x, 0
    4    compare strict.gt t3, $y, 1
    5    or          t2, t2, t3
    6    jump unless true t2, @8
    7    copy        $y, 0
    8    halt        0
    "#);
}

#[test]
fn an_item_that_is_always_put_back_is_taken_out_of_its_place() {
    assert_snapshot!(ir("set row, $a[$i]\nadd row, 1\nset a[$i], $row\ndo @log($a)"), @r#"
    0    take        $row, $a, $i
    1    push collection $row, 1
    2    set collection $a, $i, $row
    3    clear       $row
    4    print       $a, "\n"
    5    halt        0
    "#);
}

#[test]
fn the_state_is_moved_from_frame_to_frame() {
    let scripts = r#"[{"id": "_init", "script": ""}, {"id": "_update", "script": "set s, $arg\nset s.n, 1\nreturn $s"}]"#;
    let cartridge =
        format!(r#"{{"version": 1, "scripts": {scripts}, "sprites": [], "audio_clips": []}}"#);
    assert_snapshot!(crate::dialect::ir(crate::Dialect::Cartridge, &cartridge), @r#"
    function main:
    0    call moving t0, _init, nil
    1    service next_frame t1, extern 0
    2    jump unless true t1, @5
    3    call moving t0, _update, t0
    4    jump        @1
    5    halt        0
    function _init:
    6    return      nil
    7    return      nil
    function _update:
    8    move        $s, $arg
    9    set collection $s, "n", 1
    10   return      $s
    11   return      nil
    "#);
}
