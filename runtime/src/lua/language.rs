//! What the runtime is told about the language whose programs call Lua.

/// The words of the language whose programs call Lua.
pub struct Language {
    /// What `print` and `tostring` write before the number of one of its functions.
    pub closure_prefix: &'static str,
    /// The error when Lua calls one of its functions.
    pub closure_called: &'static str,
    /// The name of the chunks that are its own Lua library, and not the script's code.
    pub library_chunk: &'static str,
}
