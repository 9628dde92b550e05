//! The `opk` commands of a host that is logged in to.

mod add;
mod explain;
mod for_fetcher;
mod read_home;
mod verify;

use crate::{args::opk::host::OpkHostCommand, context::Context, failure::Outcome};

pub(super) fn run(context: &Context, command: &OpkHostCommand) -> Outcome {
    match command {
        OpkHostCommand::Add(args) => add::run(context, args),
        OpkHostCommand::Explain(args) => explain::run(context, args),
        OpkHostCommand::ReadHome(args) => read_home::run(args),
        OpkHostCommand::CheckHost => for_fetcher::check(),
        OpkHostCommand::SudoersRule { user } => for_fetcher::print_sudoers_rule(user),
        OpkHostCommand::Verify(args) => verify::run(context, args),
    }
}
