//! `opk`: logins with OpenPubkey. None of these looks for a CA or a portal.

use crate::{args::opk::OpkCommand, context::Context, failure::Outcome};

pub(super) fn run(context: &Context, command: &OpkCommand) -> Outcome {
    match *command {
    }
}
