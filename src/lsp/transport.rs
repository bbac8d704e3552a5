//! Reads and writes the protocol's messages.
//!
//! `lsp_server`'s own reader ends at the first malformed message, and allocates whatever length a
//! header claims. This one answers with an error, and goes on at the next header.

use std::io::{self, BufRead, BufReader, Read, Write};

use bstr::ByteSlice;
use lsp_server::{ErrorCode, Message};
use serde_json::{Value, json};

/// Twice the limit on a source file, which leaves room for JSON's escapes.
const MAX_MESSAGE_SIZE: u64 = 512 << 20;
/// A longer line is no header, and is read in pieces.
const MAX_LINE_SIZE: u64 = 1 << 20;

pub(super) struct Transport<R, W> {
    input: BufReader<R>,
    output: W,
}

impl<R: Read, W: Write> Transport<R, W> {
    pub fn new(input: R, output: W) -> Self {
        Self {
            input: BufReader::new(input),
            output,
        }
    }

    /// Whether the start of another message has been read already.
    pub fn has_more_waiting(&self) -> bool {
        !self.input.buffer().trim_ascii().is_empty()
    }

    /// Gives the next well-formed message, or nothing at the end of the input.
    pub fn receive(&mut self) -> io::Result<Option<Message>> {
        while let Some(size) = self.read_headers()? {
            let mut body = Vec::new();
            (&mut self.input).take(size).read_to_end(&mut body)?;
            match serde_json::from_slice::<Value>(&body) {
                Ok(json) => {
                    let id = json.get("id").cloned().unwrap_or_default();
                    match serde_json::from_value(json) {
                        // An id of a wrong type makes a request look like a notification.
                        Ok(Message::Notification(_)) if !id.is_null() => {}
                        Ok(message) => return Ok(Some(message)),
                        Err(_) => {}
                    }
                    self.refuse(id, ErrorCode::InvalidRequest, "this is no JSON-RPC message")?;
                }
                Err(error) => {
                    self.refuse(Value::Null, ErrorCode::ParseError, &error.to_string())?
                }
            }
        }
        Ok(None)
    }

    /// Reads through the empty line that follows a length, and gives that length.
    fn read_headers(&mut self) -> io::Result<Option<u64>> {
        let mut size = None;
        loop {
            let mut line = Vec::new();
            let mut limited = (&mut self.input).take(MAX_LINE_SIZE);
            if limited.read_until(b'\n', &mut line)? == 0 {
                return Ok(None);
            }
            if size.is_some() && line.trim_ascii().is_empty() {
                return Ok(size);
            }
            // After a malformed message, the rest of its body may stand before the header.
            line.make_ascii_lowercase();
            if let Some((_, value)) = line.rsplit_once_str("content-length:") {
                let number = value.trim_ascii().to_str_lossy().parse().ok();
                size = number.filter(|&size| size <= MAX_MESSAGE_SIZE);
                if size.is_none() {
                    let cause = format!("Content-Length must be a number up to {MAX_MESSAGE_SIZE}");
                    self.refuse(Value::Null, ErrorCode::ParseError, &cause)?;
                }
            }
        }
    }

    /// Answers a message that may have no valid id, which `lsp_server` has no type for.
    fn refuse(&mut self, id: Value, code: ErrorCode, cause: &str) -> io::Result<()> {
        let error = json!({ "code": code as i32, "message": cause });
        let body = json!({ "jsonrpc": "2.0", "id": id, "error": error }).to_string();
        write!(self.output, "Content-Length: {}\r\n\r\n{body}", body.len())?;
        self.output.flush()
    }

    pub fn send_all(&mut self, messages: Vec<Message>) -> io::Result<()> {
        for message in messages {
            message.write(&mut self.output)?;
        }
        Ok(())
    }
}
