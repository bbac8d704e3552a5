//! Replaces a file all at once. Everything that Quintet itself saves is written this way.
//!
//! Invariant: an ordinary file gets its new content by a rename, once that is on the disk. So at
//! any moment, a power cut included, it is whole. A link, a device or a pipe is never renamed over.

use std::ffi::{CString, OsString};
use std::fs::{self, File, Metadata, Permissions};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, ErrorKind, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};

use tempfile::{NamedTempFile, PersistError};

/// The longest name of a file on common file systems.
const MAX_NAME: usize = 255;
/// As many links as Linux follows.
const MAX_LINKS: usize = 40;

/// The new content of a file. If it is dropped without a [`Self::commit`], an ordinary file stays
/// as it was.
pub struct Replacement(Route);

enum Route {
    InPlace(File),
    Renamed {
        new: NamedTempFile,
        path: PathBuf,
        /// Whether the file is overwritten if it cannot be renamed over, as when it is mounted by
        /// itself.
        may_overwrite: bool,
    },
}

impl Replacement {
    /// For a path that the user gave. Its links are followed, and what cannot be renamed over is
    /// written in place.
    pub fn of(path: &Path) -> io::Result<Self> {
        let in_place = || File::create(path).map(|file| Self(Route::InPlace(file)));
        let target = follow_links(path);
        let old = existing(path.metadata())?;
        // A link in `/proc` can lead to a file that has no name any more.
        let is_named = |old: &Metadata| {
            target
                .metadata()
                .is_ok_and(|named| is_same_file(old, &named))
        };
        if old
            .as_ref()
            .is_some_and(|old| !old.is_file() || !is_named(old))
        {
            return in_place();
        }
        require_writable(&target, old.as_ref())?;
        match create_like(&random_sibling(&target), old.as_ref()) {
            Ok(new) => Ok(Self(Route::Renamed {
                new,
                path: target,
                may_overwrite: true,
            })),
            Err(error) if error.kind() == ErrorKind::PermissionDenied && old.is_some() => {
                in_place()
            }
            Err(error) => Err(error),
        }
    }

    /// For a path that a script chose, which must be an ordinary file or nothing. No link is
    /// followed.
    pub fn of_plain_file(path: &Path) -> io::Result<Self> {
        Self::by_way_of(path, &random_sibling(path))
    }

    /// As [`Self::of_plain_file`], with the content gathered at `new`, which the caller alone may
    /// use.
    pub fn by_way_of(path: &Path, new: &Path) -> io::Result<Self> {
        // A link that appears after this check is replaced, not followed.
        let old = plain_file(path)?;
        require_writable(path, old.as_ref())?;
        let new = match create_like(new, old.as_ref()) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                fs::remove_file(new)?;
                create_like(new, old.as_ref())?
            }
            created => created?,
        };
        Ok(Self(Route::Renamed {
            new,
            path: path.to_owned(),
            may_overwrite: false,
        }))
    }

    /// Puts what was written in the file's place.
    pub fn commit(self) -> io::Result<()> {
        let Route::Renamed {
            new,
            path,
            may_overwrite,
        } = self.0
        else {
            return Ok(());
        };
        new.as_file().sync_all()?;
        match new.persist(&path) {
            Ok(_) => sync_folder_of(&path),
            Err(PersistError { error, file }) => {
                let is_pinned = matches!(
                    error.kind(),
                    ErrorKind::ResourceBusy | ErrorKind::PermissionDenied
                );
                if !(may_overwrite && is_pinned) {
                    return Err(error);
                }
                io::copy(&mut file.reopen()?, &mut File::create(path)?).map(drop)
            }
        }
    }
}

impl Write for Replacement {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &mut self.0 {
            Route::InPlace(file) => file.write(bytes),
            Route::Renamed { new, .. } => new.as_file_mut().write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Gives a path that the user named this content.
pub fn replace_file(path: &Path, content: &[u8]) -> io::Result<()> {
    let mut file = Replacement::of(path)?;
    file.write_all(content)?;
    file.commit()
}

/// The error that [`Replacement::of`] would give now, as far as that can be told without touching
/// anything.
pub fn check_replaceable(path: &Path) -> io::Result<()> {
    match existing(path.metadata())? {
        Some(old) if old.is_dir() => Err(io::Error::from_raw_os_error(libc::EISDIR)),
        Some(old) => require_writable(path, Some(&old)),
        None => access(folder_of(&follow_links(path)), libc::W_OK | libc::X_OK),
    }
}

/// Unlike `canonicalize`, this follows a link to a file that does not exist yet.
pub fn follow_links(path: &Path) -> PathBuf {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        let Ok(target) = fs::read_link(&path) else {
            break;
        };
        path = folder_of(&path).join(target);
    }
    path
}

/// The path with `ending` added. Where that would make too long a name, a checksum stands for the
/// name's tail.
pub fn sibling(path: &Path, ending: &str) -> PathBuf {
    let name = path.file_name().unwrap_or_default();
    let mut sibling = OsString::from(name);
    if name.len() + ending.len() > MAX_NAME {
        let name = name.to_string_lossy();
        let start = &name[..name.floor_char_boundary(MAX_NAME / 2)];
        sibling = format!("{start}-{:08x}", crc32fast::hash(name.as_bytes())).into();
    }
    sibling.push(ending);
    path.with_file_name(sibling)
}

/// Makes a change of the folder's names last through a power cut, where the system lets us.
pub fn sync_folder_of(path: &Path) -> io::Result<()> {
    use ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    match File::open(folder_of(path)).and_then(|folder| folder.sync_all()) {
        Err(error) if matches!(error.kind(), InvalidInput | PermissionDenied | Unsupported) => {
            Ok(())
        }
        synced => synced,
    }
}

/// Whether two names, or a name and an open file, are one file.
pub fn is_same_file(one: &Metadata, other: &Metadata) -> bool {
    (one.dev(), one.ino()) == (other.dev(), other.ino())
}

/// What is at the path, which must be an ordinary file or nothing.
pub(super) fn plain_file(path: &Path) -> io::Result<Option<Metadata>> {
    match existing(path.symlink_metadata())? {
        Some(found) if found.is_symlink() => Err(io::Error::other(
            "it is a link, which could lead out of the folder",
        )),
        Some(found) if !found.is_file() => Err(io::Error::other("it is not an ordinary file")),
        found => Ok(found),
    }
}

fn existing(metadata: io::Result<Metadata>) -> io::Result<Option<Metadata>> {
    match metadata {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        other => other.map(Some),
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

fn random_sibling(path: &Path) -> PathBuf {
    folder_of(path).join(format!(".quintet-{:016x}", RandomState::new().hash_one(0)))
}

/// A rename asks only the folder, so the file's own permissions are checked here. They hold for
/// root too.
fn require_writable(path: &Path, old: Option<&Metadata>) -> io::Result<()> {
    match old {
        None => Ok(()),
        Some(old) if old.permissions().readonly() => Err(io::Error::new(
            ErrorKind::PermissionDenied,
            "it is read-only",
        )),
        Some(_) => access(path, libc::W_OK),
    }
}

fn access(path: &Path, mode: libc::c_int) -> io::Result<()> {
    let path = CString::new(path.as_os_str().as_bytes())?;
    // SAFETY: the path is a C string.
    if unsafe { libc::access(path.as_ptr(), mode) } == 0 {
        Ok(())
    } else {
        Err(io::Error::last_os_error())
    }
}

/// A new file with the owner and the permissions of `old`, as far as the system allows. It is
/// removed when dropped.
fn create_like(path: &Path, old: Option<&Metadata>) -> io::Result<NamedTempFile> {
    // The old file may be closed to others, so the new one is from the start.
    let mode = if old.is_some() { 0o600 } else { 0o666 };
    let file = File::options()
        .write(true)
        .create_new(true)
        .mode(mode)
        .open(path)?;
    if let Some(old) = old {
        _ = fchown(&file, None, Some(old.gid()));
        _ = fchown(&file, Some(old.uid()), None);
        _ = file.set_permissions(Permissions::from_mode(old.mode() & 0o777));
    }
    Ok(NamedTempFile::from_parts(
        file,
        tempfile::TempPath::try_from_path(path)?,
    ))
}
