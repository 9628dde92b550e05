use std::collections::BTreeMap;

use sshca_authority::Setting;

use crate::{args::backup::ConfigCommand, context::Context, failure::Outcome, output};

pub(super) fn run(context: &Context, command: &ConfigCommand) -> Outcome {
    let ca = context.open()?;
    let mut shown = BTreeMap::new();
    for &setting in Setting::ALL {
        match command {
            ConfigCommand::Show => {}
            ConfigCommand::Set { name, value } if name == setting.name() => {
                ca.set(&context.actor, setting, value)?;
            }
            ConfigCommand::Set { .. } => continue,
        }
        shown.insert(setting.name(), ca.setting(setting)?);
    }
    context.print(&shown, || output::fields(&Vec::from_iter(shown.clone())))
}
