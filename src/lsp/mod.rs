//! The language server.
//!
//! Invariant: it only loads scripts, as `check` does, so nothing of one runs. Every answer comes
//! from the front ends' problems, their table of names and their tokens.
//!
//! One thread reads a message and answers it. A document is loaded when a request or its
//! diagnostics need that, so a burst of changes costs one load.

mod analysis;
mod completion;
mod diagnostics;
mod hover;
mod navigation;
mod outline;
mod pages;
mod position;
mod rename;
mod semantic_tokens;
mod server;
mod transport;
mod uri;
mod workspace;

use std::io::{self, Read, Write};

use crate::dialect::LoadOptions;
use server::Server;
use transport::Transport;

/// Speaks the Language Server Protocol until the client says `exit` or closes its end. Gives
/// whether it asked to shut down before that.
pub fn serve_editor(
    input: impl Read,
    output: impl Write,
    options: LoadOptions,
) -> io::Result<bool> {
    let mut transport = Transport::new(input, output);
    let mut server = Server::new(options);
    while !server.has_exited() {
        if !transport.has_more_waiting() {
            transport.send_all(server.publish_diagnostics())?;
        }
        match transport.receive()? {
            Some(message) => transport.send_all(server.handle(message))?,
            None => break,
        }
    }
    Ok(server.was_shut_down())
}
