//! A last word on a login's terminals.

use std::fs::File;
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;

use nix::fcntl::OFlag;

const PSEUDO_TERMINAL_MAJOR: u32 = 136;

/// Whether the notice was written. A terminal that is stopped or full is not waited for.
pub(super) fn tell(device: u32, notice: &str) -> bool {
    path(device).is_some_and(|path| {
        File::options()
            .write(true)
            .custom_flags((OFlag::O_NONBLOCK | OFlag::O_NOCTTY | OFlag::O_NOFOLLOW).bits())
            .open(path)
            .and_then(|mut terminal| terminal.write_all(format!("\r\n{notice}\r\n").as_bytes()))
            .is_ok()
    })
}

/// The kernel keeps the minor number on both sides of the major.
fn path(device: u32) -> Option<String> {
    let minor = (device & 0xff) | ((device >> 12) & 0xf_ff00);
    ((device >> 8) & 0xfff == PSEUDO_TERMINAL_MAJOR).then(|| format!("/dev/pts/{minor}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_pseudo_terminals_have_a_path() {
        assert_eq!(path(0x8803).as_deref(), Some("/dev/pts/3"));
        assert_eq!(path(0x10_882c).as_deref(), Some("/dev/pts/300"));
        assert_eq!(path(0x0401), None);
    }
}
