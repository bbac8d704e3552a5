//! The source keeps to what `docs/architecture.md` says of its parts.

mod modules;

use std::collections::{BTreeMap, BTreeSet};

use modules::{Crate, Segments};

use crate::support::repository;

const LIBRARY: &str = "src/lib.rs";
const BINARY: &str = "src/main.rs";
const RUNTIME: &str = "runtime/src/lib.rs";
const DIALECTS: [&str; 5] = ["tofu", "turtel", "tbi", "puffin", "cfa"];

fn read(root: &str) -> Crate {
    Crate::read(&repository(root))
}

/// The cells of each row of the table under a heading of the architecture page.
fn table(heading: &str) -> Vec<Vec<String>> {
    let page = std::fs::read_to_string(repository("docs/architecture.md")).unwrap();
    let lines = page.lines().skip_while(|line| *line != heading);
    let rows = lines
        .skip_while(|line| !line.starts_with('|'))
        .take_while(|line| line.starts_with('|'));
    let cells = |row: &str| row.split('|').skip(1).map(str::to_owned).collect();
    rows.skip(2).map(cells).collect()
}

/// What stands between backticks.
fn quoted(cell: &str) -> impl Iterator<Item = &str> {
    cell.split('`').skip(1).step_by(2)
}

/// For each module, the siblings that it or a module inside it uses. A module and its parent are
/// one unit, and may use each other.
fn sibling_imports(source: &Crate) -> BTreeMap<Segments, BTreeSet<Segments>> {
    let mut imports = BTreeMap::<_, BTreeSet<_>>::new();
    for (user, used) in source.dependencies() {
        if let Some(fork) = user.iter().zip(&used).position(|(a, b)| a != b) {
            imports
                .entry(user[..=fork].to_vec())
                .or_default()
                .insert(used[..=fork].to_vec());
        }
    }
    imports
}

/// Each import between siblings that is part of a circle, as `a::b -> a::c`.
fn circular_imports(source: &Crate) -> Vec<String> {
    let imports = sibling_imports(source);
    let reaches = |start: &Segments, goal: &Segments| {
        let mut seen = BTreeSet::new();
        let mut pending = vec![start];
        while let Some(module) = pending.pop() {
            if seen.insert(module) {
                pending.extend(imports.get(module).into_iter().flatten());
            }
        }
        seen.contains(goal)
    };
    let mut circular = Vec::new();
    for (user, siblings) in &imports {
        for used in siblings.iter().filter(|used| reaches(used, user)) {
            circular.push(format!("{} -> {}", user.join("::"), used.join("::")));
        }
    }
    circular
}

#[test]
fn each_part_imports_what_the_architecture_page_says() {
    let library = read(LIBRARY);
    let imports = sibling_imports(&library);
    let mut above = BTreeSet::new();
    for row in table("## The parts") {
        let folder = quoted(&row[0]).next().unwrap();
        // The runtime and the binary are crates of their own, which Cargo keeps apart.
        let Some(part) = folder.strip_prefix("src/").filter(|&part| part != "cli") else {
            continue;
        };
        let documented: BTreeSet<String> = quoted(&row[2]).map(str::to_owned).collect();
        let used = imports.get(&vec![part.to_owned()]).into_iter().flatten();
        let actual: BTreeSet<String> = used.map(|name| name[0].clone()).collect();
        assert_eq!(actual, documented, "the imports of `{part}`");
        assert!(
            actual.is_subset(&above),
            "`{part}` imports a part that stands below it"
        );
        above.insert(part.to_owned());
    }
    let parts = library
        .modules
        .keys()
        .filter_map(|name| name.first().cloned());
    assert_eq!(parts.collect::<BTreeSet<_>>(), above, "each part has a row");
}

#[test]
fn no_siblings_import_each_other_in_a_circle() {
    let mut circular = [LIBRARY, BINARY, RUNTIME]
        .map(|root| circular_imports(&read(root)))
        .concat();
    // Lua's C code calls back into these, so they are one unit.
    circular.retain(|import| !import.starts_with("lua::"));
    assert!(circular.is_empty(), "{circular:#?}");
}

#[test]
fn a_circle_is_found_through_re_exports_and_macros_and_not_through_tests() {
    let folder = tempfile::tempdir().unwrap();
    for (file, text) in [
        (
            "lib.rs",
            "mod a; mod b; mod c; mod d; pub use b::{Other, Thing as Renamed};",
        ),
        ("a.rs", "use crate::{Renamed, d};"),
        ("b.rs", "fn f() { println!(\"{}\", super::c::NAME); }"),
        ("c.rs", "use super::a::*;"),
        (
            "d.rs",
            "/// See [`crate::a`].\n#[cfg(test)] mod tests { use crate::a; }",
        ),
    ] {
        std::fs::write(folder.path().join(file), text).unwrap();
    }
    let source = Crate::read(&folder.path().join("lib.rs"));
    assert_eq!(circular_imports(&source), ["a -> b", "b -> c", "c -> a"]);
}

#[test]
fn no_dialect_imports_another() {
    let is_dialect = |name: &Segments| matches!(&name[..], [_, last] if name[0] == "dialect" && DIALECTS.contains(&last.as_str()));
    let imports = sibling_imports(&read(LIBRARY));
    for dialect in DIALECTS {
        let used = &imports[&vec!["dialect".to_owned(), dialect.to_owned()]];
        assert_eq!(used.iter().find(|name| is_dialect(name)), None, "{dialect}");
    }
}

#[test]
fn the_code_that_all_dialects_share_names_none_of_them() {
    const SHARED: [&str; 7] = [
        "ir", "analysis", "machine", "interp", "debug", "jit", "engine",
    ];
    const THEIR_THINGS: [&str; 2] = ["canvas", "cartridge"];
    let mut library = read(LIBRARY).modules;
    library.retain(|name, _| {
        name.first()
            .is_some_and(|part| SHARED.contains(&part.as_str()))
    });
    for module in library.values().chain(read(RUNTIME).modules.values()) {
        for word in &module.words {
            let is_named = |name: &&str| word.to_lowercase().contains(name);
            let is_a_dialects = DIALECTS.iter().chain(&THEIR_THINGS).any(is_named);
            assert!(!is_a_dialects, "{} has {word}", module.file.display());
        }
    }
}

#[test]
fn the_architecture_page_lists_all_thread_local_state() {
    let rows = table("## Thread-local state");
    let documented: BTreeSet<_> = rows
        .iter()
        .flat_map(|row| quoted(&row[1]))
        .map(repository)
        .collect();
    let modules = [LIBRARY, RUNTIME]
        .into_iter()
        .flat_map(|root| read(root).modules.into_values());
    let actual: BTreeSet<_> = modules
        .filter(|module| module.words.contains("thread_local"))
        .map(|module| module.file)
        .collect();
    assert_eq!(actual, documented);
}
