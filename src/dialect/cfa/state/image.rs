//! A state as plain data, and as bytes. These types are format version 1: a change to one needs a
//! new version.

use quintet_runtime::{Fault, Result};
use serde::{Deserialize, Serialize, Serializer};

use super::identity::Identity;

pub(super) const MAGIC: &[u8; 8] = b"CFASTATE";
pub(super) const VERSION: u32 = 1;

/// Its parts refer to each other by index, so shared and circular data needs no nesting.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Image {
    /// Main first.
    pub calls: Vec<Call>,
    pub scopes: Vec<Scope>,
    pub closures: Vec<Closure>,
    pub tables: Vec<Vec<(Datum, Datum)>>,
    #[serde(serialize_with = "serialize_strings")]
    pub strings: Vec<Vec<u8>>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Call {
    pub function: u32,
    /// The `call` that it waits in. In the last call, the `call_more` or `call_less` to go on
    /// after.
    pub instruction: u32,
    /// The scope that its closure holds.
    pub outer: Option<u32>,
    pub scope: Option<u32>,
    pub locals: Vec<Datum>,
}

/// The shared variables of one call.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Scope {
    pub function: u32,
    pub outer: Option<u32>,
    pub shared: Vec<Datum>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Closure {
    pub function: u32,
    pub outer: Option<u32>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) enum Datum {
    Nil,
    Bool(bool),
    Int(i64),
    Float(f64),
    String(u32),
    Closure(u32),
    Table(u32),
    /// Input, output or errors: 0, 1 or 2.
    StandardFile(u8),
}

/// The same bytes as a list of lists gives, but each string is copied in one go.
fn serialize_strings<S: Serializer>(
    strings: &[Vec<u8>],
    serializer: S,
) -> std::result::Result<S::Ok, S::Error> {
    struct Bytes<'a>(&'a [u8]);

    impl Serialize for Bytes<'_> {
        fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
            serializer.serialize_bytes(self.0)
        }
    }

    serializer.collect_seq(strings.iter().map(|string| Bytes(string)))
}

pub(super) fn missing_value() -> Fault {
    damaged("it refers to a value that it does not hold")
}

pub(super) fn damaged(cause: &str) -> Fault {
    Fault::error(format_args!("it is damaged: {cause}"))
}

impl Image {
    pub fn seal(&self, identity: &Identity) -> Result<Vec<u8>> {
        let body = postcard::to_stdvec(self).map_err(Fault::error)?;
        let mut bytes = [
            MAGIC,
            &VERSION.to_le_bytes()[..],
            identity,
            &(body.len() as u64).to_le_bytes(),
            &body,
        ]
        .concat();
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        Ok(bytes)
    }

    /// Also gives the identity of the program that saved it.
    pub fn open(bytes: &[u8]) -> Result<(Self, Identity)> {
        if !MAGIC.starts_with(&bytes[..bytes.len().min(MAGIC.len())]) {
            return Err(Fault::error("it is no saved state of a CFA program"));
        }
        let mut rest = bytes;
        take::<8>(&mut rest)?;
        let version = u32::from_le_bytes(take(&mut rest)?);
        if version > VERSION {
            let cause = format!(
                "it has the newer format version {version}, and this Quintet reads version {VERSION}"
            );
            return Err(Fault::error(cause));
        }
        let identity = take(&mut rest)?;
        let len = u64::from_le_bytes(take(&mut rest)?);
        let (body, checksum) = rest
            .split_last_chunk()
            .filter(|(body, _)| body.len() as u64 >= len)
            .ok_or_else(cut_short)?;
        if crc32fast::hash(&bytes[..bytes.len() - 4]) != u32::from_le_bytes(*checksum) {
            return Err(damaged("its checksum does not match"));
        }
        match postcard::take_from_bytes(body) {
            Ok((image, [])) if version == VERSION && body.len() as u64 == len => {
                Ok((image, identity))
            }
            _ => Err(damaged("its contents cannot be read")),
        }
    }
}

fn cut_short() -> Fault {
    damaged("it is cut short")
}

fn take<const N: usize>(bytes: &mut &[u8]) -> Result<[u8; N]> {
    let (first, rest) = bytes.split_first_chunk().ok_or_else(cut_short)?;
    *bytes = rest;
    Ok(*first)
}
