//! Each language's page opens with a program, and with what that prints.

use crate::scratch::Scratch;
use crate::support::{MODE_FLAGS, repository};

#[test]
fn each_page_opens_with_a_program_that_prints_what_the_page_says() {
    for (page, ending) in [
        ("tofu", "tofu"),
        ("turtel", "turtel"),
        ("tbi", "tbi"),
        ("puffin", "puffin"),
        ("cfa", "lua"),
    ] {
        let text = std::fs::read_to_string(repository(&format!("docs/languages/{page}.md")));
        let text = text.unwrap();
        let (opening, _) = text.split_once("\n## ").unwrap();
        let block = |language: &str| {
            let (_, rest) = opening.split_once(&format!("```{language}\n")).expect(page);
            rest.split_once("```").expect(page).0
        };
        let name = format!("opening.{ending}");
        let scratch = Scratch::with(&[(&name, block(ending))]);
        scratch.run(&["check", "--strict", &name]).assert(0, "", "");
        for mode in MODE_FLAGS {
            let ended = scratch.run(&[mode, &[&name]].concat());
            ended.assert(0, block("text"), "");
        }
    }
}
