//! One attempt at delivery, signed as the Standard Webhooks specification says.

use base64::prelude::{BASE64_STANDARD, Engine};
use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;
use sshca_client::{HttpError, Limits, Method, Request, Response};

use super::{event::Event, settings::Webhook};

const MAX_ANSWER_BYTES: u64 = 1 << 20;

pub(super) struct Failure {
    pub(super) outlook: Outlook,
    /// It has nothing of the URL, and nothing of the answer, which may repeat that.
    pub(super) cause: String,
    /// In seconds, if the receiver asked for a pause.
    pub(super) retry_after: Option<u64>,
}

/// Whether another attempt is likely to fare better.
#[derive(Clone, Copy)]
pub(super) enum Outlook {
    /// The receiver is down or busy.
    Passing,
    /// It turns us away, as it may while it is being deployed or gets a new secret.
    Doubtful,
    /// It refuses this message.
    Hopeless,
}

/// Blocks for up to the webhook's timeout.
pub(super) fn send(webhook: &Webhook, event: &Event) -> Result<(), Failure> {
    let (id, body) = (event.id(webhook), event.body(webhook.format));
    let now = sshca_system::now();
    let signed = format!("{id}.{now}.{body}");
    let mut request = Request::new(Method::POST, webhook.url.expose())
        .header("webhook-id", id)
        .header("webhook-timestamp", now.to_string())
        .json(&body);
    let signatures = (webhook.keys.iter()).filter_map(|key| signature(key, &signed));
    if !webhook.keys.is_empty() {
        request = request.header("webhook-signature", Vec::from_iter(signatures).join(" "));
    }
    let limits = Limits {
        timeout: webhook.timeout,
        max_bytes: MAX_ANSWER_BYTES,
    };
    match webhook.client.send(&request, limits) {
        Ok(answer) if answer.status.is_success() => Ok(()),
        Ok(answer) => Err(Failure::of_answer(&answer)),
        // It may well have taken the message, and must not get it all day.
        Err(error @ HttpError::TooLarge(_)) => Err(Failure::new(Outlook::Hopeless, error)),
        Err(error) => Err(Failure::new(Outlook::Passing, error)),
    }
}

/// HMAC takes a key of any length, so there always is one.
fn signature(key: &[u8], content: &str) -> Option<String> {
    let mac = Hmac::<Sha256>::new_from_slice(key).ok()?;
    let tag = mac.chain_update(content).finalize().into_bytes();
    Some(format!("v1,{}", BASE64_STANDARD.encode(tag)))
}

impl Failure {
    pub(super) fn new(outlook: Outlook, cause: impl ToString) -> Self {
        Self {
            outlook,
            cause: cause.to_string(),
            retry_after: None,
        }
    }

    fn of_answer(answer: &Response) -> Self {
        let (outlook, advice) = match answer.status.as_u16() {
            408 | 429 | 500.. => (Outlook::Passing, ""),
            400 | 413 | 415 | 422 => (Outlook::Hopeless, "; check the webhook's format"),
            300..400 => (
                Outlook::Doubtful,
                "; redirects are not followed, so give the final URL",
            ),
            _ => (Outlook::Doubtful, "; check the webhook's URL and secret"),
        };
        let retry_after = answer.headers.get("retry-after");
        Self {
            outlook,
            cause: format!("the receiver answered {}{advice}", answer.status),
            retry_after: retry_after.and_then(|it| it.to_str().ok()?.parse().ok()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The signature is the one that PyPI's standardwebhooks 1.4.2 makes.
    #[test]
    fn signs_as_the_reference_library_does() {
        assert_eq!(
            signature(&[7; 32], r#"msg_1.1800000000.{"reason":"zoë"}"#).unwrap(),
            "v1,Z4h9HsDzAC67ChHdrtXNjJvU8Kdss1LSGQU8SxAxD7Y="
        );
    }
}
