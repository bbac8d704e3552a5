//! The file from which Linux `perf` learns the names of compiled regions.

use std::fs::OpenOptions;
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;

use crate::Region;

/// It is only an aid, so a failure is ignored.
pub(super) fn add(region: &Region, address: usize) {
    let path = format!("/tmp/perf-{}.map", std::process::id());
    // The folder is everyone's, so a link that waits there is not followed.
    let file = OpenOptions::new()
        .create(true)
        .append(true)
        .custom_flags(libc::O_NOFOLLOW)
        .open(path);
    _ = file.and_then(|mut file| {
        file.write_all(format!("{address:x} {:x} {region}\n", region.code_bytes).as_bytes())
    });
}
