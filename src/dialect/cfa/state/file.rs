//! A state in a file, which one process at a time may use.
//!
//! Invariant: the file is only ever replaced whole, by one that is already on the disk. So at any
//! moment, a power cut included, it holds the last state that was saved or the one before.

use std::cell::OnceCell;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

use quintet_runtime::fault::cause;
use quintet_runtime::host::{Replacement, follow_links, is_same_file, sibling, sync_folder_of};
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
        Self {
            title,
            path: follow_links(&path),
            lock: OnceCell::new(),
        }
    }

    fn sibling(&self, ending: &str) -> PathBuf {
        sibling(&self.path, ending)
    }

    /// The lock is on a file of its own, since the state's is replaced. The system drops it when
    /// its process dies.
    fn lock(&self) -> io::Result<()> {
        while self.lock.get().is_none() {
            let path = self.sibling(".lock");
            let file = File::options().append(true).create(true).open(&path)?;
            file.try_lock()?;
            // Its last holder may have removed it between our opening and our locking.
            let locked = file.metadata()?;
            if fs::metadata(&path).is_ok_and(|named| is_same_file(&named, &locked)) {
                _ = self.lock.set(file);
            }
        }
        Ok(())
    }

    fn read(&self) -> io::Result<Vec<u8>> {
        // A folder that cannot be written is an error only when there is something to save.
        self.lock().or_else(|error| {
            if error.kind() == ErrorKind::WouldBlock {
                Err(error)
            } else {
                Ok(())
            }
        })?;
        read_bytes(&self.path)
    }

    /// The lock lets the new file have a fixed name, so kills leave no growing heap of them.
    fn replace(&self, bytes: &[u8]) -> io::Result<()> {
        self.lock()?;
        let mut file = Replacement::by_way_of(&self.path, &self.sibling(".new"))?;
        file.write_all(bytes)?;
        file.commit()
    }

    fn fault(&self, action: &str, error: &io::Error) -> Fault {
        let cause = if error.kind() == ErrorKind::WouldBlock {
            "another run is using it".to_owned()
        } else {
            cause(error)
        };
        Fault::error(format_args!("cannot {action} {}: {cause}", self.title))
    }
}

pub(super) fn read_bytes(path: &Path) -> io::Result<Vec<u8>> {
    if !fs::metadata(path)?.is_file() {
        return Err(io::Error::other("it is no regular file"));
    }
    // A file of another kind may be huge, and its start is enough to refuse it.
    let mut file = File::open(path)?;
    let mut bytes = Vec::new();
    (&mut file)
        .take(MAGIC.len() as u64)
        .read_to_end(&mut bytes)?;
    if bytes == MAGIC {
        file.read_to_end(&mut bytes)?;
    }
    Ok(bytes)
}

impl Store for StateFile {
    fn load(&self) -> Result<Option<Saved>> {
        match self.read() {
            Ok(bytes) => Ok(Some(Saved {
                title: self.title.clone(),
                bytes,
            })),
            Err(error)
                if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) =>
            {
                Ok(None)
            }
            Err(error) => Err(self.fault("go on from", &error)),
        }
    }

    fn save(&self, bytes: &[u8]) -> Result<()> {
        self.replace(bytes)
            .map_err(|error| self.fault("save", &error))
    }

    fn finish(&self) -> Result<()> {
        _ = fs::remove_file(self.sibling(".new"));
        match fs::remove_file(&self.path).and_then(|()| sync_folder_of(&self.path)) {
            Err(error)
                if !matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) =>
            {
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
