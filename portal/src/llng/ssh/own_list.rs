//! `/ssh/mycerts`, which has no pages. A long list is read only as fast as the client takes it.

use std::{
    pin::Pin,
    task::{Context, Poll, ready},
};

use axum::{
    body::{Body, Bytes, HttpBody},
    extract::State,
    http::header,
    response::{IntoResponse, Response},
};
use hyper::body::Frame;
use serde_json::json;
use sshca_authority::{Authority, CertificateCursor, Error};

use super::Entry;
use crate::{
    app::App,
    auth::User,
    ca::Caller,
    certificates::{self, Failure},
};

type NextPart = Pin<Box<dyn Future<Output = Result<Part, Error>> + Send>>;

/// Some of the answer's text, and what is left of the list.
struct Part {
    text: String,
    rest: Option<List>,
}

struct List {
    cursor: CertificateCursor,
    has_entries: bool,
}

struct Parts {
    app: App,
    caller: Caller,
    next: Option<NextPart>,
}

pub(super) async fn list(State(app): State<App>, User(actor): User) -> Result<Response, Failure> {
    let list = List {
        cursor: certificates::own(&actor),
        has_entries: false,
    };
    let mut first = app.read(|ca| list.next_part(ca)).await?;
    first.text.insert_str(0, r#"{"certificates":["#);
    let body = match first.rest {
        None => Body::from(first.text),
        Some(_) => Body::new(Parts {
            app,
            caller: Caller::current(),
            next: Some(Box::pin(async { Ok(first) })),
        }),
    };
    Ok(([(header::CONTENT_TYPE, "application/json")], body).into_response())
}

impl List {
    fn next_part(mut self, ca: &Authority) -> Result<Part, Error> {
        let mut text = String::new();
        for record in self.cursor.next_part(ca)? {
            if self.has_entries {
                text.push(',');
            }
            self.has_entries = true;
            text += &json!(Entry::from(record)).to_string();
        }
        let rest = (!self.cursor.is_finished()).then_some(self);
        if rest.is_none() {
            text += "]}";
        }
        Ok(Part { text, rest })
    }
}

impl HttpBody for Parts {
    type Data = Bytes;
    type Error = Error;

    /// A failure cuts the connection, so that no client takes a part for the whole list.
    fn poll_frame(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Error>>> {
        let Some(next) = &mut self.next else {
            return Poll::Ready(None);
        };
        let part = ready!(next.as_mut().poll(cx));
        self.next = None;
        let Part { text, rest } = part.inspect_err(|cause| {
            tracing::error!(%cause, "a list of certificates was cut off");
        })?;
        if let Some(list) = rest {
            let app = self.app.clone();
            let reading = async move { app.read(|ca| list.next_part(ca)).await };
            self.next = Some(Box::pin(self.caller.clone().scope(reading)));
        }
        Poll::Ready(Some(Ok(Frame::data(text.into()))))
    }
}
