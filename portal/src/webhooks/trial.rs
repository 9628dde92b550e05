//! `sshca-portal try-webhook`: one test message, sent as the portal would, with no ledger.

use std::io::{self, Write};

use clap::Args;
use serde_json::json;
use sshca_formats::text::quoted;

use super::{event::Event, sending, settings::Webhook, slack::Text};
use crate::config::Config;

#[derive(Args)]
pub(crate) struct TrialArgs {
    /// The webhook's name in portal.toml [default: every one]
    name: Option<String>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

pub(crate) fn run(config: &Config, args: &TrialArgs) -> Result<(), String> {
    let (mut results, mut lines, mut failures) = (Vec::new(), Vec::new(), Vec::new());
    for webhook in choose(config, args.name.as_deref())? {
        let (name, event) = (&webhook.name, event(webhook)?);
        let cause = sending::send(webhook, &event).err().map(|it| it.cause);
        match &cause {
            None => lines.push(format!("The webhook {name} delivered a test message\n")),
            Some(cause) => failures.push(format!("the webhook {name} failed: {cause}")),
        }
        results.push(json!({
            "name": name, "id": event.id(webhook), "delivered": cause.is_none(), "error": cause,
        }));
    }
    let output = match args.json {
        true => format!("{}\n", json!({ "webhooks": results })),
        false => lines.concat(),
    };
    write!(io::stdout(), "{output}").map_err(|error| error.to_string())?;
    match failures.is_empty() {
        true => Ok(()),
        false => Err(failures.join("\nerror: ")),
    }
}

fn choose<'a>(config: &'a Config, name: Option<&str>) -> Result<Vec<&'a Webhook>, String> {
    let all = config.webhooks.iter().map(AsRef::as_ref);
    let is_chosen = |it: &&Webhook| name.is_none_or(|name| it.name == name);
    let chosen = Vec::from_iter(all.clone().filter(is_chosen));
    match name {
        _ if config.webhooks.is_empty() => Err("there is no [[webhook]] in portal.toml".to_owned()),
        Some(name) if chosen.is_empty() => {
            let names = Vec::from_iter(all.map(|it| it.name.as_str())).join(", ");
            Err(format!(
                "no webhook is called {}; give one of: {names}",
                quoted(name)
            ))
        }
        _ => Ok(chosen),
    }
}

fn event(webhook: &Webhook) -> Result<Event, String> {
    let text = Text::default().words("This is a test of sshca's webhook ");
    Ok(Event {
        kind: "webhook.test".to_owned(),
        key: getrandom::u64().map_err(|it| it.to_string())?.to_string(),
        time: sshca_system::now(),
        data: json!({ "webhook": webhook.name }),
        text: text.value(&webhook.name).words("."),
    })
}
