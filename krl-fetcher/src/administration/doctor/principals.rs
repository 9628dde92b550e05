//! Whether a certificate's principals open an account.

use sshca_formats::Certificate;
use sshca_formats::text::quoted;

use super::account::{Account, UNKNOWN};
use super::certificate::REFUSED;
use super::report::Findings;
use super::settings::Settings;

const ID: &str = "certificate-principal";

pub(super) fn check(
    reasons: &mut Findings,
    certificate: &Certificate,
    account: &Account,
    settings: &Settings,
) {
    let principals = &certificate.terms().principals;
    let named = format!("its principals are {}", quoted(&principals.join(",")));
    let has_command = settings.path("authorizedprincipalscommand").is_some();
    let file = settings.path("authorizedprincipalsfile");
    let problem = match file.map(|template| account.expand(&template.to_string_lossy())) {
        None if has_command => named,
        None if principals.iter().any(|name| name == account.name()) => return,
        None => format!("{named}, without {}", account.name()),
        Some(path) => match account.read(&path, settings) {
            Err(problem) => format!("sshd cannot use AuthorizedPrincipalsFile: {problem}"),
            Ok(text) => {
                let path = path.display();
                let options: Vec<_> = entries(&text)
                    .filter(|(_, name)| principals.iter().any(|principal| principal == name))
                    .map(|(options, _)| options)
                    .collect();
                if options.contains(&"") {
                    return;
                }
                if let Some(options) = options.first() {
                    let what = format!("{path} admits it with the options {}", quoted(options));
                    let effect = "those options may refuse the login";
                    return reasons.warn(UNKNOWN, what, effect, "compare them with the login");
                }
                format!("{named}, and {path} lists none of them")
            }
        },
    };
    if has_command {
        let effect = "AuthorizedPrincipalsCommand decides, and is not run here";
        reasons.warn(UNKNOWN, problem, effect, "run that command for the account");
    } else {
        let remedy = "have the key signed with a principal that this account admits";
        reasons.fail(ID, problem, REFUSED, remedy);
    }
}

/// Each line's options and principal.
fn entries(text: &str) -> impl Iterator<Item = (&str, &str)> {
    let lines = text.lines().filter_map(|line| line.split('#').next());
    let lines = lines.map(str::trim).filter(|line| !line.is_empty());
    lines.map(|line| line.rsplit_once([' ', '\t']).unwrap_or(("", line)))
}
