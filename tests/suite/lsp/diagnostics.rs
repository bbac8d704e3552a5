//! Diagnostics while typing, and quick fixes.

use serde_json::{Value, json};

use super::SAMPLES;
use super::client::{Client, items};

/// Each as `SEVERITY LINE marked text`.
fn marks(client: &mut Client, name: &str) -> Vec<String> {
    let diagnostics = client.diagnostics(name);
    let show = |diagnostic: &Value| {
        let range = &diagnostic["range"];
        let line = range["start"]["line"].as_u64().unwrap() + 1;
        format!(
            "{} {line} {}",
            diagnostic["severity"],
            client.text_in(name, range)
        )
    };
    diagnostics.iter().map(show).collect()
}

fn fixes(client: &mut Client, name: &str, context: &str) -> Vec<Value> {
    let cursor = client.at(name, context);
    let range = json!({ "start": cursor["position"], "end": cursor["position"] });
    let params = json!({ "textDocument": cursor["textDocument"], "range": range, "context": { "diagnostics": [] } });
    items(&client.result("textDocument/codeAction", params)).to_vec()
}

const NONE: [&str; 0] = [];

#[test]
fn a_typo_is_marked_and_mended_in_every_form_of_file() {
    for (name, sample, _) in SAMPLES {
        for text in [
            sample.to_owned(),
            format!("\u{feff}{}", sample.replace('\n', "\r\n")),
        ] {
            let mut client = Client::with(&[(name, &text)]);
            assert_eq!(marks(&mut client, name), NONE, "{name}");

            let after_emoji = &text[text.find('é').unwrap()..];
            let typed = &after_emoji[..after_emoji.find("total").unwrap() + "total".len()];
            let typed = if name == "a.tofu" { "$total" } else { typed };
            client.replace(name, typed, &typed.replace("total", "totl"));
            assert_eq!(marks(&mut client, name), ["4 3 totl"], "{name}");

            let fixes = fixes(&mut client, name, "|totl");
            assert_eq!(client.edited(&fixes[0]["edit"])[name], text);
            client.replace(name, "totl", "total");
            assert_eq!(marks(&mut client, name), NONE, "{name}");
        }
    }
}

#[test]
fn they_come_unasked_with_the_version_and_the_help() {
    let mut client = Client::with(&[("a.tofu", "\u{feff}prnt hi\nint 5")]);
    let published = client.receive();
    assert_eq!(published["params"]["version"], 1);
    let message = published["params"]["diagnostics"][0]["message"].to_string();
    assert!(message.contains("did you mean `print`?"), "{message}");
    assert_eq!(marks(&mut client, "a.tofu"), ["2 1 prnt", "1 2 5"]);
    client.close("a.tofu");
    assert_eq!(marks(&mut client, "a.tofu"), NONE);
}

#[test]
fn a_change_may_send_the_whole_text() {
    let mut client = Client::with(&[("a.puffin", "do (")]);
    assert_eq!(marks(&mut client, "a.puffin").len(), 1);
    let mut document = client.document("a.puffin");
    document["version"] = 2.into();
    let changes = [json!({ "text": "do 1" })];
    client.notify(
        "textDocument/didChange",
        json!({ "textDocument": document, "contentChanges": changes }),
    );
    assert_eq!(marks(&mut client, "a.puffin"), NONE);
}

#[test]
fn one_fix_renumbers_all_of_tbis_blocks() {
    let text = "rg`a`1\r\nlp`1`2\r\n  brk\r\nlp`3`4\r\n  brk\r\n";
    let mut client = Client::with(&[("a.tbi", text)]);
    client.replace("a.tbi", "rg", "su\r\nrg");
    let fixes = fixes(&mut client, "a.tbi", "lp`|3");
    assert_eq!(fixes[0]["isPreferred"], true);
    assert_eq!(
        client.edited(&fixes[0]["edit"])["a.tbi"],
        "su\r\nrg`a`1\r\nlp`2`3\r\n  brk\r\nlp`4`5\r\n  brk\r\n"
    );
}

#[test]
fn an_included_file_is_read_from_the_editor_while_it_is_open() {
    let library = "@defmacro show\nprint:num:n:\n@endmacro\nadd:1:\n";
    let name = "lib é [1].trl";
    let main = format!("n:num:1:\n@include {name}\n@run show\n");
    let mut client = Client::with(&[("main.trl", &main), (name, library)]);
    assert_eq!(marks(&mut client, name), ["1 4 add:1:"]);

    client.open(name, library);
    client.replace(name, "add:1:", "add:n:1:");
    assert_eq!(marks(&mut client, name), NONE);
    client.replace(name, "show", "tell");
    assert_eq!(marks(&mut client, "main.trl"), ["1 3 @run show"]);
    client.close(name);
    assert_eq!(marks(&mut client, "main.trl"), NONE);
}

#[test]
fn a_missing_script_is_looked_for_again_at_a_save() {
    let mut client = Client::with(&[("a.puffin", "do @run_script(\"b\", 1)")]);
    assert_eq!(marks(&mut client, "a.puffin"), ["1 1 \"b\""]);
    client.scratch.write("b.puffin", "return 1");
    client.notify(
        "textDocument/didSave",
        json!({ "textDocument": client.document("b.puffin") }),
    );
    assert_eq!(marks(&mut client, "a.puffin"), NONE);
}

#[test]
fn a_file_with_no_ending_keeps_its_dialect_through_an_error() {
    let mut client = Client::with(&[("tool", "#!/usr/bin/env quintet\nset n, 1\ndo @log($n)\n")]);
    assert_eq!(marks(&mut client, "tool"), NONE);
    client.replace("tool", "set n, 1", "set n, 1 + ]");
    assert_eq!(marks(&mut client, "tool"), ["1 2 ]"]);
    client.open_as("new", "tbi", "xx`1");
    assert_eq!(marks(&mut client, "new"), ["1 1 xx"]);
}

#[test]
fn the_languages_options_hold() {
    let mut client = Client::spawn(&[], &["--separator", ";"]).initialized();
    client.open("a.trl", "win_draw;0;0;0;0;blue;");
    assert_eq!(marks(&mut client, "a.trl"), ["4 1 blue"]);
}

#[test]
fn a_problem_in_a_cartridges_script_names_its_line() {
    let game = crate::cartridge::of_scripts(&[("_init", ""), ("_update", "do 1\ndo (")]);
    let mut client = Client::with(&[("game.json", &game)]);
    let message = client.diagnostics("game.json")[0]["message"].to_string();
    assert!(message.contains("game.json#_update:2"), "{message}");
}

#[test]
fn a_flood_of_hints_hides_no_error() {
    let text = "print $nobody\n".repeat(1500) + "int 5";
    let diagnostics = Client::with(&[("a.tofu", &text)]).diagnostics("a.tofu");
    assert_eq!(
        (diagnostics.len(), &diagnostics[0]["severity"]),
        (1000, &json!(1))
    );
}
