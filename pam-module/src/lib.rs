//! `pam_sshca.so`: the hooks that libpam calls. Every decision is made in `sshca_host::gate`.

#![allow(unsafe_code)]

mod child;
mod handle;

use pamsm::{Pam, PamError, PamFlags, PamServiceModule, pam_module};
use sshca_host::gate::{self, Hook, Verdict};

use crate::handle::Handle;

struct Sshca;

impl PamServiceModule for Sshca {
    fn authenticate(pam: Pam, _: PamFlags, arguments: Vec<String>) -> PamError {
        run(Hook::Auth, pam, &arguments, PamError::AUTH_ERR)
    }

    fn acct_mgmt(pam: Pam, _: PamFlags, arguments: Vec<String>) -> PamError {
        run(Hook::Account, pam, &arguments, PamError::PERM_DENIED)
    }

    fn open_session(pam: Pam, _: PamFlags, arguments: Vec<String>) -> PamError {
        run(Hook::Session, pam, &arguments, PamError::SESSION_ERR)
    }

    fn setcred(_: Pam, _: PamFlags, _: Vec<String>) -> PamError {
        PamError::SUCCESS
    }

    /// The login's record stays, for processes such as tmux that outlive the connection.
    fn close_session(pam: Pam, _: PamFlags, arguments: Vec<String>) -> PamError {
        gate::close_session(&Handle(pam), &arguments);
        PamError::SUCCESS
    }
}

pam_module!(Sshca);

fn run(hook: Hook, pam: Pam, arguments: &[String], refusal: PamError) -> PamError {
    match gate::decide(hook, &mut Handle(pam), arguments) {
        Verdict::Allowed => PamError::SUCCESS,
        Verdict::Refused => refusal,
    }
}
