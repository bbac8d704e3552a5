//! The language server, through the protocol and the real binary.

mod client;
mod diagnostics;
mod names;
mod protocol;
mod words;

/// A small script in each dialect, with the file's name. Each assigns `total` on its second line,
/// and has it `n` times in all. Text that is not ASCII stands before a name where the dialect
/// allows that.
const SAMPLES: [(&str, &str, usize); 6] = [
    (
        "a.tofu",
        "# total\nint total, 1\nprint 😀é \"the total: $total\"\ncalcint total, total + 1\n",
        4,
    ),
    (
        "a.trl",
        "# total\ntotal:num:1:\nnowequ:str:😀é:num:total:\ntotal:str:total:\nadd:total:2:\n",
        3,
    ),
    (
        "a.tbi",
        "# total\nrg`total`1\nng`😀é`[rtotal] + 1\nrg`x`total\nmv`total`stdout\n",
        3,
    ),
    (
        "a.puffin",
        "# total\nset total, 1\ndo @log(\"😀é\", $total, {total: total}.total)\n",
        3,
    ),
    (
        "a.cfa",
        "-- total\nassign total 1\ncall_less print \"😀é\" {total} \"total\"\n",
        2,
    ),
    (
        "a.lua",
        "-- total\nlocal total = require 'cfa'\nprint(\"😀é\", total, {total = 1})\n",
        2,
    ),
];
