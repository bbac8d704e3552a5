//! The hint for a name that is read and that nothing assigns.

use quintet::{Dialect, LoadOptions, Severity};

use crate::scratch::Scratch;
use crate::support::{files_under, repository};

/// Each hint as `LINE:COLUMN message (help)`.
fn hints(name: &str, source: &str) -> Vec<String> {
    let found = quintet::check(name, source, &LoadOptions::new());
    let hints = found.iter().filter(|it| it.severity == Severity::Hint);
    hints
        .map(|hint| {
            let place = hint.place.as_ref().unwrap();
            let help = hint.help.join("; ");
            format!("{}:{} {} ({help})", place.line, place.column, hint.message)
        })
        .collect()
}

const NONE: [&str; 0] = [];

#[test]
fn each_dialect_offers_the_nearest_name() {
    for (name, source, subject) in [
        ("a.tofu", "int total, 1\nprint \"is $totl\"", "`$totl`"),
        ("a.trl", "total:num:1:\nprint:num:totl:", "the num `totl`"),
        (
            "a.tbi",
            "rg`total`1\nng`x`[rtotl] + 1",
            "the register `totl`",
        ),
        ("a.puffin", "set total, 1\ndo @log($totl)", "`totl`"),
        ("a.cfa", "assign total 1\nexit {totl}", "`totl`"),
        (
            "a.lua",
            "local total = require 'cfa'\nprint(totl)",
            "`totl`",
        ),
    ] {
        let column = source.lines().nth(1).unwrap().find("totl").unwrap() + 1;
        let hint = format!("2:{column} nothing assigns {subject} (did you mean `total`?)");
        assert_eq!(hints(name, source), [hint]);

        let scratch = Scratch::with(&[(name, source)]);
        let checked = scratch.enter(&format!("check {name}"));
        checked.ends(0).says("did you mean `total`?");
        assert!(!scratch.enter(name).stderr.contains("nothing assigns"));
    }
}

#[test]
fn an_error_on_another_line_hides_no_hint() {
    for (name, source) in [
        ("a.tofu", "int 5\nprint $who"),
        ("a.trl", "add:1:\nprint:str:who:"),
        ("a.tbi", "xx`1\nmv`who`stdout"),
        ("a.puffin", "do (\ndo who"),
        ("a.cfa", "assign\nexit who"),
    ] {
        let found = hints(name, source);
        assert!(
            matches!(&found[..], [only] if only.starts_with("2:")),
            "{name}: {found:?}"
        );
    }
}

#[test]
fn a_name_that_a_faulty_line_may_assign_gets_none() {
    for (name, source) in [
        ("a.tofu", "strng who, Ada\nprint $who"),
        ("a.tofu", "string who Ada\nprint $who"),
        ("a.trl", "who:stir:Ada:\nprint:str:who:"),
        ("a.trl", "@include missing.trl\nprint:str:who:"),
        ("a.tbi", "gr`who`Ada\nmv`who`stdout"),
        ("a.puffin", "ste who, 1\ndo who"),
        ("a.cfa", "asign who 1\nexit who"),
    ] {
        assert_eq!(hints(name, source), NONE, "{source}");
    }
}

#[test]
fn a_change_to_a_variable_does_not_assign_it() {
    for (name, source) in [
        ("a.tofu", "arradd list, 1"),
        ("a.trl", "add:count:1:"),
        ("a.puffin", "add list, 1"),
        ("a.puffin", "set point.x, 1"),
    ] {
        assert_eq!(hints(name, source).len(), 1, "{source}");
    }
}

#[test]
fn what_the_language_assigns_gets_none() {
    for (name, source) in [
        ("a.tofu", "print $0"),
        ("a.trl", "print:str:__newline:"),
        ("a.tbi", "ra`line`x\ngt`line`STDOUT"),
        ("a.puffin", "for i, 0, @size($arg):\n  do $"),
        (
            "a.cfa",
            "call r f 1\n== function f ==\nfunction_return {arg 1}",
        ),
    ] {
        assert_eq!(hints(name, source), NONE, "{source}");
    }
}

#[test]
fn turtel_points_to_the_same_name_under_another_type() {
    assert_eq!(
        hints("a.trl", "a:str:5:\nprint:num:a:"),
        ["2:11 nothing assigns the num `a` (the str `a` is another variable)"]
    );
}

#[test]
fn a_macro_that_never_runs_may_read_another_scripts_variables() {
    let library = "@defmacro show\nprint:num:total:\n@endmacro\n";
    assert_eq!(hints("a.trl", library), NONE);
    assert_eq!(
        hints("a.trl", &format!("{library}@run show\n@run show")).len(),
        1
    );
    assert_eq!(hints("a.trl", &format!("{library}totals:num:1:")).len(), 1);
}

#[test]
fn tbi_may_compare_with_a_register_that_stays_empty() {
    assert_eq!(hints("a.tbi", "ri`answer\nif`1`2`answer`nothing\nex"), NONE);
    assert_eq!(
        hints("a.tbi", "ri`answer\nif`1`2`anwser`nothing\nex"),
        ["2:8 nothing assigns the register `anwser` (did you mean `answer`?)"]
    );
}

#[test]
fn cfa_sees_the_variables_of_enclosing_functions_only() {
    let source = "assign outer {function f}\n\
                  == function f ==\nassign inner outer\n\
                  == function fact ==\ncall r fatc inner";
    assert_eq!(
        hints("a.cfa", source),
        [
            "5:8 nothing assigns `fatc` (did you mean `fact`?)",
            "5:13 nothing assigns `inner` ()"
        ]
    );
}

#[test]
fn a_lua_program_follows_luas_scopes() {
    let source = r#"local cfa <const> = require "cfa.cfa"
local a, b = a, 1.e3 -- hidden
do local inner = {key = b, [b] = 0x1p-2; "x"..b} end
for i, v in ipairs(arg) do print(i, v, inner) end
function cfa.go:fast(n, ...) return self, n, late, #[[text]] end
repeat local done = b until done
if b then local c elseif c then goto next else late, b.field = 1 end ::next::
local function again() return again(), i end"#;
    let places: Vec<String> = hints("a.lua", source)
        .iter()
        .map(|hint| hint.replace("nothing assigns ", ""))
        .collect();
    assert_eq!(
        places,
        [
            "2:14 `a` ()",
            "4:40 `inner` ()",
            "7:26 `c` ()",
            "8:40 `i` ()"
        ]
    );
}

#[test]
fn a_lua_global_may_come_from_another_file() {
    assert_eq!(hints("a.lua", "require 'cfa'\nprint(limit)").len(), 1);
    assert_eq!(
        hints("a.lua", "require 'cfa'\nrequire 'settings'\nprint(limit)"),
        NONE
    );
    assert_eq!(hints("module.lua", "print(limit)"), NONE);
}

#[test]
fn each_puffin_script_has_its_own_variables() {
    let scratch = Scratch::with(&[
        ("main.puffin", "set total, 1\ndo @run_script(\"show\", 2)"),
        ("show.puffin", "do @log($total)"),
    ]);
    let checked = scratch.enter("check main.puffin");
    checked
        .ends(0)
        .says("show.puffin:1")
        .says("nothing assigns `total`");
}

#[test]
fn no_kernel_gets_one() {
    let files = files_under(&repository("benches"));
    let is_script = |file: &&std::path::PathBuf| {
        Dialect::from_path(file).is_some_and(|dialect| dialect != Dialect::Cartridge)
    };
    let scripts: Vec<_> = files.iter().filter(is_script).collect();
    assert!(scripts.len() > 50);
    for script in scripts {
        let found = quintet::check_file(script, &LoadOptions::new());
        let hint = found
            .iter()
            .find(|it| it.message.starts_with("nothing assigns"));
        assert_eq!(hint, None);
    }
}
