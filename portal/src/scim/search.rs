//! Listing and searching.

use axum::{
    body::Body,
    extract::{FromRequestParts, State},
    http::{StatusCode, request::Parts},
    response::Response,
};
use serde_json::{Map, Value, json};
use sshca_authority::{Authority, Error, Scim, ScimKind, ScimRefusal, ScimResource, ScimSearch};

use super::{
    Endpoint, MAX_BODY_BYTES, Provider,
    fault::{Answer, Fault, invalid, reply},
    filter::{Filter, member},
    read_object,
    shape::{Selection, rendered},
};
use crate::app::App;

pub(super) const MAX_PAGE: u64 = 1000;

/// From the query, or from the body of a search. Other parameters are passed over.
pub(super) struct Parameters {
    pub(super) selection: Selection,
    filter: Option<Filter>,
    /// From 1.
    start: u64,
    count: u64,
}

pub(super) async fn by_query<E: Endpoint>(
    State(app): State<App>,
    _: Provider,
    asked: Parameters,
) -> Answer {
    answer(&app, vec![E::KIND], asked).await
}

pub(super) async fn by_body<E: Endpoint>(
    State(app): State<App>,
    _: Provider,
    body: Body,
) -> Answer {
    let asked = Parameters::of(&read_object(body, MAX_BODY_BYTES).await?)?;
    answer(&app, vec![E::KIND], asked).await
}

pub(super) async fn everywhere(State(app): State<App>, _: Provider, body: Body) -> Answer {
    let asked = Parameters::of(&read_object(body, MAX_BODY_BYTES).await?)?;
    answer(&app, vec![ScimKind::User, ScimKind::Group], asked).await
}

pub(super) fn list_response(total: u64, start: u64, resources: Vec<Value>) -> Response {
    let body = json!({
        "schemas": ["urn:ietf:params:scim:api:messages:2.0:ListResponse"],
        "totalResults": total,
        "startIndex": start,
        "itemsPerPage": resources.len(),
        "Resources": resources,
    });
    reply(StatusCode::OK, &body)
}

async fn answer(app: &App, kinds: Vec<ScimKind>, asked: Parameters) -> Answer {
    let base_url = app.base_url().to_owned();
    let answering = app.read(move |ca| {
        let (mut total, mut page) = (0_u64, Vec::new());
        for kind in kinds {
            let limit = asked.count.saturating_sub(page.len() as u64);
            let offset = (asked.start - 1).saturating_sub(total);
            let (count, found) = asked.find(ca, &base_url, kind, (limit, offset))?;
            total += count;
            page.extend(found.iter().map(|it| asked.selection.shown(&base_url, it)));
        }
        Ok(list_response(total, asked.start, page))
    });
    Ok(answering.await?)
}

impl Parameters {
    fn of(given: &Map<String, Value>) -> Result<Self, ScimRefusal> {
        let text = |name| match member(given, name) {
            None | Some(Value::Null) => String::new(),
            Some(Value::String(text)) => text.clone(),
            Some(Value::Array(items)) => {
                Vec::from_iter(items.iter().filter_map(Value::as_str)).join(",")
            }
            Some(other) => other.to_string(),
        };
        // The RFC takes a negative number for the least that is allowed.
        let number = |name, default| match text(name).trim() {
            "" => Ok(default),
            digits => (digits.parse::<i64>().map(|it| it.max(0).cast_unsigned()))
                .map_err(|_| invalid("invalidValue", format!("{name} must be a whole number"))),
        };
        let problem = "the filter is not valid, or has more than 4,096 bytes or 64 terms";
        let filter = member(given, "filter").filter(|it| !it.is_null() && *it != "");
        let parse = |it: &Value| it.as_str().and_then(Filter::parse);
        let filter = filter.map(|it| parse(it).ok_or_else(|| invalid("invalidFilter", problem)));
        Ok(Self {
            selection: Selection::parse(&text("attributes"), &text("excludedAttributes"))?,
            filter: filter.transpose()?,
            start: number("startIndex", 1)?.max(1),
            count: number("count", MAX_PAGE)?.min(MAX_PAGE),
        })
    }

    fn find(
        &self,
        ca: &Authority,
        base_url: &str,
        kind: ScimKind,
        (limit, offset): (u64, u64),
    ) -> Result<(u64, Vec<ScimResource>), Error> {
        let mut search = ScimSearch::default();
        (search.limit, search.offset) = (limit, offset);
        search.with_members = self.selection.has_members();
        let Some(filter) = &self.filter else {
            return Scim::of(ca).search(kind, search);
        };
        // Providers ask for each user by name or externalId, so those two use an index.
        let equalities = filter.equalities();
        let wanted = |attribute: &str| {
            let found = equalities
                .iter()
                .find(|it| it.0.eq_ignore_ascii_case(attribute));
            found.and_then(|(_, value)| value.as_str())
        };
        (search.name, search.external_id) = (wanted(kind.name_attribute()), wanted("externalId"));
        let test = |resource: &ScimResource| filter.admits(&rendered(base_url, resource));
        search.test = Some(&test);
        search.tests_members = filter.paths().iter().any(|it| it.is_within("members"));
        Scim::of(ca).search(kind, search)
    }
}

impl FromRequestParts<App> for Parameters {
    type Rejection = Fault;

    async fn from_request_parts(parts: &mut Parts, _: &App) -> Result<Self, Fault> {
        let pairs = url::form_urlencoded::parse(parts.uri.query().unwrap_or_default().as_bytes());
        let given = pairs.map(|(name, value)| (name.into_owned(), value.into()));
        Ok(Self::of(&given.collect())?)
    }
}
