//! `opk`: logins with OpenPubkey. None of these looks for a CA or a portal.

mod add;
mod explain;
mod host;
mod login;
mod read_home;
mod verify;

use crate::{args::opk::OpkCommand, context::Context, failure::Outcome};

pub(super) fn run(context: &Context, command: &OpkCommand) -> Outcome {
    match command {
        OpkCommand::Add(args) => add::run(context, args),
        OpkCommand::Explain(args) => explain::run(context, args),
        OpkCommand::ReadHome(args) => read_home::run(args),
        OpkCommand::CheckHost => host::check(),
        OpkCommand::SudoersRule { user } => host::print_sudoers_rule(user),
        OpkCommand::Login(args) => login::run(context, args),
        OpkCommand::Logout(args) => login::logout::run(context, args),
        OpkCommand::Verify(args) => verify::run(context, args),
    }
}
