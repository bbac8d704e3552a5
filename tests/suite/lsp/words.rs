//! Hover, completion and semantic tokens.

use serde_json::{Value, json};

use super::client::{Client, items};
use crate::scratch::Scratch;
use crate::support::repository;

/// `marked` is a whole file, with a `|` at the cursor.
fn ask(method: &str, name: &str, marked: &str) -> (Client, Value) {
    let mut client = Client::with(&[(name, &marked.replace('|', ""))]);
    let answer = client.ask(method, name, marked);
    (client, answer)
}

fn hover(name: &str, marked: &str) -> String {
    let (_, hover) = ask("hover", name, marked);
    hover["contents"]["value"]
        .as_str()
        .unwrap_or_default()
        .to_owned()
}

fn completions(name: &str, marked: &str) -> Vec<Value> {
    items(&ask("completion", name, marked).1["items"]).to_vec()
}

fn labels(name: &str, marked: &str) -> Vec<String> {
    let label = |item: &Value| item["label"].as_str().unwrap().to_owned();
    completions(name, marked).iter().map(label).collect()
}

#[test]
fn hover_shows_the_row_of_the_languages_page() {
    for (name, marked, page, form) in [
        ("a.tofu", "arr|len a, n", "tofu", "`arrlen NAME, TARGET`"),
        (
            "a.tofu",
            "if a |exists",
            "tofu",
            "`A exists`, `A`, `A !exists`",
        ),
        ("a.trl", "|exit:", "turtel", "`exit:`"),
        ("a.tbi", "r|c`a", "tbi", "`` rc`TO`FROM ``"),
        ("a.puffin", "do ] @ab|s(", "puffin", "`@abs(n)`"),
        (
            "a.cfa",
            "7: |call_less print",
            "cfa",
            "`call_less LUA_FUNCTION ARG…`",
        ),
        ("a.lua", "cfa.ex|it(1)", "cfa", "`cfa.exit(e)`"),
    ] {
        let page =
            std::fs::read_to_string(repository(&format!("docs/languages/{page}.md"))).unwrap();
        let start = format!("| {form} | ");
        let row = page
            .lines()
            .find_map(|line| line.strip_prefix(&start))
            .unwrap();
        let entry = format!("{form}\n\n{}", row.strip_suffix(" |").unwrap());
        let shown = hover(name, marked);
        assert!(shown.starts_with(&entry), "{shown}");
    }
    assert_eq!(hover("a.tofu", "print |print"), "");
}

/// The completions come from the parsers' own tables.
#[test]
fn every_word_that_a_parser_knows_has_a_row() {
    for (name, marked, at_least) in [
        ("a.tofu", "|", 30),
        ("a.tofu", "if a |", 10),
        ("a.trl", "|", 22),
        ("a.tbi", "|", 16),
        ("a.tbi", "ng`a`|", 9),
        ("a.puffin", "|", 10),
        ("a.puffin", "do @|", 15),
        ("a.cfa", "|", 10),
    ] {
        let mut words = completions(name, marked);
        words.retain(|item| item["label"] != "__newline");
        assert!(words.len() >= at_least, "{name} {marked}");
        for word in words {
            let entry = word["documentation"]["value"].as_str().unwrap_or_default();
            let meaning = entry.split_once("\n\n").map_or("", |(_, meaning)| meaning);
            let says_something = !meaning.trim().is_empty() && !meaning.contains("see below");
            assert!(says_something && !meaning.contains("]("), "{name}: {word}");
        }
    }
}

#[test]
fn the_builders_page_lists_exactly_its_functions() {
    let program = "for name in pairs(require 'cfa') do print('cfa.' .. name) end";
    let printed = Scratch::with(&[("a.lua", program)])
        .enter("a.lua")
        .ends(0)
        .stdout;
    let is_for_listings = |name: &&str| matches!(*name, "cfa.functions" | "cfa.disassembler");
    let mut functions: Vec<&str> = printed
        .lines()
        .filter(|name| !is_for_listings(name))
        .collect();
    functions.sort_unstable();
    assert_eq!(labels("a.lua", "cfa.|"), functions);
}

#[test]
fn hover_in_tbi_gives_the_instructions_number() {
    assert!(hover("a.tbi", "su\n# note\n\nxx\n  |ex").ends_with("This is instruction 2."));
    assert_eq!(
        hover("a.tbi", "su\nrg`a`some |text"),
        "This is instruction 1."
    );
    assert_eq!(hover("a.tbi", "su\n# |note"), "");
}

#[test]
fn hover_on_a_name_shows_where_it_is_assigned() {
    assert_eq!(
        hover("a.trl", "\nn:num:5:\nprint:num:|n:"),
        "num `n`, first assigned on line 2:\n\n`n:num:5:`"
    );
    assert!(hover("a.tbi", "rg`a`1\ndl`|a").contains("`` rg`a`1 ``"));
    assert_eq!(
        hover("a.puffin", "do $|x"),
        "variable `x`, which nothing assigns"
    );
}

#[test]
fn completion_offers_what_fits_the_place() {
    let tofu = "int count, 1\nfunction greet\nend\n";
    let turtel = "n:num:1:\ns:str:a:\ngototag:top:\n@defmacro m\n@endmacro\n";
    let tbi = "rg`sum`1\nmv`sum`notes\n";
    let cfa = "== function f ==\nassign a 1\n== function g ==\nassign b 1\n== function h ==\n";
    for (name, above, line, offered) in [
        ("a.tofu", tofu, "print hi $co|", "count"),
        ("a.tofu", tofu, "call |", "greet"),
        ("a.tofu", tofu, "color |", "text background"),
        ("a.tofu", tofu, "# |", ""),
        ("a.trl", turtel, "print:|", "num str tof"),
        ("a.trl", turtel, "print:str:|", "__newline s"),
        ("a.trl", turtel, "add:|", "n"),
        ("a.trl", turtel, "if:n:eq:1:t|", "top"),
        ("a.trl", turtel, "@run |", "m"),
        ("a.tbi", tbi, "rg`su|`1", "sum"),
        ("a.tbi", tbi, "ng`sum`1 + [r|", "sum"),
        ("a.tbi", tbi, "gt`sum`|", "stdout notes"),
        ("a.puffin", "set total, 1\n", "do @log($t|", "arg total"),
        ("a.puffin", "set total, 1\n", "do \"$t|", ""),
        ("a.cfa", cfa, "exit |", "nil true false f g h a"),
        ("a.cfa", cfa, "exit {function |", "f g h"),
    ] {
        assert_eq!(
            labels(name, &format!("{above}{line}")).join(" "),
            offered,
            "{line}"
        );
    }
    assert!(labels("a.cfa", "call_more r math.|").contains(&"math.floor".to_owned()));
    let in_lua = labels("a.lua", "local outer\ndo local inner end\nprint(|");
    assert!(in_lua.contains(&"outer".to_owned()) && !in_lua.contains(&"inner".to_owned()));
}

#[test]
fn a_completion_replaces_what_was_typed_of_it() {
    let (client, list) = ask("completion", "a.puffin", "do \"😀\" + @lo|");
    let edit = &list["items"][0]["textEdit"];
    assert_eq!(client.text_in("a.puffin", &edit["range"]), "@lo");
    assert_eq!(edit["newText"], "@log");

    let many: String = (0..600).map(|n| format!("int v{n}, 1\n")).collect();
    let (_, list) = ask("completion", "a.tofu", &format!("{many}print $v59|"));
    assert_eq!(
        (items(&list["items"]).len(), &list["isIncomplete"]),
        (11, &json!(true))
    );
}

/// Each token as `type(text)`.
fn tokens(name: &str, text: &str) -> String {
    let mut client = Client::with(&[(name, text)]);
    let answer = client.ask_about_file("semanticTokens/full", name);
    let numbers: Vec<u64> = serde_json::from_value(answer["data"].clone()).unwrap();
    let types = &client.capabilities["semanticTokensProvider"]["legend"]["tokenTypes"];
    let mut line = 0;
    let mut start = 0;
    let mut shown = Vec::new();
    for token in numbers.chunks(5) {
        line += token[0];
        start = token[1] + if token[0] == 0 { start } else { 0 };
        let end = json!({ "line": line, "character": start + token[2] });
        let range = json!({ "start": { "line": line, "character": start }, "end": end });
        let of_type = types[token[3] as usize].as_str().unwrap();
        shown.push(format!("{of_type}({})", client.text_in(name, &range)));
    }
    shown.join(" ")
}

#[test]
fn semantic_tokens_colour_each_dialect_past_its_errors() {
    for (name, text, expected) in [
        (
            "a.tofu",
            "\u{feff}int n, 5\r\n// é\r\nprint 😀 $n!\r\nif n >\r\ncall f",
            "keyword(int) variable(n) number(5) comment(// é) keyword(print) string(😀 ) \
             variable($n) string(!) keyword(if) variable(n) operator(>) keyword(call) function(f)",
        ),
        (
            "a.trl",
            "s:str:😀:x: note\nif:1:lt:n:t:\n@run m",
            "variable(s) type(str) string(😀:x) comment(note) keyword(if) number(1) operator(lt) \
             variable(n) namespace(t) keyword(@run) macro(m)",
        ),
        (
            "a.tbi",
            "rg`é`😀\nng`a`abs([ré]) * 2`note\nlp`9`x",
            "keyword(rg) variable(é) string(😀) keyword(ng) variable(a) function(abs) variable(é) \
             operator(*) number(2) comment(note) keyword(lp) number(9) number(x)",
        ),
        (
            "a.puffin",
            "set a.b, ) @log(\"😀\", {k: $a}, null) # note",
            "keyword(set) variable(a) property(b) function(@log) string(\"😀\") property(k) \
             variable($a) enumMember(null) comment(# note)",
        ),
        (
            "a.cfa",
            "= function f =\n1: call_more {r} math.abs '😀' (not 2) -- note",
            "keyword(function) function(f) comment(1:) keyword(call_more) variable(r) \
             function(math.abs) string('😀') operator(not) number(2) comment(-- note)",
        ),
        (
            "a.lua",
            "local s = [[😀\nx]] .. cfa.var(1.5) -- note",
            "keyword(local) variable(s) string([[😀) string(x]]) operator(..) variable(cfa) \
             function(.var) number(1.5) comment(-- note)",
        ),
    ] {
        assert_eq!(tokens(name, text), expected);
    }
}
