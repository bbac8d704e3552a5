//! Files as people save them.

use quintet::{Dialect, LoadOptions, RunOptions, Script};

use crate::scratch::Scratch;
use crate::support::{files_under, repository, text};

/// Each prints `ok` and a line end, and faults in its last line.
const SCRIPTS: [(&str, &str); 6] = [
    ("tofu", "# é\nstring s, ok\nprint $s\n\ncalcint n, 1 / 0\n"),
    (
        "trl",
        "# é\ns:str:ok:\nprint:str:s:\nprint:str:__newline:\nprint:num:unset:\n",
    ),
    ("tbi", "# é\nrg`0`ok:NL:\nmv`0`stdout\nsu\ngt`0`missing\n"),
    ("puffin", "# é\nif true:\n\tdo @log(\"ok\")\n\ndo 1 / 0\n"),
    (
        "cfa",
        "-- é\nassign s 'ok'\ncall_less print s\n\nexit s + 1\n",
    ),
    (
        "lua",
        "-- é\nlocal cfa = require 'cfa'\nio.write [[ok\n]]\ncfa.exit(cfa.null + 1) cfa.run 'a'\n",
    ),
];

/// Every mix of encoding, line end, last line end and `#!`, each with the number of lines that it
/// adds.
fn forms(source: &str) -> Vec<(Vec<u8>, usize)> {
    let mut forms = Vec::new();
    for (first, added) in [("", 0), ("#!/usr/bin/env quintet\n", 1)] {
        for body in [source, source.trim_end()] {
            for line_end in ["\n", "\r\n", "\r"] {
                let plain = format!("{first}{body}").replace('\n', line_end);
                let marked = format!("\u{feff}{plain}");
                let wide = [u16::to_le_bytes, u16::to_be_bytes]
                    .map(|order| marked.encode_utf16().flat_map(order).collect());
                forms.extend(
                    wide.into_iter()
                        .chain([plain.into(), marked.into()])
                        .map(|bytes| (bytes, added)),
                );
            }
        }
    }
    forms
}

#[test]
fn every_form_means_the_same_whether_the_ending_or_the_content_names_the_dialect() {
    for (ending, source) in SCRIPTS {
        for name in [
            format!("a.{ending}"),
            format!("A.{}", ending.to_uppercase()),
            "a.txt".into(),
        ] {
            for (bytes, added) in forms(source) {
                let script = Script::from_source(&name, &*bytes, &LoadOptions::new())
                    .unwrap_or_else(|it| panic!("{it}"));
                let report = script.run(RunOptions::new());
                let place = report.fault.unwrap().place.unwrap();
                let expected = ("ok\n".to_owned(), 5 + added, source.lines().last().unwrap());
                assert_eq!(
                    (text(&report.output), place.line, &*place.text),
                    expected,
                    "{name} {}",
                    bytes.escape_ascii()
                );
            }
        }
    }
}

#[test]
fn included_files_and_lua_libraries_have_every_form_too() {
    let scratch = Scratch::with(&[
        ("main.trl", "@include ça va/déjà vu.TRL"),
        ("main.cfa", "call_less greet"),
    ]);
    let options = LoadOptions::new().lua(scratch.path("ça va/déjà vu.lua"));
    for (main, other, source) in [
        ("main.trl", "ça va/déjà vu.TRL", "s:str:é:\nprint:str:s:\n"),
        (
            "main.cfa",
            "ça va/déjà vu.lua",
            "function greet() -- a comment\nio.write 'é' end\n",
        ),
    ] {
        for (bytes, _) in forms(source) {
            scratch.write(other, bytes);
            let report = Script::from_file(scratch.path(main), &options)
                .unwrap()
                .run(RunOptions::new());
            assert_eq!((report.fault, text(&report.output)), (None, "é".into()));
        }
    }
}

#[test]
fn a_script_may_be_piped_in_or_have_blanks_and_accents_in_its_path() {
    for (ending, source) in SCRIPTS {
        let name = format!("mes données/été 1.{ending}");
        let scratch = Scratch::with(&[(&name, source)]);
        scratch
            .run(&[&name])
            .assert(1, "ok\n", &format!("{name}:5:"));
        scratch
            .shell(&format!(r#"cat '{name}' | "$quintet" -"#))
            .assert(1, "ok\n", ":5:");
    }
}

#[test]
fn one_line_is_enough_to_tell_the_dialect() {
    for (source, dialect) in [
        ("print hello", Dialect::Tofu),
        ("print Note: this, too:", Dialect::Tofu),
        ("stop", Dialect::Tofu),
        ("print:num:1:", Dialect::Turtel),
        ("exit:", Dialect::Turtel),
        ("su", Dialect::Tbi),
        ("rg`0`a:NL:", Dialect::Tbi),
        ("do @log(1)", Dialect::Puffin),
        ("exit 3", Dialect::Cfa),
        ("call_less print 1", Dialect::Cfa),
        ("require'cfa'.run'a'", Dialect::CfaLua),
        ("local cfa = require(\"cfa.cfa\")", Dialect::CfaLua),
    ] {
        let script = Script::from_source("a.txt", source, &LoadOptions::new())
            .unwrap_or_else(|it| panic!("{it}"));
        assert_eq!(script.dialect(), dialect, "{source}");
    }
}

#[test]
fn every_example_is_recognised_by_its_content() {
    let examples = files_under(&repository("examples")).into_iter();
    let examples: Vec<_> = examples
        .filter_map(|file| Some((Dialect::from_path(&file)?, file)))
        .collect();
    assert!(examples.len() >= 15);
    for (dialect, file) in examples {
        let script = Script::from_source("a", std::fs::read(&file).unwrap(), &LoadOptions::new());
        assert_eq!(
            script
                .unwrap_or_else(|error| panic!("{file:?}: {error}"))
                .dialect(),
            dialect
        );
    }
}

#[test]
fn text_that_fits_no_dialect_or_several_is_an_error_that_names_the_option() {
    for source in [
        "set a, 1",
        "Dear reader,",
        "print('Lua, but no CFA')",
        "print ok\nprnt oh",
    ] {
        let error = Script::from_source("a.txt", source, &LoadOptions::new()).unwrap_err();
        assert!(
            error.status() == 2 && error.to_string().contains("--dialect"),
            "{error}"
        );
    }
}

#[test]
fn a_file_with_no_instruction_does_nothing() {
    for source in [
        "",
        "\n \n",
        "\u{feff}",
        "#!/usr/bin/env quintet",
        "# a note",
        "// a note",
        "-- a note",
    ] {
        let report = Script::from_source("a.txt", source, &LoadOptions::new())
            .unwrap()
            .run(RunOptions::new());
        assert_eq!((report.status, report.output), (0, vec![]));
    }
}

#[test]
fn a_form_that_cannot_be_read_is_named() {
    let unmarked: Vec<u8> = "print a"
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let long_line = format!("int\u{a0}n, {}", "1".repeat(500));
    for (name, source, cause) in [
        ("a.tofu", "print\u{a0}a".as_bytes(), "no-break space"),
        ("a.tofu", long_line.as_bytes(), "no-break space"),
        ("a.tofu", b"print\xa0a", "no-break space"),
        (
            "a.tofu",
            "print a\n\u{feff}print b".as_bytes(),
            "byte-order mark",
        ),
        ("a.trl", "n:num:\u{2212}1:".as_bytes(), "typographic dash"),
        ("a.trl", "exit：".as_bytes(), "full-width"),
        ("a.tbi", "rg‘0‘a".as_bytes(), "typographic quote"),
        ("a.tbi", "ng`0`2 × 3".as_bytes(), "`*`"),
        ("a.puffin", "do @log(“a”)".as_bytes(), "typographic quote"),
        ("a.puffin", b"do @log(\x93a\x94)", "typographic quote"),
        (
            "a.puffin",
            "if true:\n\u{a0}\u{a0}do 1".as_bytes(),
            "no-break space",
        ),
        (
            "a.cfa",
            "call_less print ‘a’".as_bytes(),
            "typographic quote",
        ),
        ("a.cfa", "exit\u{200b} 1".as_bytes(), "zero-width"),
        (
            "a.lua",
            "local cfa = require “cfa”".as_bytes(),
            "typographic quote",
        ),
        ("a.txt", "do @log(“a”)".as_bytes(), "typographic quote"),
        (
            "a.txt",
            "# A note\ndo @log(“a”)".as_bytes(),
            "typographic quote",
        ),
        ("a.puffin", b"\x1b[32mdo\x1b[0m 1", "colour code"),
        ("a.tofu", &unmarked, "UTF-16"),
        ("a.tofu", b"\xff\xfep\0r", "UTF-16"),
        ("a.tofu", b"\xff\xfe\0\0p\0\0\0", "UTF-32"),
        ("a.tofu", b"{\\rtf1\\ansi print a\\par}", "rich text"),
        ("a.tofu", b"PK\x03\x04\x14\0\x06\0", "ZIP"),
    ] {
        let found = quintet::check(name, source, &LoadOptions::new());
        assert!(
            found
                .first()
                .is_some_and(|it| it.to_string().contains(cause)),
            "{}: {found:#?}",
            source.escape_ascii()
        );
    }
}

#[test]
fn bytes_that_are_not_utf8_pass_through_strings() {
    for (name, source) in [
        ("a.tofu", &b"print caf\xe9"[..]),
        (
            "a.trl",
            b"s:str:caf\xe9:\nprint:str:s:\nprint:str:__newline:",
        ),
        ("a.tbi", b"rg`0`caf\xe9:NL:\nmv`0`stdout\nsu"),
        ("a.cfa", b"call_less print 'caf\xe9'"),
        ("a.lua", b"print 'caf\xe9'"),
    ] {
        let script = Script::from_source(name, source, &LoadOptions::new()).unwrap();
        assert_eq!(script.run(RunOptions::new()).output, b"caf\xe9\n");
    }
}
