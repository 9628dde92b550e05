//! One module a command.

mod api_token;
mod audit;
mod backup;
mod config;
mod confirm_clock;
mod connect;
mod export;
mod host;
mod hosts;
mod identity;
mod import;
mod init;
mod issuer;
mod join_token;
mod known_hosts;
mod krl;
mod list;
mod login;
mod logins;
mod move_ledger;
mod opk;
mod passphrase;
mod policy;
mod publish;
mod recovery;
mod request;
mod revoke;
mod role;
mod rollout;
mod rotate;
mod scim;
mod shared_keys;
mod show;
mod sign;
mod sign_in_link;
mod status;
mod temporary;
mod token;
mod users;

pub(crate) use self::connect::run_if_askpass;
use crate::{
    args::{Cli, Command},
    context::Context,
    failure::Outcome,
};

pub(crate) fn run(cli: Cli) -> Outcome {
    if cli.global.portal.is_some() && needs_directory(&cli.command) {
        return Err(crate::failure::Failure::usage(
            "this command does not work through --portal; run it on the portal's machine, with --dir",
        ));
    }
    let context = &Context::new(cli.global);
    if matches!(cli.command, Command::Init(_) | Command::Restore(_)) {
        context.note_passed_over_portal();
    }
    let keys_before = shared_keys::files(context);
    let outcome = dispatch(context, &cli.command);
    shared_keys::note_new(context, &keys_before);
    outcome
}

fn dispatch(context: &Context, command: &Command) -> Outcome {
    match command {
        Command::Init(args) => init::run(context, args),
        Command::Login(args) => login::run(context, args),
        Command::Logout(args) => login::logout(context, args),
        Command::Whoami => users::whoami(context),
        Command::Opk(command) => opk::run(context, command),
        Command::Sign(args) => sign::run(context, args),
        Command::List(args) => list::run(context, args),
        Command::Show(args) => show::run(context, args),
        Command::Revoke(args) => revoke::run(context, args),
        Command::Lock(args) => revoke::lock(context, args),
        Command::Unlock(args) => revoke::unlock(context, args),
        Command::Token(args) => token::run(context, args),
        Command::Temporary(command) => temporary::run(context, command),
        Command::Connect(args) => connect::run(context, args),
        Command::Publish(args) => publish::run(context, args),
        Command::ConfirmClock => confirm_clock::run(context),
        Command::ConfirmRecovery => recovery::confirm(context),
        Command::Status => status::run(context),
        Command::Role(command) => role::run(context, command),
        Command::Users(args) => users::run(context, args),
        Command::Scim(command) => scim::run(context, command),
        Command::Identity(command) => identity::run(context, command),
        Command::KnownHosts(args) => known_hosts::run(context, args),
        Command::Host(command) => host::run(context, command),
        Command::Policy(command) => policy::run(context, command),
        Command::Request(command) => request::run(context, command),
        Command::Hosts(args) => hosts::run(context, args),
        Command::JoinToken(command) => join_token::run(context, command),
        Command::Rotate(command) => rotate::run(context, command),
        Command::Issuer(command) => issuer::run(context, command),
        Command::Krl(command) => krl::run(context, command),
        Command::Import(args) => import::run(context, args),
        Command::ApiToken(command) => api_token::run(context, command),
        Command::SignInLink(args) => sign_in_link::run(context, args),
        Command::Logins(args) => logins::run(context, args),
        Command::Audit(args) => audit::run(context, args),
        Command::Passphrase(command) => passphrase::run(context, command),
        Command::Backup(args) => backup::run(context, args),
        Command::Restore(args) => backup::restore(context, args),
        Command::MoveLedger(args) => move_ledger::run(context, args),
        Command::Export(args) => export::run(context, args),
        Command::Config(command) => config::run(context, command),
        Command::Manual(command) => Ok(command.run::<Cli>()?),
    }
}

fn needs_directory(command: &Command) -> bool {
    match command {
        Command::Init(_)
        | Command::Show(_)
        | Command::Publish(_)
        | Command::ConfirmClock
        | Command::ConfirmRecovery
        | Command::Status
        | Command::KnownHosts(_)
        | Command::Rotate(_)
        | Command::Issuer(_)
        | Command::Krl(_)
        | Command::Import(_)
        | Command::SignInLink(_)
        | Command::Passphrase(_)
        | Command::Backup(_)
        | Command::Restore(_)
        | Command::MoveLedger(_)
        | Command::Export(_)
        | Command::Config(_) => true,
        Command::Login(_)
        | Command::Logout(_)
        | Command::Opk(_)
        | Command::Sign(_)
        | Command::List(_)
        | Command::Revoke(_)
        | Command::Lock(_)
        | Command::Unlock(_)
        | Command::Token(_)
        | Command::Temporary(_)
        | Command::Connect(_)
        | Command::Host(_)
        | Command::Policy(_)
        | Command::Request(_)
        | Command::Whoami
        | Command::Users(_)
        | Command::Scim(_)
        | Command::Hosts(_)
        | Command::Role(_)
        | Command::Identity(_)
        | Command::JoinToken(_)
        | Command::ApiToken(_)
        | Command::Logins(_)
        | Command::Audit(_)
        | Command::Manual(_) => false,
    }
}
