//! References to Lua's objects. They are plain addresses, which count no owners and cost nothing to
//! copy. `lua::reference` has their methods, and says how long one may be kept.

use std::ffi::c_void;
use std::ptr::NonNull;

macro_rules! references {
    ($($(#[$doc:meta])* $name:ident,)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[repr(transparent)]
        pub struct $name(pub(crate) NonNull<c_void>);

        impl $name {
            #[inline(always)]
            pub fn address(self) -> usize {
                self.0.as_ptr().expose_provenance()
            }
        }
    )*};
}

references! {
    /// Short strings are interned, so two of those are equal only if they are the same object.
    StringRef,
    TableRef,
    /// A function that is written in Lua.
    FunctionRef,
    /// A userdata, a coroutine, or a C function that has upvalues.
    ObjectRef,
}
