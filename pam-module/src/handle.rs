//! The live PAM handle, wrapped so that nothing borrowed from libpam outlives the next call to it.

use std::ffi::{CStr, c_int, c_void};
use std::ptr;

use pamsm::{LogLvl, Pam, PamLibExt, PamMsgStyle, PamResult};
use sshca_host::gate::{Severity, Transaction};

const PAM_AUTHTOK: c_int = 6;
const PAM_SUCCESS: c_int = 0;
/// The name of our module data.
const MEMO: &str = "pam_sshca.memo";

// pamsm can set the authentication token, but not unset it.
#[link(name = "pam")]
unsafe extern "C" {
    fn pam_set_item(handle: *const c_void, item_type: c_int, item: *const c_void) -> c_int;
}

pub(crate) struct Handle(pub(crate) Pam);

impl Transaction for Handle {
    fn service(&self) -> Option<String> {
        exact_text(self.0.get_service())
    }

    fn user(&self) -> Option<String> {
        exact_text(self.0.get_cached_user())
    }

    fn requesting_user(&self) -> Option<String> {
        exact_text(self.0.get_ruser())
    }

    fn remote_host(&self) -> Option<String> {
        exact_text(self.0.get_rhost())
    }

    fn auth_info(&self) -> Option<String> {
        let value = self.0.getenv("SSH_AUTH_INFO_0").ok()??;
        Some(value.to_string_lossy().into_owned())
    }

    fn ask_secret<T>(&mut self, prompt: &str, read: impl FnOnce(&[u8]) -> T) -> Option<T> {
        // libpam prompts only while it holds no earlier answer, such as a password.
        if !self.forget_secret() {
            return None;
        }
        let answer = self.0.get_authtok(Some(prompt)).ok().flatten();
        let result = answer.map(|answer| read(answer.to_bytes()));
        result.filter(|_| self.forget_secret())
    }

    fn log(&self, severity: Severity, line: &str) {
        let level = match severity {
            Severity::Info => LogLvl::INFO,
            Severity::Warning => LogLvl::WARNING,
        };
        // This fails only on a NUL, and the line has its control characters escaped.
        let _ = self.0.syslog(level, line);
    }

    fn tell(&self, message: &str) {
        let _ = self.0.conv(Some(message), PamMsgStyle::ERROR_MSG);
    }

    fn keep_memo(&self, memo: Vec<u8>) {
        let _ = self.0.send_bytes(MEMO, memo, None);
    }

    fn memo(&self) -> Option<Vec<u8>> {
        self.0.retrieve_bytes(MEMO).ok()
    }

    fn write_apart(&self, write: &dyn Fn() -> Result<(), String>) -> Result<(), String> {
        crate::child::write_apart(write)
    }
}

impl Handle {
    /// Has libpam wipe and unset `PAM_AUTHTOK`.
    fn forget_secret(&mut self) -> bool {
        // SAFETY: `Pam` is `repr(transparent)` over the `pam_handle_t` pointer, which is valid
        // throughout the hook. A null item unsets it, and `&mut self` rules out a live borrow of it.
        unsafe {
            let handle = ptr::from_ref(&self.0).cast::<*const c_void>().read();
            pam_set_item(handle, PAM_AUTHTOK, ptr::null()) == PAM_SUCCESS
        }
    }
}

/// No lossy conversion: it could make two different names equal.
fn exact_text(item: PamResult<Option<&CStr>>) -> Option<String> {
    item.ok()??.to_str().ok().map(str::to_owned)
}
