//! `quintet lsp`.

use std::io::{ErrorKind, stdin, stdout};

use clap::Args;
use quintet::system::{cause, serve_editor};

use super::arguments::LoadArguments;
use super::console;

pub const STDIO_FLAG: &str = "--stdio";

pub const EXAMPLES: &str = "\
Examples:
  quintet lsp --stdio                   the command to give an editor
  quintet lsp --stdio --lua helpers.lua and the options that its scripts are run with";

#[derive(Args)]
pub struct LspArguments {
    /// Speak to the editor on standard input and output
    #[arg(long, required = true)]
    stdio: bool,
    #[command(flatten)]
    load: LoadArguments,
}

/// The protocol wants status 1 from a server that was not asked to shut down.
pub fn serve(arguments: &LspArguments) -> u8 {
    match serve_editor(stdin().lock(), stdout().lock(), arguments.load.options()) {
        Ok(was_shut_down) => u8::from(!was_shut_down),
        Err(error) if error.kind() == ErrorKind::BrokenPipe => 0,
        Err(error) => {
            console::error(format_args!(
                "cannot speak to the editor: {}",
                cause(&error)
            ));
            1
        }
    }
}
