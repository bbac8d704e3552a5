//! Builds Lua 5.4 from the sources of the `lua-src` crate, with a few patches, as one unit with the
//! C files in `c/`.
//!
//! That unit defines all of Lua's symbols, and the linker meets it before the plain Lua that `mlua`
//! builds. So it takes nothing from that one; if it did, the link would fail on a symbol that is
//! defined twice.
//!
//! Each patch only gives those files a way in where Lua has no macro to redefine. `docs/lua.md`
//! says why each is needed.

use std::path::{Path, PathBuf};
use std::{env, fs};

/// A file, a text that must stand in it exactly once, and what to put after that text.
const PATCHES: [(&str, &str, &str); 11] = [
    // Each state knows its host.
    (
        "lstate.h",
        "void *ud;         /* auxiliary data to 'frealloc' */",
        " Host host;",
    ),
    ("lstate.c", "g->ud = ud;", " g->host = new_host();"),
    // A stop is noticed at every jump and call, so Lua needs no hook until then.
    (
        "lvm.c",
        "#define dojump(ci,i,e)\t{ pc += GETARG_sJ(i) + e;",
        " poll_host(L);",
    ),
    (
        "lvm.c",
        "else if (floatforloop(ra))  /* float loop */\n          pc -= GETARG_Bx(i);",
        " poll_host(L);",
    ),
    (
        "ldo.c",
        "CallInfo *luaD_precall (lua_State *L, StkId func, int nresults) {",
        " poll_host(L);",
    ),
    ("ldo.c", "int narg1, int delta) {", " poll_host(L);"),
    // The collector keeps what the engine's registers hold.
    (
        "lgc.c",
        "markmt(g);  /* mark global metatables */",
        " mark_host_roots(g);",
    ),
    // An error's call stack is read before it is unwound.
    (
        "ldo.c",
        "if (l_unlikely(status != LUA_OK)) {  /* an error occurred? */",
        " note_failed_call(L, status, func, old_ci);",
    ),
    // A function knows its translation.
    (
        "lobject.h",
        "TString  *source;  /* used for debug information */",
        " int translation; void *only_closure;",
    ),
    (
        "lfunc.c",
        "f->source = NULL;",
        " f->translation = 0; f->only_closure = NULL;",
    ),
    // Lua's objects live in the script's heap.
    (
        "lmem.c",
        "((*g->frealloc)(g->ud, block, os, ns))",
        "\n#undef callfrealloc\n#define callfrealloc(g,block,os,ns) reallocate(g, block, os, ns)",
    ),
];

fn main() {
    println!("cargo::rerun-if-changed=c");
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("Cargo sets it"));
    let patched = out.join("patched");
    copy_patched(&lua_sources(&out.join("probe")), &patched);

    let mut build = cc::Build::new();
    build
        .file("c/lua.c")
        .include(&patched)
        .opt_level(2)
        .warnings(false)
        .define("LUA_COMPAT_5_3", None);
    let is_apple = env::var("CARGO_CFG_TARGET_VENDOR").is_ok_and(|vendor| vendor == "apple");
    build.define(
        if is_apple {
            "LUA_USE_MACOSX"
        } else {
            "LUA_USE_LINUX"
        },
        None,
    );
    if env::var_os("CARGO_CFG_DEBUG_ASSERTIONS").is_some() {
        // Lua then checks that each value it touches is alive, and its collector's invariants.
        build.define("LUAI_ASSERT", None).opt_level(1);
    }
    // GCC would merge the jumps that end the interpreter's cases, which makes them harder to
    // predict.
    build
        .flag_if_supported("-fno-crossjumping")
        .flag_if_supported("-fno-gcse");
    build.compile("quintet-lua");
}

/// `lua-src` builds its sources but does not say where they are. So it builds them once, and the
/// compiler tells.
fn lua_sources(scratch: &Path) -> PathBuf {
    let find_rule = || {
        let mut files = fs::read_dir(scratch.join("lib"))
            .into_iter()
            .flatten()
            .flatten()
            .map(|entry| entry.path());
        files.find(|path| path.to_string_lossy().ends_with("lzio.d"))
    };
    let build = || {
        let flags = env::var("CFLAGS").unwrap_or_default();
        // SAFETY: a build script starts with one thread, and the threads of a build end with it.
        let set_flags = |flags: &str| unsafe { env::set_var("CFLAGS", flags) };
        set_flags(&format!("{flags} -MMD"));
        lua_src::Build::new()
            .out_dir(scratch)
            .opt_level("0")
            .debug(false)
            .build(lua_src::Lua54);
        set_flags(&flags);
        find_rule()
    };
    let rule = fs::read_to_string(
        find_rule()
            .or_else(build)
            .expect("the compiler lists what it read"),
    )
    .expect("it is text");
    // It is a rule for `make`, `lzio.o: lzio.c …`, with a backslash before each line end and each
    // blank in a path.
    let (_, inputs) = rule.split_once(": ").expect("a rule has a colon");
    let (folder, _) = inputs
        .split_once("lzio.c")
        .expect("the source is the first input");
    PathBuf::from(folder.replace("\\\n", "").trim_start().replace("\\ ", " "))
}

fn copy_patched(from: &Path, to: &Path) {
    fs::create_dir_all(to).expect("the build's folder can be written");
    for entry in fs::read_dir(from).expect("Lua's sources are there") {
        let path = entry.expect("they can be listed").path();
        let name = path.file_name().expect("a file has a name");
        let mut text = fs::read_to_string(&path).expect("Lua's sources are text");
        for (file, anchor, addition) in PATCHES {
            if name == file {
                assert_eq!(
                    text.matches(anchor).count(),
                    1,
                    "a patch does not fit this release's {file}: {anchor}"
                );
                text = text.replace(anchor, &format!("{anchor}{addition}"));
            }
        }
        fs::write(to.join(name), text).expect("the build's folder can be written");
    }
}
