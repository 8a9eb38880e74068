//! UCX, the transport under many MPI libraries, takes SIGHUP when it is loaded, as a request for debugging output. That
//! output would follow the summary on standard output, and the handler hides that `nohup` had the signal ignored.
#![allow(unsafe_code)]

use std::ffi::{c_int, c_void};

/// Has UCX, if it is loaded, give SIGHUP back the disposition that the process started with.
pub(super) fn release_hangup() {
    // SAFETY: the name is a C string, and UCX declares the function as `void ucs_debug_disable_signal(int)`.
    unsafe {
        let function = libc::dlsym(libc::RTLD_DEFAULT, c"ucs_debug_disable_signal".as_ptr());
        if !function.is_null() {
            std::mem::transmute::<*mut c_void, extern "C" fn(c_int)>(function)(libc::SIGHUP);
        }
    }
}
