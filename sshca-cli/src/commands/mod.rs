//! One module a command.

mod audit;
mod init;
mod krl;
mod list;
mod publish;
mod revoke;
mod show;
mod sign;
mod status;
mod token;

use crate::{
    args::{Cli, Command},
    context::Context,
    failure::Outcome,
};

pub(crate) fn run(cli: Cli) -> Outcome {
    let context = &Context::new(cli.global);
    match &cli.command {
        Command::Init(args) => init::run(context, args),
        Command::Sign(args) => sign::run(context, args),
        Command::List(args) => list::run(context, args),
        Command::Show(args) => show::run(context, args),
        Command::Revoke(args) => revoke::run(context, args),
        Command::Unlock(args) => revoke::unlock(context, args),
        Command::Token(args) => token::run(context, args),
        Command::Publish(args) => publish::run(context, args),
        Command::Status => status::run(context),
        Command::Krl(command) => krl::run(context, command),
        Command::Audit(args) => audit::run(context, args),
        Command::Manual(command) => Ok(command.run::<Cli>()?),
    }
}
