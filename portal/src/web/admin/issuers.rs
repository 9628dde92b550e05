//! The issuers, and where their rotation stands. Changing them takes sshca-cli.

use askama::Template;
use axum::{extract::State, response::Response};
use sshca_authority::IssuerSummary;
use sshca_formats::Fingerprint;

use crate::{
    app::App,
    auth::Admin,
    error::ApiError,
    web::{moment::Moment, page::Page},
};

#[derive(Template)]
#[template(path = "admin/issuers.html")]
struct IssuersPage<'a> {
    page: &'a Page,
    pin: Fingerprint,
    issuers: Vec<IssuerSummary>,
    summary: &'a str,
    /// Words and commands by turns.
    next_step: Option<Vec<&'a str>>,
}

pub(super) async fn show(
    State(app): State<App>,
    Admin(actor): Admin,
    page: Page,
) -> Result<Response, ApiError> {
    let found = app.read(|ca| Ok((ca.pin()?, ca.issuers()?, ca.rotation()?)));
    let (pin, issuers, rotation) = found.await?;
    let page = page.seen_by(&actor);
    page.render(&IssuersPage {
        page: &page,
        pin,
        issuers,
        summary: &rotation.summary,
        next_step: (rotation.next_step.as_ref()).map(|step| step.split('`').collect()),
    })
}

impl IssuersPage<'_> {
    fn trust(&self, issuer: &IssuerSummary) -> String {
        match issuer.trusted_until {
            _ if !issuer.trusted => "no".to_owned(),
            Some(end) => format!("until {}", Moment(end)),
            None => "yes".to_owned(),
        }
    }
}
