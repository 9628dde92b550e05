//! The second word of an `auth_id` row, and whether a token's claims match it.

use serde_json::Value;
use sshca_formats::text::quoted;

use super::{Claims, pattern::Pattern};

const CLAIM_PREFIX: &str = "oidc:";
const SUFFIX_PREFIX: &str = "oidc-match-end:email:";
const REPO_PREFIX: &str = "repo:";

pub(super) struct Identity<'a> {
    text: &'a str,
    form: Form<'a>,
}

enum Form<'a> {
    Plain,
    Claim {
        name: &'a str,
        value: &'a str,
        drops_pieces: bool,
    },
    EmailSuffix(&'a str),
    /// `None` if the glob is malformed, which leaves the plain-text rule.
    Repo(Option<Pattern>),
}

impl<'a> Identity<'a> {
    /// Fails, saying why, for what can match nobody.
    pub(super) fn parse(text: &'a str) -> Result<Self, String> {
        let bare = ["", CLAIM_PREFIX, SUFFIX_PREFIX, REPO_PREFIX];
        if bare.iter().any(|prefix| prefix.eq_ignore_ascii_case(text)) {
            return Err(format!("the identity {} names nobody", quoted(text)));
        }
        let form = if text.starts_with(CLAIM_PREFIX) {
            claim_form(text)?
        } else if let Some(suffix) = text.strip_prefix(SUFFIX_PREFIX) {
            Form::EmailSuffix(suffix)
        } else if text.starts_with(REPO_PREFIX) {
            Form::Repo(Pattern::parse(text))
        } else {
            Form::Plain
        };
        Ok(Self { text, form })
    }

    /// How the identity may mean something other than its author thinks.
    pub(super) fn pitfall(&self) -> Option<String> {
        match self.form {
            Form::Claim {
                name,
                value,
                drops_pieces: true,
            } => Some(format!(
                "only the last piece is the value, so this tests the claim {} for {}; a claim name with colons needs double quotes that survive the line's own quoting",
                quoted(name),
                quoted(value)
            )),
            Form::EmailSuffix(suffix) if !suffix.contains('@') && !suffix.starts_with('.') => {
                Some(format!(
                    "the suffix has no @, so it also matches {}",
                    quoted(&format!("anyone@not{suffix}"))
                ))
            }
            Form::Repo(None) => {
                Some("the glob is malformed, so it is compared as plain text".into())
            }
            _ => None,
        }
    }

    /// Why the claims match, or why not.
    pub(super) fn test(&self, claims: &Claims) -> Result<String, String> {
        let (email, subject) = (text_claim(claims, "email"), text_claim(claims, "sub"));
        if email.starts_with(SUFFIX_PREFIX) {
            return Err(format!(
                "an email that begins with {SUFFIX_PREFIX} matches no row"
            ));
        }
        match &self.form {
            Form::Claim { name, value, .. } => test_claim(claims, name, value),
            Form::EmailSuffix(suffix) if ends_with(email, suffix) => {
                by_email(claims, format!("the email ends with {}", quoted(suffix)))
            }
            Form::EmailSuffix(suffix) => {
                Err(format!("the email does not end with {}", quoted(suffix)))
            }
            Form::Repo(Some(pattern)) if pattern.matches(subject) => {
                Ok("the subject fits the glob".into())
            }
            _ if subject == self.text => Ok(format!("the subject is {}", quoted(subject))),
            _ if email.chars().count() == self.text.chars().count()
                && ends_with(email, self.text) =>
            {
                by_email(claims, format!("the email is {}", quoted(email)))
            }
            Form::Repo(_) => Err("the subject does not fit the glob".into()),
            Form::Plain => Err(format!(
                "neither the email nor the subject is {}",
                quoted(self.text)
            )),
        }
    }
}

/// A claim that is text; empty if it is missing or anything else.
pub(super) fn text_claim<'a>(claims: &'a Claims, name: &str) -> &'a str {
    claims.get(name).and_then(Value::as_str).unwrap_or_default()
}

/// Some providers let anyone type in any address, and say so with `email_verified: false`.
/// Others, such as Microsoft, never send the claim.
pub(crate) fn is_email_believed(claims: &Claims) -> bool {
    match claims.get("email_verified") {
        None | Some(Value::Null | Value::Bool(true)) => true,
        Some(Value::String(text)) => text.eq_ignore_ascii_case("true"),
        Some(_) => false,
    }
}

fn claim_form(text: &str) -> Result<Form<'_>, String> {
    let mut in_quotes = false;
    let pieces = text.split(|c| {
        in_quotes ^= c == '"';
        c == ':' && !in_quotes
    });
    let pieces: Vec<_> = pieces.filter(|piece| !piece.is_empty()).collect();
    match pieces.as_slice() {
        [_, name, dropped @ .., value] => Ok(Form::Claim {
            name: name.trim_matches('"'),
            value,
            drops_pieces: !dropped.is_empty(),
        }),
        _ => Err(format!(
            "the identity {} is not oidc:CLAIM:VALUE",
            quoted(text)
        )),
    }
}

fn test_claim(claims: &Claims, name: &str, wanted: &str) -> Result<String, String> {
    let claim = format!("the claim {}", quoted(name));
    let values = match claims.get(name) {
        None => return Err(format!("{claim} is missing")),
        Some(Value::Array(values)) => values.as_slice(),
        Some(value) => std::slice::from_ref(value),
    };
    let is_wanted = |value: &Value| match value {
        Value::String(text) => text == wanted,
        Value::Number(number) => number.to_string() == wanted,
        Value::Bool(truth) => wanted.parse() == Ok(*truth),
        _ => false,
    };
    if !values.iter().any(is_wanted) {
        return Err(format!("{claim} does not hold {}", quoted(wanted)));
    }
    let reason = format!("{claim} holds {}", quoted(wanted));
    if name == "email" {
        by_email(claims, reason)
    } else {
        Ok(reason)
    }
}

fn by_email(claims: &Claims, reason: String) -> Result<String, String> {
    if is_email_believed(claims) {
        return Ok(reason);
    }
    Err(format!(
        "{reason}, but the provider has not verified it (email_verified); verify it there, or name the subject instead"
    ))
}

/// Ignores case, but no other letter passes for an ASCII one, as the Kelvin sign would for `k`.
fn ends_with(text: &str, suffix: &str) -> bool {
    let mut text = text.chars().rev();
    suffix.chars().rev().all(|wanted| {
        text.next().is_some_and(|c| {
            c.is_ascii() == wanted.is_ascii() && c.to_lowercase().eq(wanted.to_lowercase())
        })
    })
}
