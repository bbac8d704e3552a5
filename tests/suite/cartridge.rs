//! Cartridges: their screen, their buttons, their bad input and the commands on them.
//! `tests/window` tries the window.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use quintet::{Dialect, LoadOptions, RunOptions, Script, Severity};
use serde_json::{Value, json};

use crate::scratch::{Ended, Scratch};
use crate::support::{MODE_FLAGS, load, text};

type Rgba = [u8; 4];

const WIDTH: usize = 192;
const HEIGHT: usize = 144;
const CLEAR: Rgba = [0; 4];
const RED: Rgba = [0xe0, 0x3c, 0x28, 0xff];
const WHITE: Rgba = [0xff; 4];
const HALF_GREY: Rgba = [0x6b, 0x6b, 0x6b, 0xff];
const NAVY: Rgba = [0x00, 0x17, 0x7d, 0xff];

/// `dot` has a red top left corner, a white top right one and a half grey bottom left one. Its
/// bottom right corner has a colour but is not solid. `block` is solid, and each of its pixels
/// differs from those near it.
fn as_json(scripts: &[(&str, &str)]) -> Value {
    let mut dot = [0_u8; 256];
    (dot[0], dot[15], dot[240], dot[255]) = (0xc1, 0xc2, 0x83, 0x45);
    let block: Vec<u8> = (0..=255)
        .map(|position: u8| 0x80 | (position % 127))
        .collect();
    let scripts: Vec<Value> = scripts
        .iter()
        .map(|(id, script)| json!({"id": id, "script": script}))
        .collect();
    json!({
        "version": 1,
        "scripts": scripts,
        "sprites": [{"id": "dot", "pixels": STANDARD.encode(dot)}, {"id": "block", "pixels": STANDARD.encode(block)}],
        "audio_clips": [{"id": "beep", "speed": 6, "notes": STANDARD.encode([0; 32])}],
    })
}

pub fn of_scripts(scripts: &[(&str, &str)]) -> String {
    format!("{:#}", as_json(scripts))
}

fn game(update: &str) -> String {
    of_scripts(&[("_init", "return 0"), ("_update", update)])
}

struct Picture(Vec<Rgba>);

impl Picture {
    fn decode(png: Vec<u8>) -> Self {
        let mut reader = png::Decoder::new(std::io::Cursor::new(png))
            .read_info()
            .unwrap();
        let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
        let info = reader.next_frame(&mut bytes).unwrap();
        assert_eq!(
            (info.width, info.height, info.color_type),
            (192, 144, png::ColorType::Rgba)
        );
        Self(bytes.as_chunks().0.to_vec())
    }

    /// The second frame of a game, which must be the same in every mode.
    fn of(update: &str) -> Self {
        let scratch = Scratch::with(&[("a.json", &game(update))]);
        let saved = MODE_FLAGS.map(|mode| {
            scratch
                .run(&[mode, &["--frames", "2", "--canvas", "a.png", "a.json"]].concat())
                .assert(0, "", "");
            scratch.read("a.png")
        });
        assert!(saved.iter().all(|png| *png == saved[0]));
        Self::decode(scratch.read("a.png"))
    }

    fn at(&self, column: usize, row: usize) -> Rgba {
        self.0[row * WIDTH + column]
    }

    /// The column, row and colour of each pixel that is not `background`.
    fn marks(&self, background: Rgba) -> Vec<(usize, usize, Rgba)> {
        let all = self
            .0
            .iter()
            .enumerate()
            .map(|(index, &pixel)| (index % WIDTH, index / WIDTH, pixel));
        all.filter(|mark| mark.2 != background).collect()
    }
}

#[test]
fn a_sprite_is_placed_by_its_centre_from_the_bottom_and_flipped_each_way() {
    let left = 12;
    let right = 27;
    let top = 106;
    let bottom = 121;
    for (flips, expected) in [
        (
            "false, false",
            [
                (left, top, RED),
                (right, top, WHITE),
                (left, bottom, HALF_GREY),
            ],
        ),
        (
            "true, false",
            [
                (left, top, WHITE),
                (right, top, RED),
                (right, bottom, HALF_GREY),
            ],
        ),
        (
            "false, true",
            [
                (left, top, HALF_GREY),
                (left, bottom, RED),
                (right, bottom, WHITE),
            ],
        ),
        (
            "true, true",
            [
                (right, top, HALF_GREY),
                (left, bottom, WHITE),
                (right, bottom, RED),
            ],
        ),
    ] {
        assert_eq!(
            Picture::of(&format!("do @draw_sprite(\"dot\", 20.99, 30.5, {flips})")).marks(CLEAR),
            expected
        );
        let filled = Picture::of(&format!(
            "do @fill_sprite(\"dot\", true, 63.9, 20, 30, {flips})"
        ));
        assert_eq!(
            filled.marks(CLEAR),
            expected.map(|(column, row, _)| (column, row, NAVY)),
            "{flips}"
        );
    }
}

#[test]
fn a_sprite_is_cut_off_at_each_edge_and_never_wraps() {
    let whole = Picture::of("do @draw_sprite(\"block\", 8, 136, true, false)");
    let far = 92_233_720_368_547_758;
    for (x, y) in [
        (3, 70),
        (190, 70),
        (90, 141),
        (90, 2),
        (-7, -7),
        (199, 151),
        (-8, 70),
        (200, 70),
        (90, 152),
        (90, -8),
        (far, -far),
    ] {
        let mut expected = Vec::new();
        for (across, down, pixel) in whole.marks(CLEAR) {
            let (column, row): (i64, i64) = (x - 8 + across as i64, 136 - y + down as i64);
            if (0..WIDTH as i64).contains(&column) && (0..HEIGHT as i64).contains(&row) {
                expected.push((column as usize, row as usize, pixel));
            }
        }
        let cut = Picture::of(&format!(
            "do @draw_sprite(\"block\", {x}, {y}, true, false)"
        ));
        assert_eq!(cut.marks(CLEAR), expected, "at {x}, {y}");
    }
    assert_eq!(whole.marks(CLEAR).len(), 256);
}

#[test]
fn a_negative_place_loses_its_fraction_toward_zero() {
    assert_eq!(
        Picture::of("do @draw_sprite(\"dot\", -0.5, -1.5, false, false)").marks(CLEAR),
        [(7, 137, WHITE)]
    );
}

#[test]
fn the_last_background_lies_under_all_that_is_drawn_before_and_after_it() {
    let draw = "do @draw_sprite(\"dot\", 8, 136, false, false)";
    let marks = [(0, 0, RED), (15, 0, WHITE), (0, 15, HALF_GREY)];
    for (lines, background) in [
        (format!("do @fill_background(true, true, 63)\n{draw}"), NAVY),
        (
            format!(
                "do @fill_background(true, true, 5)\n{draw}\ndo @fill_background(true, false, 63)"
            ),
            [0, 0x0b, 0x3e, 0xff],
        ),
        (
            format!("{draw}\ndo @fill_background(true, true, 0)"),
            [0, 0, 0, 0xff],
        ),
        (
            format!(
                "do @fill_background(true, true, 5)\n{draw}\ndo @fill_background(false, true, 5)"
            ),
            CLEAR,
        ),
    ] {
        assert_eq!(Picture::of(&lines).marks(background), marks, "{lines}");
    }
}

#[test]
fn later_drawing_covers_earlier_however_much_there_is() {
    let picture = Picture::of(
        "do @draw_sprite(\"dot\", 8, 136, false, false)
for i, 0, 10000:
 do @fill_sprite(\"dot\", true, $i % 64, 23, 136, false, false)
do @fill_sprite(\"dot\", true, 2, 38, 136, false, false)
do @fill_background(true, true, 63)",
    );
    let last_of_many = [0x00, 0x60, 0x4b, 0xff];
    assert_eq!(
        [0, 1, 15, 30].map(|column| picture.at(column, 0)),
        [RED, NAVY, last_of_many, WHITE]
    );
}

#[test]
fn each_frame_starts_empty_and_what_init_draws_is_dropped() {
    let draw =
        "do @fill_background(true, true, 1)\ndo @draw_sprite(\"block\", 50, 50, false, false)";
    assert_eq!(
        Picture::of(&format!(
            "if $arg == 0:\n {}\nreturn 1",
            draw.replace('\n', "\n ")
        ))
        .marks(CLEAR),
        []
    );
    let scratch = Scratch::with(&[("a.json", &of_scripts(&[("_init", draw), ("_update", "")]))]);
    scratch.enter("--frames 0 --canvas a.png a.json").ends(0);
    assert_eq!(scratch.names(), ["a.json"]);
    scratch.enter("--frames 1 --canvas a.png a.json").ends(0);
    assert_eq!(Picture::decode(scratch.read("a.png")).marks(CLEAR), []);
}

#[test]
fn a_fault_leaves_the_last_whole_frame_to_be_saved() {
    let scratch = Scratch::with(&[(
        "a.json",
        &game("do @fill_background(true, true, $arg)\ndo 1 / (2 - $arg)\nreturn $arg + 1"),
    )]);
    scratch
        .enter("--frames 9 --canvas a.png a.json")
        .assert(1, "", "a.json#_update:2:");
    assert_eq!(Picture::decode(scratch.read("a.png")).marks(RED), []);
}

#[test]
fn each_character_has_a_glyph_of_its_own() {
    let characters: Vec<String> = ('a'..='z')
        .chain('0'..='9')
        .chain(".,!?".chars())
        .map(String::from)
        .collect();
    let draw =
        "do @fill_character($all[$i], true, 2, $i % 10 * 16 + 8, 136 - $i / 10 * 16, false, false)";
    let marks =
        Picture::of(&format!("set all, {characters:?}\nfor i, 0, 40:\n {draw}")).marks(CLEAR);
    let mut glyphs = vec![Vec::new(); 40];
    for (column, row, pixel) in marks {
        assert_eq!(pixel, WHITE);
        glyphs[row / 16 * 10 + column / 16].push((column % 16, row % 16));
    }
    glyphs.sort();
    glyphs.dedup();
    assert!(glyphs.len() == 40 && !glyphs[0].is_empty());
}

#[test]
fn a_wrong_argument_of_a_console_function_is_a_runtime_error() {
    for (call, cause) in [
        (
            "@fill_background(false, true, 64)",
            "a colour is from 0 to 63, not 64",
        ),
        (
            "@fill_sprite(\"dot\", true, -1, 0, 0, false, false)",
            "a colour is from 0 to 63, not -1",
        ),
        ("@fill_background(1, true, 0)", "expected `true` or `false`"),
        (
            "@draw_sprite(\"dot\", \"1\", 0, false, false)",
            "expected a number",
        ),
        (
            "@draw_sprite(\"dot\", 0, 0, false, null)",
            "expected `true` or `false`",
        ),
        (
            "@draw_sprite(\"dot\", $x, 0, false, false)",
            "`x` has not been set",
        ),
        ("@draw_sprite([], 0, 0, false, false)", "expected a string"),
        (
            "@draw_sprite(\"blok\", 0, 0, false, false)",
            "no sprite `blok`; did you mean `block`?",
        ),
        ("@get_sprite_pixel_color(\"a\", 999)", "no sprite `a`"),
        (
            "@fill_character(\"A\", true, 0, 0, 0, false, false)",
            "no character `A`",
        ),
        (
            "@fill_character(\"ab\", true, 0, 0, 0, false, false)",
            "no character `ab`",
        ),
        ("@check_input(1)", "expected a string"),
        ("@play_audio_clip(\"dot\")", "no audio clip `dot`"),
        ("@run_script(\"absent\", 0)", "no script `absent`"),
        ("@run_script(null, 0)", "expected a string"),
    ] {
        let fault = load("a.json", &game(&format!("do {call}")))
            .run(RunOptions::new())
            .fault
            .unwrap();
        assert!(
            fault.severity == Severity::RuntimeError && fault.message.contains(cause),
            "{call}: {fault}"
        );
    }
}

fn load_error(source: &str) -> String {
    let error = Script::from_source("a.json", source, &LoadOptions::new()).unwrap_err();
    assert_eq!((error.status(), error.diagnostics.len()), (2, 1), "{error}");
    assert!(error.diagnostics[0].place.is_some(), "{error}");
    error.diagnostics[0].message.clone()
}

#[test]
fn a_malformed_part_is_named() {
    for (pointer, value, message) in [
        (
            "/version",
            json!("1"),
            "`version` of the cartridge must be a number, not a string",
        ),
        (
            "/version",
            json!(1.5),
            "this cartridge has version 1.5, and only version 1 is known",
        ),
        (
            "/scripts",
            json!({}),
            "`scripts` of the cartridge must be a list, not an object",
        ),
        (
            "/scripts/1",
            json!(null),
            "`scripts[1]` must be an object, not `null`",
        ),
        (
            "/scripts/1/id",
            json!(7),
            "`id` of `scripts[1]` must be a string, not a number",
        ),
        (
            "/scripts/0/id",
            json!("init"),
            "the cartridge has no script `_init`",
        ),
        (
            "/scripts/1/script",
            json!(["do 1"]),
            "`script` of the script `_update` must be a string, not a list",
        ),
        (
            "/sprites/0",
            json!({"id": "dot"}),
            "the sprite `dot` has no `pixels`",
        ),
        (
            "/sprites/0/pixels",
            json!("a*b="),
            "`pixels` of the sprite `dot` is not valid base64",
        ),
        (
            "/sprites/1/pixels",
            json!("AAAA"),
            "`pixels` of the sprite `block` must hold 256 bytes, not 3",
        ),
        (
            "/audio_clips",
            json!(false),
            "`audio_clips` of the cartridge must be a list, not a boolean",
        ),
        (
            "/audio_clips/0/speed",
            json!("6"),
            "`speed` of the audio clip `beep` must be a number, not a string",
        ),
        (
            "/audio_clips/0/notes",
            json!(""),
            "`notes` of the audio clip `beep` must hold 32 bytes, not 0",
        ),
    ] {
        let mut cartridge = as_json(&[("_init", ""), ("_update", "")]);
        *cartridge.pointer_mut(pointer).unwrap() = value;
        assert_eq!(load_error(&cartridge.to_string()), message);
    }
    assert_eq!(
        load_error(&game("").replace("\"sprites\"", "\"pictures\"")),
        "the cartridge has no `sprites`"
    );
    assert_eq!(
        load_error("{\"sprites\": [1,]}"),
        "the cartridge is not valid JSON, in `sprites`"
    );
}

#[test]
fn a_cartridge_that_is_cut_short_anywhere_says_so() {
    let whole = game("do @log(\"é\\n\")");
    for end in (1..whole.len()).filter(|&end| whole.is_char_boundary(end)) {
        assert!(
            load_error(&whole[..end]).starts_with("the cartridge is cut short"),
            "{}",
            &whole[..end]
        );
    }
    assert_eq!(
        load_error(&whole[..whole.find("pixels").unwrap()]),
        "the cartridge is cut short, in `sprites`"
    );
}

fn one_frame(name: &str, source: impl Into<Vec<u8>>) -> (Dialect, String) {
    let script = Script::from_source(name, source, &LoadOptions::new().frames(1))
        .unwrap_or_else(|it| panic!("{it}"));
    (
        script.dialect(),
        text(&script.run(RunOptions::new()).output),
    )
}

#[test]
fn marks_and_line_ends_change_nothing_in_the_file_or_in_its_scripts() {
    let plain = game("if true:\n\tdo @log(\"é\")\n");
    let saved = format!(
        "\u{feff}{}",
        game("\u{feff}if true:\r\n\tdo @log(\"é\")\r\n").replace('\n', "\r\n")
    );
    let wide: Vec<u8> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for (name, source) in [
        ("A.JSON", plain.clone().into()),
        ("a.txt", plain.into()),
        ("a.json", saved.into()),
        ("a.json", wide),
    ] {
        assert_eq!(
            one_frame(name, source),
            (Dialect::Cartridge, "é\n".to_owned())
        );
    }
}

#[test]
fn the_last_entry_of_an_id_counts_and_other_keys_are_ignored() {
    let mut cartridge = as_json(&[
        ("_update", "not even Puffin"),
        ("_init", ""),
        ("_update", "do @log(2)"),
    ]);
    cartridge["title"] = json!({"any": ["thing"]});
    cartridge["scripts"][1]["note"] = json!(1);
    assert_eq!(one_frame("a.json", cartridge.to_string()).1, "2\n");
}

#[test]
fn a_scripts_id_stands_in_its_places_without_control_characters() {
    let found = quintet::check(
        "a.json",
        of_scripts(&[("_init", ""), ("_update", ""), ("a\nb", "break")]),
        &LoadOptions::new(),
    );
    assert_eq!(found[0].place.as_ref().unwrap().file, "a.json#a\\nb");
}

#[test]
fn a_json_file_that_does_not_start_with_a_brace_goes_by_its_content() {
    assert_eq!(
        one_frame("a.json", "do @log(1)"),
        (Dialect::Puffin, "1\n".to_owned())
    );
}

#[test]
fn a_bad_line_of_buttons_is_a_load_error_at_that_line() {
    let scratch = Scratch::with(&[(
        "a.json",
        &game("do @log(@check_frame_input(\"up\"), @check_input(\"b\"))"),
    )]);
    for (line, cause) in [
        ("up", "`up` is not a frame's number"),
        ("-1 up", "`-1` is not a frame's number"),
        ("99999999999999999999 up", "is not a frame's number"),
        ("3 up", "frame 3 does not come after frame 3"),
        ("4 up lefd", "did you mean `left`?"),
    ] {
        scratch.write("keys", format!("3 a\n{line}\n"));
        scratch
            .enter("--frames 1 --buttons keys a.json")
            .says(cause)
            .assert(2, "", "keys:2:");
    }
    scratch
        .enter("--frames 1 --buttons absent a.json")
        .assert(2, "", "cannot read `absent`");
    scratch.write(
        "keys",
        "\u{feff}0\tup # held from the start\r\n\r\n1 up b\r\n",
    );
    scratch
        .enter("--sandbox --frames 2 --buttons keys a.json")
        .assert(0, "true false\nfalse true\n", "");
}

#[test]
fn with_no_display_a_game_says_how_to_run_without_one() {
    let scratch = Scratch::with(&[
        (
            "a.json",
            &of_scripts(&[("_init", "do @log(1)"), ("_update", "")]),
        ),
        ("a.trl", "win_create:1:1:"),
    ]);
    for (arguments, status, way_out) in [
        (&["a.json"][..], 2, "--frames"),
        (&["--window", "--frames", "1", "a.json"], 2, "--frames"),
        (&["--window", "a.trl"], 1, "--canvas"),
    ] {
        let mut command = scratch.command(arguments);
        command.env_remove("DISPLAY");
        Ended::of(command, "")
            .says("cannot open a window")
            .assert(status, "", way_out);
    }
}

#[test]
fn the_api_runs_a_thousand_frames_unless_told_otherwise() {
    let source = game("do @log($arg)\nreturn $arg + 1");
    assert_eq!(
        text(&load("a.json", &source).run(RunOptions::new()).output)
            .lines()
            .last(),
        Some("999")
    );
}

#[test]
fn the_commands_name_places_by_script() {
    let update = "set sum, 0\nfor i, 0, 300:\n set sum, $sum + $i\nif $sum < 0:\n do @play_audio_clip(\"bep\")";
    let scratch = Scratch::with(&[
        ("games/a.json", &game(update)),
        ("games/package.json", "{\"scripts\": {}}"),
    ]);
    scratch
        .enter("check games")
        .says("did you mean `beep`?")
        .says("1 hint in 1 file")
        .assert(0, "", "a.json#_update:5:");
    scratch
        .enter("dump games/a.json")
        .ends(0)
        .prints("; games/a.json#_update:3");
    scratch
        .enter("dump --stage clif games/a.json")
        .ends(0)
        .prints("a.json#_update:2-3");
    scratch
        .enter("--interp --profile --frames 30000 games/a.json")
        .ends(0)
        .says("games/a.json#_update:");
    scratch
        .enter("bench --runs 1 --warmup 0 --json games")
        .ends(0)
        .prints("\"cartridge\"");
}
