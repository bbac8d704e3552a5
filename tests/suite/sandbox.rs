//! `--sandbox` and Lua. Includes, `exec`, `srun` and `--files` are tested with their dialects.

use crate::scratch::Scratch;
use crate::support::MODE_FLAGS;

fn folder(script: (&str, &str)) -> Scratch {
    Scratch::with(&[script, ("secret.lua", "return 'hidden words'")])
}

#[test]
fn each_way_to_a_file_or_a_process_is_an_error_that_works_without_the_sandbox() {
    for attempt in [
        "io.open 'secret.lua'",
        "io.open('new', 'w')",
        "io.lines 'secret.lua'",
        "io.input 'secret.lua'",
        "io.output 'new'",
        "io.output(7)",
        "io.tmpfile()",
        "io.popen 'echo > new'",
        "os.execute 'echo > new'",
        "os.remove 'secret.lua'",
        "os.rename('secret.lua', 'new')",
        "os.remove(os.tmpname())",
        "dofile 'secret.lua'",
        "loadfile 'secret.lua'",
        "require 'secret'",
        "package.searchpath('secret', './?.lua')",
        "package.loaded.io.open 'secret.lua'",
        "require('os').remove 'secret.lua'",
        "load('io.open \"secret.lua\"')()",
        "assert(load(string.dump(function() end)))",
        "assert(load(string.dump(function() end), 'chunk', 'b'))",
        "local cfa = require 'cfa' cfa.call_once_or_less(io.open, 'new', 'w') cfa.run 'a'",
        "require('cfa.save_systems.basic_lua').save('new', {state = '00'})",
        "require('cfa').run('new', require 'cfa.save_systems.basic_lua')",
    ] {
        let scratch = folder(("a.lua", attempt));
        let ended = scratch.run(&["--sandbox", "a.lua"]);
        assert!(
            matches!(ended.status, Some(1 | 2)) && ended.stderr.contains("--sandbox"),
            "{attempt}: {ended:#?}"
        );
        assert!(ended.stderr.contains("a.lua:1:"), "{attempt}: {ended:#?}");
        assert_eq!(scratch.names(), ["a.lua", "secret.lua"], "{attempt}");
        assert_eq!(scratch.run(&["a.lua"]).status, Some(0), "{attempt}");
    }
}

#[test]
fn a_listing_is_refused_at_the_instruction_that_tries() {
    for call in ["os.execute 'echo > new'", "io.open 'new' 'w'"] {
        let scratch = folder((
            "a.cfa",
            &format!("call_less print 'before'\ncall_less {call}"),
        ));
        for mode in MODE_FLAGS {
            let ended = scratch.run(&[mode, &["--sandbox", "a.cfa"]].concat());
            ended.assert(1, "before\n", "--sandbox");
            assert!(ended.stderr.contains("a.cfa:2:"), "{ended:#?}");
        }
        assert_eq!(scratch.names(), ["a.cfa", "secret.lua"]);
    }
}

#[test]
fn there_is_no_debug_library_and_no_c_module_with_or_without_it() {
    let source =
        "print(debug, (pcall(require, 'debug')), (pcall(package.loadlib, 'libc.so.6', '*')))";
    let scratch = folder(("a.lua", source));
    scratch.run(&["a.lua"]).assert(0, "nil\tfalse\tfalse\n", "");
    scratch
        .run(&["--sandbox", "a.lua"])
        .assert(0, "nil\tfalse\tfalse\n", "");
}

#[test]
fn a_message_shows_no_line_of_a_file_that_a_chunk_is_named_after() {
    let ended =
        folder(("a.lua", "load('error \"oh\"', '@secret.lua')()")).run(&["--sandbox", "a.lua"]);
    ended.assert(2, "", "oh");
    assert!(!ended.stderr.contains("hidden words"), "{ended:#?}");
}

#[test]
fn the_standard_streams_and_the_files_that_options_name_still_work() {
    let library = "function echo() for line in io.lines() do io.output():write(load('return ' .. line)(), '\\n') end end";
    let scratch = Scratch::with(&[
        ("a.cfa", "call_more _ echo\ncall_less os.exit 7"),
        ("lib.lua", library),
    ]);
    scratch
        .shell(r#"echo 6*7 | "$quintet" --sandbox --lua lib.lua --state a.state a.cfa"#)
        .assert(7, "42\n", "");
    assert_eq!(scratch.names(), ["a.cfa", "a.state", "lib.lua"]);
}
