//! Whole files in a folder that an option names, which a sandbox therefore allows.
//!
//! Invariant: nothing outside the folder is read or written. A name is one step of a path, and no
//! link is followed.

use std::ffi::OsStr;
use std::fs::{File, OpenOptions};
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use super::Host;
use super::replace::{Replacement, plain_file};
use crate::fault::{cause, excerpt};
use crate::heap::Buffer;
use crate::{Fault, Result, Text};

/// So many bytes are moved between two looks at the stop flag.
const CHUNK: usize = 64 << 10;

impl Host {
    pub fn read_file_in(&self, folder: &Path, name: &[u8]) -> Result<Text> {
        let failed = |error| failure("read", folder, name, &error);
        let (mut file, len) = open(&path_in(folder, name)?).map_err(failed)?;
        let mut content = Buffer::with_capacity(len)?;
        let mut chunk = vec![0; CHUNK.min(len.saturating_add(1))];
        loop {
            self.stop.check()?;
            match file.read(&mut chunk) {
                Ok(0) => return Text::from_buffer(content),
                Ok(len) => content.extend_from_slice(&chunk[..len])?,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(failed(error)),
            }
        }
    }

    /// The file gets all of the content, or stays as it was.
    pub fn write_file_in(&self, folder: &Path, name: &[u8], content: &[u8]) -> Result<()> {
        let failed = |error| failure("write", folder, name, &error);
        let mut file = Replacement::of_plain_file(&path_in(folder, name)?).map_err(failed)?;
        for chunk in content.chunks(CHUNK) {
            self.stop.check()?;
            file.write_all(chunk).map_err(failed)?;
        }
        file.commit().map_err(failed)
    }
}

fn path_in(folder: &Path, name: &[u8]) -> Result<PathBuf> {
    if name.contains(&b'/') || matches!(name, b"" | b"." | b"..") {
        let name = excerpt(name);
        let folder = folder.display();
        return Err(Fault::error(format_args!(
            "`{name}` is not the name of a file directly in the folder `{folder}`"
        )));
    }
    Ok(folder.join(OsStr::from_bytes(name)))
}

/// The file and its size.
fn open(path: &Path) -> io::Result<(File, usize)> {
    plain_file(path)?;
    // The flags hold even if a link or a pipe takes the file's place after that check.
    let file = OpenOptions::new()
        .read(true)
        .custom_flags(libc::O_NOFOLLOW | libc::O_NONBLOCK)
        .open(path)?;
    let len = file.metadata()?.len().try_into().unwrap_or(usize::MAX);
    Ok((file, len))
}

fn failure(verb: &str, folder: &Path, name: &[u8], error: &io::Error) -> Fault {
    Fault::error(format_args!(
        "cannot {verb} the file `{}` in `{}`: {}",
        excerpt(name),
        folder.display(),
        cause(error)
    ))
}
