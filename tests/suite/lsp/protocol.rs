//! The life cycle, malformed messages, and texts of any content.

use quintet::Dialect;
use serde_json::{Value, json};

use super::client::{Client, position_of};
use crate::fuzz::{Mutator, samples};
use crate::random::{Random, setting};
use crate::scratch::Scratch;

fn error_code(response: &Value) -> i64 {
    response["error"]["code"]
        .as_i64()
        .unwrap_or_else(|| panic!("{response}"))
}

#[test]
fn it_ends_well_only_after_a_shutdown() {
    let mut client = Client::spawn(&[], &[]);
    assert_eq!(error_code(&client.request("shutdown", Value::Null)), -32002);
    let mut client = client.initialized();
    assert_eq!(client.result("shutdown", Value::Null), Value::Null);
    assert_eq!(
        error_code(&client.request("textDocument/hover", json!({}))),
        -32600
    );
    client.notify("exit", Value::Null);
    assert_eq!(client.finish(), Some(0));

    let mut client = Client::spawn(&[], &[]).initialized();
    client.notify("exit", Value::Null);
    assert_eq!(client.finish(), Some(1));
    assert_eq!(Client::spawn(&[], &[]).initialized().finish(), Some(1));
}

#[test]
fn a_file_named_lsp_runs_only_without_stdio() {
    let files = [("lsp", "print it ran")];
    Scratch::with(&files).enter("lsp").ends(0).prints("it ran");
    let client = Client::spawn(&files, &[]).initialized();
    assert_eq!(client.capabilities["hoverProvider"], true);
    Scratch::with(&[]).enter("lsp").ends(2).says("--stdio");
}

#[test]
fn a_malformed_message_gets_an_error_and_the_server_goes_on() {
    let mut client = Client::with(&[("a.tofu", "print hi")]);
    for (body, code, id) in [
        (&b"{\"jsonrpc\": "[..], -32700, json!(null)),
        (b"\xff\xfe", -32700, json!(null)),
        (b"", -32700, json!(null)),
        (b"[1, 2]", -32600, json!(null)),
        (br#"{"id": 70, "method": 5}"#, -32600, json!(70)),
        (br#"{"id": 1.5, "method": "shutdown"}"#, -32600, json!(1.5)),
        (br#"{"id": "x", "method": "none"}"#, -32601, json!("x")),
        (
            br#"{"id": 71, "method": "textDocument/hover", "params": 3}"#,
            -32602,
            json!(71),
        ),
    ] {
        client.send_body(body);
        let response = client.response();
        assert_eq!((error_code(&response), &response["id"]), (code, &id));
    }
    for header in ["Content-Length: many", "Content-Length: 99999999999999"] {
        client.send_bytes(format!("{header}\r\n\r\n{{}}").as_bytes());
        assert_eq!(error_code(&client.response()), -32700);
    }
    client.send_bytes(b"no header\n\n");
    client.notify("textDocument/didChange", json!({ "textDocument": 1 }));
    client.notify("$/cancelRequest", json!({ "id": 1 }));
    assert!(client.ask("hover", "a.tofu", "|print").is_object());
    assert_eq!(client.log.len(), 1);
}

#[test]
fn a_place_outside_any_text_has_no_answer() {
    let mut client = Client::with(&[("a.tofu", "print hi")]);
    let far = json!({ "line": u32::MAX, "character": u32::MAX });
    for name in ["a.tofu", "closed.tofu"] {
        let params = json!({ "textDocument": client.document(name), "position": far });
        assert_eq!(client.result("textDocument/hover", params), Value::Null);
    }
}

#[test]
fn nothing_of_a_script_runs() {
    let touch = "io.open('ran', 'w'):close()";
    let program = format!("require 'cfa'\n{touch}");
    let mut client =
        Client::spawn(&[("library.lua", touch)], &["--lua", "library.lua"]).initialized();
    for (name, text) in [
        ("a.lua", &*program),
        ("a.cfa", "call_less io.open 'ran' 'w'"),
        ("a.tofu", "exec touch ran"),
        ("a.trl", "c:str:touch ran:\nsrun:c:"),
    ] {
        client.open(name, text);
        assert_eq!(client.diagnostics(name), [] as [Value; 0]);
    }
    assert_eq!(client.scratch.names(), ["library.lua"]);
}

#[test]
fn an_include_cannot_read_the_servers_input() {
    let mut client = Client::with(&[("a.trl", "@include /dev/stdin")]);
    let message = client.diagnostics("a.trl")[0]["message"].to_string();
    assert!(message.contains("no ordinary file"), "{message}");
}

#[test]
fn no_text_makes_a_request_fail() {
    let mut client = Client::spawn(&[], &["--sandbox"]).initialized();
    for &dialect in Dialect::ALL {
        let samples = samples(dialect);
        let mut mutator = Mutator {
            random: Random::seeded(),
            samples: &samples,
        };
        for round in 0..setting("QUINTET_MUTANTS", 600) as usize / 6 {
            let text = String::from_utf8_lossy(&mutator.next()).into_owned();
            client.open_as("mutant", dialect.name(), &text);
            let document = client.document("mutant");
            for step in 1..=4 {
                let offset = text.floor_char_boundary(step * (round + 1) * 37 % (text.len() + 1));
                let position = position_of(&text, offset);
                let params = json!({
                    "textDocument": document,
                    "position": position,
                    "range": { "start": position, "end": position },
                    "context": { "includeDeclaration": true, "diagnostics": [], "triggerKind": 1 },
                    "newName": "other",
                });
                let methods = "hover completion definition references documentHighlight rename \
                               codeAction documentSymbol semanticTokens/full";
                for method in methods.split(' ') {
                    let response =
                        client.request(&format!("textDocument/{method}"), params.clone());
                    let is_refused_rename =
                        method == "rename" && response["error"]["code"] == -32803;
                    let is_answered = response.get("result").is_some() || is_refused_rename;
                    assert!(
                        is_answered,
                        "{dialect} {method} at {offset} of {text:?}: {response}"
                    );
                }
            }
            assert!(
                client.log.is_empty(),
                "{dialect} {text:?}: {:?}",
                client.log
            );
        }
    }
}
