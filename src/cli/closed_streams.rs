//! Keeps a closed standard output an error to write to.
//!
//! Before `main`, Rust opens `/dev/null` in the place of a closed stream, and output would vanish
//! with status 0. This runs earlier still, and fills the place with a descriptor that is open only
//! for reading.

#[used]
#[cfg_attr(
    target_vendor = "apple",
    unsafe(link_section = "__DATA,__mod_init_func")
)]
#[cfg_attr(not(target_vendor = "apple"), unsafe(link_section = ".init_array"))]
static AT_START: extern "C" fn() = keep_closed;

extern "C" fn keep_closed() {
    // `open` gives the lowest free descriptor, so they are filled in order.
    for descriptor in [libc::STDIN_FILENO, libc::STDOUT_FILENO, libc::STDERR_FILENO] {
        // SAFETY: the path is a C string, and neither call needs Rust's runtime.
        unsafe {
            if libc::fcntl(descriptor, libc::F_GETFD) == -1 {
                libc::open(c"/dev/null".as_ptr(), libc::O_RDONLY);
            }
        }
    }
}
