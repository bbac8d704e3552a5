//! The files that options name: links, pipes, permissions and long names.

use std::fs::{self, Permissions};
use std::os::unix::fs::{FileTypeExt, PermissionsExt, symlink};

use super::{DRAW, PRINT_IN, is_png};
use crate::scratch::Scratch;

const CHECKPOINT_AND_FAIL: &str = "call_less print 'in'\ncall_less error 'stop'";

fn mode(scratch: &Scratch, name: &str) -> u32 {
    fs::metadata(scratch.path(name))
        .unwrap()
        .permissions()
        .mode()
        & 0o777
}

fn set_mode(scratch: &Scratch, name: &str, mode: u32) {
    fs::set_permissions(scratch.path(name), Permissions::from_mode(mode)).unwrap();
}

fn writer_of(name: &str) -> String {
    format!("rg`s`new\nmv`s`{name}")
}

/// A scratch folder, and for each option a command that saves to the path `FILE` with the status
/// that it ends with.
fn savers() -> (Scratch, [(&'static str, i32); 3]) {
    let scratch = Scratch::with(&[
        ("a.trl", DRAW),
        ("a.cfa", CHECKPOINT_AND_FAIL),
        ("a.tofu", "print in"),
    ]);
    let svg = "bench --runs 1 --warmup 0 --svg FILE a.tofu";
    (
        scratch,
        [
            ("--canvas FILE a.trl", 0),
            ("--state FILE a.cfa", 1),
            (svg, 0),
        ],
    )
}

#[test]
fn a_link_is_followed_even_to_a_file_that_is_not_there_yet() {
    let (scratch, commands) = savers();
    fs::create_dir(scratch.path("folder")).unwrap();
    symlink("folder/second", scratch.path("first")).unwrap();
    symlink("target", scratch.path("folder/second")).unwrap();
    for (command, status) in commands {
        scratch
            .shell(&format!(
                "umask 022; \"$quintet\" {}",
                command.replace("FILE", "first")
            ))
            .ends(status);
        assert!(
            scratch.path("first").is_symlink() && scratch.path("folder/second").is_symlink(),
            "{command}"
        );
        assert!(!scratch.read("folder/target").is_empty());
        assert_eq!(mode(&scratch, "folder/target"), 0o644, "{command}");
        fs::remove_file(scratch.path("folder/target")).unwrap();
    }
}

#[test]
fn a_pipe_behind_a_link_is_written_in_place() {
    let (scratch, [canvas, _, svg]) = savers();
    scratch.shell("mkfifo pipe && ln -s pipe link").ends(0);
    for ((command, _), start) in [(canvas, &b"\x89PNG"[..]), (svg, b"<svg")] {
        let command = command.replace("FILE", "link");
        scratch
            .shell(&format!("cat pipe > got & \"$quintet\" {command} && wait"))
            .ends(0);
        assert!(scratch.read("got").starts_with(start), "{command}");
        assert!(
            scratch.path("link").is_symlink()
                && fs::metadata(scratch.path("pipe"))
                    .unwrap()
                    .file_type()
                    .is_fifo()
        );
    }
}

#[test]
fn a_link_that_leads_in_a_circle_is_left_as_it_is() {
    let scratch = Scratch::with(&[("a.trl", DRAW)]);
    symlink("loop", scratch.path("loop")).unwrap();
    scratch
        .enter("--canvas loop a.trl")
        .says("cannot be written yet")
        .assert(1, "", "cannot save the canvas");
    assert!(scratch.path("loop").is_symlink());
}

#[test]
fn a_replaced_file_keeps_its_permissions() {
    let scratch = Scratch::with(&[
        ("a.trl", DRAW),
        ("a.png", "old"),
        ("a.tbi", &writer_of("note")),
        ("note", "old"),
    ]);
    for (name, command) in [
        ("a.png", "--canvas a.png a.trl"),
        ("note", "--files . a.tbi"),
    ] {
        set_mode(&scratch, name, 0o640);
        scratch.enter(command).assert(0, "", "");
        assert_ne!(scratch.read(name), b"old");
        assert_eq!(mode(&scratch, name), 0o640);
    }
}

#[test]
fn a_read_only_file_is_refused() {
    let (scratch, [canvas, _, svg]) = savers();
    scratch.write("a.tbi", writer_of("kept"));
    scratch.write("kept", "old");
    set_mode(&scratch, "kept", 0o444);
    let names = scratch.names();
    for command in [canvas.0, svg.0, "--files . a.tbi"] {
        scratch
            .enter(&command.replace("FILE", "kept"))
            .ends(1)
            .says("it is read-only");
        assert_eq!(
            (scratch.read("kept"), scratch.names()),
            (b"old".to_vec(), names.clone()),
            "{command}"
        );
    }
}

#[test]
fn the_longest_names_work() {
    for len in [250, 255] {
        let name = "n".repeat(len);
        let (scratch, commands) = savers();
        scratch.write("a.tbi", writer_of(&name));
        let others = scratch.names();
        for (command, status) in commands.into_iter().chain([("--files . a.tbi", 0)]) {
            scratch.enter(&command.replace("FILE", &name)).ends(status);
            fs::remove_file(scratch.path(&name)).expect(command);
            assert_eq!(scratch.names(), others, "{command}");
        }
    }
}

#[test]
fn a_path_that_cannot_be_written_yet_is_only_a_warning() {
    let makes_folder = format!("{DRAW}{PRINT_IN}s:str:mkdir later:\nsrun:s:");
    let scratch = Scratch::with(&[
        ("a.trl", &makes_folder),
        ("a.cfa", "assign n 1"),
        ("a.tbi", "su"),
        ("a.tofu", ""),
    ]);
    let warning = "warning: `later/a.png`, which --canvas names, cannot be written yet: No such file or directory\n";
    scratch
        .shell("\"$quintet\" --canvas later/a.png a.trl 2>&1")
        .assert(0, &format!("{warning}in\n"), "");
    assert!(is_png(&scratch.read("later/a.png")));
    scratch
        .enter("--canvas later a.trl")
        .says("cannot be written yet: Is a directory")
        .ends(1);
    scratch
        .enter("--state never/a a.cfa")
        .assert(0, "", "which --state names");
    scratch
        .enter("--files never a.tbi")
        .assert(0, "", "which --files names");
    scratch
        .enter("--canvas never/a --state never/a --files never a.tofu")
        .assert(0, "", "");
}

#[test]
fn a_checkpoint_flushes_each_kind_of_file_that_lua_writes() {
    let library = "local files = {io.open('open', 'w'), io.open('append', 'a+'), io.output('output')}\n\
                   for _, file in ipairs(files) do file:write 'x' end\n\
                   io.open('closed', 'w'):close()\n\
                   function show() os.execute 'cat open append output' end\n\
                   keep = files";
    let scratch = Scratch::with(&[("files.lua", library), ("a.cfa", "call_less show")]);
    scratch.enter("--lua files.lua a.cfa").assert(0, "", "");
    scratch
        .enter("--lua files.lua --state a.state a.cfa")
        .assert(0, "xxxx", "");
}

/// A thread that is blocked in the C library holds its file's lock.
#[test]
fn a_checkpoint_does_not_wait_for_the_files_of_other_threads() {
    use quintet::{LoadOptions, RunOptions, Script};
    unsafe extern "C" {
        fn flockfile(stream: *mut libc::FILE);
        fn funlockfile(stream: *mut libc::FILE);
    }
    let scratch = Scratch::with(&[]);
    let options = LoadOptions::new().state(scratch.path("a.state"));
    let script = Script::from_source("a.cfa", "call_more t os.time", &options).unwrap();
    let (sender, ended) = std::sync::mpsc::channel();
    // SAFETY: the stream is open from the first of these calls to the last.
    let status = unsafe {
        let stream = libc::tmpfile();
        assert!(!stream.is_null());
        flockfile(stream);
        std::thread::spawn(move || sender.send(script.run(RunOptions::new()).status));
        let status = ended.recv_timeout(std::time::Duration::from_secs(120));
        funlockfile(stream);
        libc::fclose(stream);
        status
    };
    assert_eq!(status, Ok(0));
}
