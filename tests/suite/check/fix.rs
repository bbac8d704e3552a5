//! `check --fix`, which renumbers TBI's blocks.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};

use crate::scratch::{Ended, Scratch};
use crate::support::text;

/// Two lines were added at the top of a script that prints `123`.
const MOVED: &str = "\
rg`note`é
rg`last`3
# count
lp`0`5
ng`n`[rn] + 1
mv`n`stdout
su
if` 4 `5`n`last
brk
";
const RENUMBERED: &str = "\
rg`note`é
rg`last`3
# count
lp`2`7
ng`n`[rn] + 1
mv`n`stdout
su
if` 6 `7`n`last
brk
";

/// Gives how the command ended, and the file after it.
fn fix(source: &str) -> (Ended, String) {
    let scratch = Scratch::with(&[("a.tbi", source)]);
    let ended = scratch.enter("check --fix a.tbi");
    (ended, text(&scratch.read("a.tbi")))
}

#[track_caller]
fn assert_fixed(source: &str, expected: &str) -> Ended {
    let (ended, fixed) = fix(source);
    assert_eq!(fixed, expected, "{ended:?}");
    ended
}

#[track_caller]
fn assert_left(source: &str) -> Ended {
    assert_fixed(source, source)
}

#[test]
fn blocks_keep_their_lengths_and_the_script_runs_again() {
    let scratch = Scratch::with(&[("a.tbi", MOVED)]);
    scratch.enter("a.tbi").ends(2).says("`quintet check --fix`");
    scratch.enter("check a.tbi").ends(2);
    assert_eq!(text(&scratch.read("a.tbi")), MOVED);

    let fixed = scratch.enter("check --fix --strict a.tbi").ends(0);
    assert_eq!(fixed.stderr, "fixed a.tbi: renumber the blocks (4 edits)\n");
    assert_eq!(text(&scratch.read("a.tbi")), RENUMBERED);
    scratch.enter("a.tbi").assert(0, "123", "");
    assert_eq!(scratch.names(), ["a.tbi"]);
}

#[test]
fn indentation_gives_the_length_even_of_a_block_that_has_no_error() {
    // The second `su` is new. The loop's START is right, and stays in its other spelling.
    let source = "lp`1`4\n\tsu\n\tsu\n\tif`2`3`a`a\n\n# out\n\t\tbrk\nex";
    let expected = "lp`1`5\n\tsu\n\tsu\n\tif`3`4`a`a\n\n# out\n\t\tbrk\nex";
    assert_fixed(source, expected).ends(0);
}

#[test]
fn indentation_mends_a_removed_line_a_stray_brk_and_an_end_below_start() {
    assert_fixed(
        "lp`0`4\n  if`3`4`a`a\n    brk\nsu\nsu",
        "lp`0`2\n  if`1`2`a`a\n    brk\nsu\nsu",
    )
    .ends(0);
    assert_fixed("lp`0`1\n  su\n  brk", "lp`0`2\n  su\n  brk").ends(0);
    assert_fixed("su\nloop`1`0\n  brk", "su\nloop`1`2\n  brk").ends(0);
}

#[test]
fn a_script_that_loads_is_never_renumbered() {
    assert_left("lp`0`1\n  brk\n  su")
        .ends(0)
        .says("its indentation shows 2");
    assert_left("lp`0`9\nbrk").ends(0).says("cut");
    // Nor is one whose only error has nothing to do with numbers.
    assert_left("lp`0`1\n  brk\n  suu").ends(2);
}

#[test]
fn a_jmp_is_reported_and_left() {
    let ended = assert_fixed(
        "su\nsu\nif`0`1`a`b\njmp`1\njmp`9",
        "su\nsu\nif`2`3`a`b\njmp`1\njmp`9",
    );
    ended
        .ends(2)
        .says("a.tbi:4:5")
        .says("it now goes to line 2: su")
        .says("there is no instruction 9")
        .says("1 error, 1 hint in 1 file");
}

#[test]
fn more_errors_than_are_shown_hide_neither_a_block_nor_a_jmp() {
    let script = |start: fn(usize) -> usize| {
        let blocks = (1..=10_100).map(|number| format!("if`{0}`{0}`a`b\n", start(number)));
        format!("su\n{}jmp`1", blocks.collect::<String>())
    };
    let (ended, fixed) = fix(&script(|_| 0));
    ended.ends(0).says("this `jmp` may be out of date");
    assert!(fixed == script(|number| number));
}

#[test]
fn a_length_that_may_be_out_of_date_is_reported() {
    assert_fixed(
        "lp`0`4\nsu\nif`1`2`a`a\nbrk\nsu\nsu",
        "lp`0`4\nsu\nif`2`3`a`a\nbrk\nsu\nsu",
    )
    .ends(0)
    .says("this END may be out of date")
    .says("a.tbi:1:6");
}

#[test]
fn what_is_not_certain_is_left() {
    assert_left("su\nlp`0`3\n  su\nsu\n  brk")
        .ends(2)
        .says("once line 5 is indented like");
    assert_left("su\nlp`0`1\n  su\n\tbrk")
        .ends(2)
        .says("once line 4 is indented like");
    assert_left("// count\nlp`0`1\nbrk")
        .ends(2)
        .says("once line 1 is an instruction or a `#` comment");
    assert_left("su\nsu\nlp`1`0\nbrk").ends(2);

    let scratch = Scratch::with(&[("a.tofu", "prnt hello")]);
    scratch.enter("check --fix a.tofu").ends(0).says("`print`");
    assert_eq!(scratch.read("a.tofu"), b"prnt hello");
}

#[test]
fn other_errors_are_reported_after_the_fix() {
    assert_fixed("suu\nlp`0`1\nbrk", "suu\nlp`1`2\nbrk")
        .ends(2)
        .says("`suu`")
        .says("1 error in 1 file");
}

#[test]
fn the_file_stays_in_the_form_that_it_was_saved_in() {
    fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
        let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        marked.encode_utf16().flat_map(to_bytes).collect()
    }
    let forms: [fn(&str) -> Vec<u8>; 8] = [
        |text| format!("\u{feff}{}", text.replace('\n', "\r\n")).into(),
        |text| text.replace('\n', "\r").into(),
        |text| text.replacen('\n', "\r\n", 4).into(),
        |text| text.trim_end().into(),
        |text| format!("#!/usr/bin/env quintet\r\n{text}").into(),
        |text| [b"# caf\xe9\n", text.as_bytes()].concat(),
        |text| utf16(text, u16::to_le_bytes),
        |text| utf16(text, u16::to_be_bytes),
    ];
    let scratch = Scratch::with(&[]);
    for (index, form) in forms.iter().enumerate() {
        scratch.write("a.tbi", form(MOVED));
        scratch.enter("check --fix a.tbi").ends(0);
        assert_eq!(scratch.read("a.tbi"), form(RENUMBERED), "form {index}");
    }
}

#[test]
fn the_file_is_replaced_at_once_and_keeps_its_permissions_and_links() {
    let scratch = Scratch::with(&[("a.tbi", MOVED)]);
    let path = scratch.path("a.tbi");
    fs::set_permissions(&path, Permissions::from_mode(0o750)).unwrap();
    symlink("a.tbi", scratch.path("link.tbi")).unwrap();
    let opened_before = fs::File::open(&path).unwrap();

    scratch.enter("check --fix link.tbi").ends(0);
    assert_eq!(std::io::read_to_string(opened_before).unwrap(), MOVED);
    assert_eq!(text(&scratch.read("a.tbi")), RENUMBERED);
    assert!(scratch.path("link.tbi").is_symlink());
    let fixed = path.metadata().unwrap();
    assert_eq!(fixed.mode() & 0o7777, 0o750);

    scratch.enter("check --fix a.tbi").assert(0, "", "");
    assert_eq!(path.metadata().unwrap().ino(), fixed.ino());
}

#[test]
fn a_script_with_a_shebang_and_no_ending_is_fixed_too() {
    let scratch = Scratch::with(&[("count", &format!("#!/usr/bin/env quintet\n{MOVED}"))]);
    scratch.enter("check --fix count").ends(0);
    scratch.enter("count").assert(0, "123", "");
}

#[test]
fn what_is_no_file_cannot_be_fixed() {
    let scratch = Scratch::with(&[("a.tbi", MOVED)]);
    scratch
        .enter("check --fix -")
        .assert(2, "", "cannot take standard input");
    scratch
        .shell("cat a.tbi | \"$quintet\" check --fix --dialect tbi /dev/stdin")
        .assert(2, "", "it is not an ordinary file");
}
