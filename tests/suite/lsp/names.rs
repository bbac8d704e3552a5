//! Definitions, references, renaming and the outline.

use quintet::Dialect;
use serde_json::{Value, json};

use super::SAMPLES;
use super::client::{Client, items};
use crate::support::{files_under, repository};

fn places(client: &mut Client, method: &str, name: &str, context: &str) -> Vec<String> {
    let locations = client.ask(method, name, context);
    client.places(&locations)
}

fn rename(client: &mut Client, name: &str, context: &str, new_name: &str) -> Value {
    let mut params = client.at(name, context);
    params["newName"] = new_name.into();
    client.request("textDocument/rename", params)
}

/// The cursor on the first `total` of a sample's second line.
fn at_definition(text: &str) -> String {
    let start = text.find('\n').unwrap();
    let end = start + text[start..].find("total").unwrap();
    format!("{}|total", &text[start..end])
}

#[test]
fn a_variable_is_followed_in_each_dialect_with_or_without_an_error() {
    for (name, sample, count) in SAMPLES {
        let broken = format!("\u{feff}{}if (\r\n", sample.replace('\n', "\r\n"));
        for text in [sample, &broken] {
            let mut client = Client::with(&[(name, text)]);
            let cursor = at_definition(text);
            let references = client.ask("references", name, &cursor);
            let found = client.places(&references);
            assert_eq!(found.len(), count, "{found:?}");
            assert!(
                found.iter().all(|place| place.ends_with(" total")),
                "{found:?}"
            );
            assert_eq!(
                items(&client.ask("documentHighlight", name, &cursor)).len(),
                count
            );

            let mut on_last = client.at(name, &cursor);
            on_last["position"] = references[count - 1]["range"]["start"].clone();
            let definition = client.result("textDocument/definition", on_last.clone());
            assert_eq!(client.places(&definition), [format!("{name}:2 total")]);
            on_last["context"]["includeDeclaration"] = false.into();
            assert_eq!(
                items(&client.result("textDocument/references", on_last)).len(),
                count - 1
            );

            let edit = rename(&mut client, name, &cursor, "sum");
            let renamed = &client.edited(&edit["result"])[name];
            assert_eq!(renamed.matches("sum").count(), count, "{renamed}");
            assert_eq!(renamed.replace("sum", "total"), text);
        }
    }
}

fn name_ranges(outline: &Value) -> Vec<&Value> {
    let mut ranges = Vec::new();
    for symbol in items(outline) {
        ranges.push(&symbol["selectionRange"]);
        ranges.extend(symbol.get("children").into_iter().flat_map(name_ranges));
    }
    ranges
}

/// A use that the table missed would keep its old name, and change the output.
#[test]
fn each_example_prints_the_same_with_all_its_names_changed() {
    let mut renamed = 0;
    for script in files_under(&repository("examples")) {
        if Dialect::from_path(&script).is_none_or(|dialect| dialect == Dialect::Cartridge) {
            continue;
        }
        let name = script.file_name().unwrap().to_str().unwrap();
        let mut client = Client::with(&[(name, &std::fs::read_to_string(&script).unwrap())]);
        for position in 0.. {
            let outline = client.ask_about_file("documentSymbol", name);
            let Some(range) = name_ranges(&outline).into_iter().nth(position) else {
                break;
            };
            let params = json!({
                "textDocument": client.document(name),
                "position": range["start"],
                "newName": format!("renamed{position}"),
            });
            let edit = client.result("textDocument/rename", params);
            client.open(name, &client.edited(&edit)[name]);
            renamed += 1;
        }
        client.scratch.write(name, &client.texts[name]);
        let beside = |ending| std::fs::read_to_string(script.with_extension(ending));
        let line = format!("--seed 1 --canvas canvas.png {name}");
        let ended = client
            .scratch
            .feed(&line, &beside("in").unwrap_or_default());
        assert_eq!(ended.ends(0).stdout, beside("out").unwrap(), "{name}");
    }
    assert!(renamed > 200, "{renamed}");
}

#[test]
fn a_name_after_a_lines_error_is_renamed_too() {
    let mut client = Client::with(&[("a.puffin", "set n, 1\ndo 1 + ] $n \"n\" # n")]);
    let edit = rename(&mut client, "a.puffin", "set |n", "$m");
    assert_eq!(
        client.edited(&edit["result"])["a.puffin"],
        "set m, 1\ndo 1 + ] $m \"n\" # n"
    );
}

#[test]
fn a_rename_that_would_change_the_meaning_is_refused() {
    for (name, text, cursor, new_name, cause) in [
        ("a.tofu", "int a, 1\nint b, 2", "|a,", "b", "already"),
        (
            "a.tofu",
            "int a, 1\nprint done",
            "|a,",
            "done",
            "something else",
        ),
        (
            "a.tofu",
            "int a, 1\nprint $a.txt",
            "|a,",
            "a b",
            "something else",
        ),
        ("a.trl", "a:num:1:", "|a:", "print", "something else"),
        ("a.tbi", "rg`a`1", "`|a", "x`y", "something else"),
        ("a.tbi", "rg`a`1", "`|a", "", "something else"),
        ("a.puffin", "set a, 1", "|a,", "true", "something else"),
        ("a.puffin", "do $arg", "|$arg", "b", "not the script's own"),
        ("a.cfa", "assign a 1", " |a ", "a\nexit", "something else"),
        (
            "a.lua",
            "local a\nlocal b\nprint(a)",
            " |a\n",
            "b",
            "something else",
        ),
    ] {
        let mut client = Client::with(&[(name, text)]);
        let message = rename(&mut client, name, cursor, new_name)["error"]["message"].to_string();
        assert!(message.contains(cause), "{text:?} {new_name:?}: {message}");
    }
    let mut client = Client::with(&[("a.tofu", "print $x")]);
    assert_eq!(client.ask("prepareRename", "a.tofu", "|print"), Value::Null);
    let range = client.ask("prepareRename", "a.tofu", "|$x");
    assert_eq!(client.text_in("a.tofu", &range), "x");
}

#[test]
fn a_call_leads_to_its_function_and_a_jump_to_its_target() {
    let tags = "gototag:t:\nexit:\ngototag:t:\ngoto:t:\n";
    let closures = "assign g {function 2}\ncall r f\n== function 2 (f) ==\nexit\n";
    for (name, text, cursor, target) in [
        (
            "a.tofu",
            "call f\nint f, 1\nfunction f\nend",
            "call |f",
            "3 f",
        ),
        ("a.trl", tags, "goto:|t", "3 t"),
        ("a.tbi", "su\n# no number\n\nex\njmp`1", "`|1", "4 ex"),
        ("a.cfa", closures, "r |f", "3 f"),
        ("a.cfa", closures, "{function |2", "3 f"),
    ] {
        let found = places(
            &mut Client::with(&[(name, text)]),
            "definition",
            name,
            cursor,
        );
        assert_eq!(found, [format!("{name}:{target}")]);
    }
    let mut client = Client::with(&[("a.cfa", closures)]);
    let edit = rename(&mut client, "a.cfa", "(|f)", "h");
    let renamed = closures.replace("r f", "r h").replace("(f)", "(h)");
    assert_eq!(client.edited(&edit["result"])["a.cfa"], renamed);
}

#[test]
fn cfa_keeps_each_functions_variables_apart() {
    let text = "assign shared {function f}\n\
                == function f ==\nassign own shared\n\
                == function g ==\nassign own 2\nexit own\n";
    let mut client = Client::with(&[("a.cfa", text)]);
    let mut references = |cursor| places(&mut client, "references", "a.cfa", cursor);
    assert_eq!(
        references("own |shared"),
        ["a.cfa:1 shared", "a.cfa:3 shared"]
    );
    assert_eq!(references("exit |own"), ["a.cfa:5 own", "a.cfa:6 own"]);
}

#[test]
fn names_are_followed_through_includes() {
    let user = "@include lib.trl\n@run show\n";
    let library = "\u{feff}@defmacro show\r\n@endmacro\r\n";
    let mut client = Client::with(&[("a.trl", user), ("b.trl", user), ("lib.trl", library)]);
    // An editor drops the mark when it reads the file.
    client
        .texts
        .insert("lib.trl".into(), library.replace('\u{feff}', ""));
    assert_eq!(
        places(&mut client, "definition", "a.trl", "|show"),
        ["lib.trl:1 show"]
    );
    assert_eq!(
        places(&mut client, "definition", "a.trl", "|lib"),
        ["lib.trl:1 "]
    );

    client.open("b.trl", user);
    client.open("lib.trl", library);
    let all = ["a.trl:2 show", "b.trl:2 show", "lib.trl:1 show"];
    assert_eq!(places(&mut client, "references", "lib.trl", "|show"), all);
    let edit = rename(&mut client, "a.trl", "|show", "tell");
    let texts = client.edited(&edit["result"]);
    assert_eq!(texts.len(), 3);
    for (name, text) in texts {
        assert_eq!(text, client.texts[&name].replace("show", "tell"));
    }
}

#[test]
fn run_script_leads_to_a_script_with_variables_of_its_own() {
    let main = "set n, @run_script(\"b\", 1)\ndo @run_script(\"b\", $n)";
    let mut client = Client::with(&[("a.puffin", main), ("b.puffin", "set n, 2")]);
    assert_eq!(
        places(&mut client, "definition", "a.puffin", "|b\", $n"),
        ["b.puffin:1 "]
    );
    assert_eq!(
        places(&mut client, "references", "a.puffin", "$|n"),
        ["a.puffin:1 n", "a.puffin:2 n"]
    );
}

#[test]
fn the_outline_nests_names_in_their_functions() {
    fn show(symbols: &Value) -> String {
        let entry =
            |symbol: &Value| match (symbol["name"].as_str().unwrap(), symbol.get("children")) {
                (name, Some(children)) => format!("{name}({})", show(children)),
                (name, None) => name.to_owned(),
            };
        items(symbols)
            .iter()
            .map(entry)
            .collect::<Vec<_>>()
            .join(" ")
    }
    for (name, text, outline) in [
        (
            "a.tofu",
            "int a, 1\nfunction f\nif a\nint b, 2\nendif\nint a, 3\nend\nfunction g\nint c, 1",
            "a f(b) g(c)",
        ),
        (
            "a.trl",
            "@defmacro m\ngototag:t:\n@endmacro\nn:num:1:\nadd:",
            "m(t) n",
        ),
        ("a.tbi", "rg`a`1\nmv`a`notes\nmv`a`stdout\nxx", "a notes"),
        ("a.puffin", "for i, 0, 2:\n  set a, 1\nset a, (", "i a"),
        (
            "a.cfa",
            "== function main ==\nassign a 1\n== function 2 ==\nassign b (",
            "main(a) 2(b)",
        ),
        ("a.lua", "local function f(a) local b end g = 1", "f(a b) g"),
    ] {
        let symbols = Client::with(&[(name, text)]).ask_about_file("documentSymbol", name);
        assert_eq!(show(&symbols), outline);
    }

    let mut plain = Client::spawn(&[], &[]);
    plain.result("initialize", json!({ "capabilities": {} }));
    plain.open("a.tofu", "function f\nint a, 1\nend");
    let symbols = plain.ask_about_file("documentSymbol", "a.tofu");
    assert_eq!(show(&symbols), "f a");
    assert_eq!(
        plain.text_in("a.tofu", &symbols[1]["location"]["range"]),
        "a"
    );
}
