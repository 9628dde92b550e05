//! `opk`: logins with OpenPubkey. None of these looks for a CA or a portal.

#[cfg(target_os = "linux")]
mod host;
mod login;

use crate::{args::opk::OpkCommand, context::Context, failure::Outcome};

pub(super) fn run(context: &Context, command: &OpkCommand) -> Outcome {
    match command {
        OpkCommand::Login(args) => login::run(context, args),
        OpkCommand::Logout(args) => login::logout::run(context, args),
        #[cfg(target_os = "linux")]
        OpkCommand::Host(command) => host::run(context, command),
    }
}
