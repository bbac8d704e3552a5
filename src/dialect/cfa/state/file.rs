//! A state in a file, which one process at a time may use.
//!
//! Invariant: the file is only ever replaced whole, by one that is already on the disk. So at any moment, a power cut
//! included, it holds the last state that was saved or the one before.

use std::cell::OnceCell;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use quintet_runtime::fault::cause;
use quintet_runtime::{Fault, Result};

use super::image::MAGIC;
use super::{Saved, Store};

pub(in crate::dialect::cfa) struct StateFile {
    title: String,
    /// With links followed, so that two names of one file share one lock.
    path: PathBuf,
    lock: OnceCell<File>,
}

impl StateFile {
    pub fn new(path: PathBuf) -> Self {
        let title = format!("the state `{}`", path.display());
        Self { title, path: follow_links(path), lock: OnceCell::new() }
    }

    fn sibling(&self, ending: &str) -> PathBuf {
        let mut name = self.path.clone().into_os_string();
        name.push(ending);
        name.into()
    }

    /// The lock is on a file of its own, since the state's is replaced. The system drops it when its process dies.
    fn lock(&self) -> io::Result<()> {
        while self.lock.get().is_none() {
            let path = self.sibling(".lock");
            let file = File::options().append(true).create(true).open(&path)?;
            file.try_lock()?;
            // Its last holder may have removed it between our opening and our locking.
            let locked = file.metadata()?;
            if fs::metadata(&path).is_ok_and(|named| (named.dev(), named.ino()) == (locked.dev(), locked.ino())) {
                _ = self.lock.set(file);
            }
        }
        Ok(())
    }

    fn read(&self) -> io::Result<Vec<u8>> {
        // A folder that cannot be written is an error only when there is something to save.
        self.lock().or_else(|error| if error.kind() == ErrorKind::WouldBlock { Err(error) } else { Ok(()) })?;
        if !fs::metadata(&self.path)?.is_file() {
            return Err(io::Error::other("it is no regular file"));
        }
        // A file of another kind may be huge, and its start is enough to refuse it.
        let (mut file, mut bytes) = (File::open(&self.path)?, Vec::new());
        (&mut file).take(MAGIC.len() as u64).read_to_end(&mut bytes)?;
        if bytes == MAGIC {
            file.read_to_end(&mut bytes)?;
        }
        Ok(bytes)
    }

    /// The lock lets the new file have a fixed name, so kills leave no growing heap of them.
    fn replace(&self, bytes: &[u8]) -> io::Result<()> {
        self.lock()?;
        let new = self.sibling(".new");
        let create = || File::create_new(&new);
        let mut file = create().or_else(|error| fs::remove_file(&new).map_err(|_| error).and_then(|()| create()))?;
        // A state holds the program's data, so a user may have closed it to others.
        if let Ok(old) = fs::metadata(&self.path) {
            _ = file.set_permissions(old.permissions());
        }
        let written = file.write_all(bytes).and_then(|()| file.sync_all()).and_then(|()| fs::rename(&new, &self.path));
        written.inspect_err(|_| _ = fs::remove_file(&new))?;
        self.sync_folder()
    }

    fn sync_folder(&self) -> io::Result<()> {
        let folder = self.path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        match File::open(folder)?.sync_all() {
            Err(error) if matches!(error.kind(), ErrorKind::InvalidInput | ErrorKind::Unsupported) => Ok(()),
            synced => synced,
        }
    }

    fn fault(&self, action: &str, error: &io::Error) -> Fault {
        let cause =
            if error.kind() == ErrorKind::WouldBlock { "another run is using it".to_owned() } else { cause(error) };
        Fault::error(format_args!("cannot {action} {}: {cause}", self.title))
    }
}

/// Unlike `canonicalize`, this follows a link to a file that does not exist yet.
fn follow_links(path: PathBuf) -> PathBuf {
    const MAX_LINKS: usize = 40;
    let target = |link: &PathBuf| Some(link.parent()?.join(fs::read_link(link).ok()?));
    std::iter::successors(target(&path), target).take(MAX_LINKS).last().unwrap_or(path)
}

impl Store for StateFile {
    fn load(&self) -> Result<Option<Saved>> {
        match self.read() {
            Ok(bytes) => Ok(Some(Saved { title: self.title.clone(), bytes })),
            Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => Ok(None),
            Err(error) => Err(self.fault("go on from", &error)),
        }
    }

    fn save(&self, bytes: &[u8]) -> Result<()> {
        self.replace(bytes).map_err(|error| self.fault("save", &error))
    }

    fn finish(&self) -> Result<()> {
        _ = fs::remove_file(self.sibling(".new"));
        match fs::remove_file(&self.path).and_then(|()| self.sync_folder()) {
            Err(error) if !matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
                Err(self.fault("remove", &error))
            }
            _ => Ok(()),
        }
    }
}

impl Drop for StateFile {
    fn drop(&mut self) {
        if self.lock.get().is_some() {
            _ = fs::remove_file(self.sibling(".lock"));
        }
    }
}
