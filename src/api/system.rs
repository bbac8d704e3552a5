//! What it takes to own a whole process, which an embedding does not. It is for the command line,
//! and may change in any release.

pub use quintet_runtime::fault::cause;
pub use quintet_runtime::heap::system::is_refusal_handled;
pub use quintet_runtime::host::{
    Descriptor, adopt_orphans, check_replaceable, end_descendants, replace_file,
};
pub use quintet_runtime::stop::Reason;

pub use crate::lsp::serve_editor;
pub use crate::run::Supervisor;
