//! Each script under `examples/` prints its `NAME.out` in every mode, with the seed 1 and `NAME.in`
//! or no input. A cartridge is played from its `NAME.buttons`.

use std::path::{Path, PathBuf};

use quintet::Dialect;

use crate::scratch::{Ended, Scratch};
use crate::support::{MODE_FLAGS, files_under, repository};

const FRAMES: &str = "2700";

fn scripts() -> impl Iterator<Item = PathBuf> {
    files_under(&repository("examples"))
        .into_iter()
        .filter(|file| Dialect::from_path(file).is_some())
}

/// Gives the picture that it drew, if any.
fn check(script: &Path, mode: &[&str]) -> Option<Vec<u8>> {
    let scratch = Scratch::with(&[]);
    let mut command = scratch.command(&[mode, &["--seed", "1", "--canvas", "canvas.png"]].concat());
    command.arg(script);
    if Dialect::from_path(script) == Some(Dialect::Cartridge) {
        command
            .args(["--frames", FRAMES, "--buttons"])
            .arg(script.with_extension("buttons"));
    }
    let beside = |ending| std::fs::read_to_string(script.with_extension(ending));
    let expected = beside("out")
        .unwrap_or_else(|error| panic!("no .out beside {}: {error}", script.display()));
    let Ended {
        status,
        stdout,
        stderr,
        ..
    } = Ended::of(command, &beside("in").unwrap_or_default());
    assert_eq!(
        (status, &*stderr, stdout),
        (Some(0), "", expected),
        "{} {mode:?}",
        script.display()
    );
    std::fs::read(scratch.path("canvas.png")).ok()
}

/// The rows of a PNG, each as its pixels.
fn rows(file: Vec<u8>) -> Vec<Vec<Vec<u8>>> {
    let mut reader = png::Decoder::new(std::io::Cursor::new(file))
        .read_info()
        .unwrap();
    let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
    let info = reader.next_frame(&mut bytes).unwrap();
    bytes
        .chunks(info.line_size)
        .map(|row| {
            row.chunks(info.color_type.samples())
                .map(Vec::from)
                .collect()
        })
        .collect()
}

/// The docs may magnify a small picture by whole pixels.
fn is_shown_as(picture: Vec<u8>, shown: Vec<u8>) -> bool {
    fn magnify<T: Clone>(items: Vec<T>, scale: usize) -> Vec<T> {
        items
            .into_iter()
            .flat_map(|item| std::iter::repeat_n(item, scale))
            .collect()
    }
    let picture = rows(picture);
    let shown = rows(shown);
    let scale = shown.len() / picture.len();
    magnify(
        picture.into_iter().map(|row| magnify(row, scale)).collect(),
        scale,
    ) == shown
}

fn check_all(mode: &[&str]) {
    let mut pictures = 0;
    for script in scripts() {
        if let Some(picture) = check(&script, mode) {
            let shown =
                repository("docs/images").join(script.with_extension("png").file_name().unwrap());
            let is_shown = is_shown_as(picture, std::fs::read(&shown).unwrap());
            assert!(
                is_shown,
                "{} is not what {} draws with {mode:?}",
                shown.display(),
                script.display()
            );
            pictures += 1;
        }
    }
    assert_eq!(pictures, 2);
}

#[test]
fn interpreted() {
    check_all(MODE_FLAGS[0]);
}

#[test]
fn tiered() {
    check_all(MODE_FLAGS[1]);
}

#[test]
fn tiered_early() {
    check_all(MODE_FLAGS[2]);
}

#[test]
fn compiled_at_once() {
    check_all(MODE_FLAGS[3]);
}

#[test]
fn none_gets_a_warning_or_a_hint() {
    let scratch = Scratch::with(&[]);
    let mut command = scratch.command(&["check", "--canvas", "canvas.png"]);
    command.args(scripts());
    assert_eq!(Ended::of(command, "").ends(0).stderr, "");
}

#[test]
fn the_readme_shows_each_hello_script_as_it_is() {
    let readme = std::fs::read_to_string(repository("README.md")).unwrap();
    let hello = scripts().filter(|script| script.starts_with(repository("examples/hello")));
    let shown = hello.filter(|script| readme.contains(&std::fs::read_to_string(script).unwrap()));
    assert_eq!(shown.count(), 5);
}
