//! What the server says of itself: its features, resource types and schemas.

use axum::{
    extract::{Path, State},
    http::StatusCode,
};
use serde_json::{Value, json};
use sshca_authority::{ScimKind, ScimRefusal};

use super::{
    BASE, Provider,
    fault::{Answer, reply},
    search::{MAX_PAGE, list_response},
};
use crate::app::App;

pub(super) const ENTERPRISE: &str = "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User";
const CORE: &str = "urn:ietf:params:scim:schemas:core:2.0";

/// An attribute's name, whether it is a list, and its sub-attributes between spaces.
pub(super) type Attribute = (&'static str, bool, &'static str);

const TYPED: &str = "value display type primary";

/// Attributes that are not listed here are stored and given back too.
#[rustfmt::skip]
pub(super) const USER: &[Attribute] = &[
    ("userName", false, ""),
    ("name", false, "formatted familyName givenName middleName honorificPrefix honorificSuffix"),
    ("displayName", false, ""),
    ("nickName", false, ""),
    ("title", false, ""),
    ("userType", false, ""),
    ("preferredLanguage", false, ""),
    ("locale", false, ""),
    ("timezone", false, ""),
    ("active", false, ""),
    ("emails", true, TYPED),
    ("phoneNumbers", true, TYPED),
    ("addresses", true, "formatted streetAddress locality region postalCode country type primary"),
];

pub(super) const ENTERPRISE_USER: &[Attribute] = &[
    ("employeeNumber", false, ""),
    ("costCenter", false, ""),
    ("organization", false, ""),
    ("division", false, ""),
    ("department", false, ""),
];

pub(super) const GROUP: &[Attribute] =
    &[("displayName", false, ""), ("members", true, "value $ref")];

pub(super) fn schema_of(kind: ScimKind) -> String {
    format!("{CORE}:{}", kind.as_str())
}

pub(super) async fn config(State(app): State<App>, _: Provider) -> Answer {
    let body = json!({
        "schemas": [format!("{CORE}:ServiceProviderConfig")],
        "patch": {"supported": true},
        "bulk": {"supported": false, "maxOperations": 0, "maxPayloadSize": 0},
        "filter": {"supported": true, "maxResults": MAX_PAGE},
        "changePassword": {"supported": false},
        "sort": {"supported": false},
        "etag": {"supported": false},
        "authenticationSchemes": [{
            "type": "oauthbearertoken",
            "name": "Bearer token",
            "description": "From `sshca-cli api-token create --scim`",
            "primary": true,
        }],
        "meta": meta(&app, "ServiceProviderConfig", "ServiceProviderConfig"),
    });
    Ok(reply(StatusCode::OK, &body))
}

pub(super) async fn types(State(app): State<App>, _: Provider) -> Answer {
    Ok(all(resource_types(&app)))
}

pub(super) async fn one_type(
    State(app): State<App>,
    _: Provider,
    Path(id): Path<String>,
) -> Answer {
    one(resource_types(&app), &id)
}

pub(super) async fn schemas(State(app): State<App>, _: Provider) -> Answer {
    Ok(all(described_schemas(&app)))
}

pub(super) async fn one_schema(
    State(app): State<App>,
    _: Provider,
    Path(id): Path<String>,
) -> Answer {
    one(described_schemas(&app), &id)
}

fn all(resources: Vec<Value>) -> axum::response::Response {
    list_response(resources.len() as u64, 1, resources)
}

fn one(resources: Vec<Value>, id: &str) -> Answer {
    let has_id = |it: &Value| it.get("id").is_some_and(|it| it == id);
    let found = resources.into_iter().find(has_id);
    Ok(reply(StatusCode::OK, &found.ok_or(ScimRefusal::Unknown)?))
}

fn resource_types(app: &App) -> Vec<Value> {
    let extension = json!([{"schema": ENTERPRISE, "required": false}]);
    let kinds = [(ScimKind::User, extension), (ScimKind::Group, json!([]))];
    Vec::from(kinds.map(|(kind, extensions)| {
        let name = kind.as_str();
        json!({
            "schemas": [format!("{CORE}:ResourceType")],
            "id": name,
            "name": name,
            "endpoint": format!("/{name}s"),
            "schema": schema_of(kind),
            "schemaExtensions": extensions,
            "meta": meta(app, "ResourceType", &format!("ResourceTypes/{name}")),
        })
    }))
}

fn described_schemas(app: &App) -> Vec<Value> {
    let schemas = [
        (schema_of(ScimKind::User), "User", "userName", USER),
        (schema_of(ScimKind::Group), "Group", "displayName", GROUP),
        (ENTERPRISE.to_owned(), "EnterpriseUser", "", ENTERPRISE_USER),
    ];
    Vec::from(schemas.map(|(id, name, unique, attributes)| {
        let attributes = attributes.iter().map(|it| describe(*it, it.0 == unique));
        json!({
            "schemas": [format!("{CORE}:Schema")],
            "meta": meta(app, "Schema", &format!("Schemas/{id}")),
            "id": id,
            "name": name,
            "attributes": Vec::from_iter(attributes),
        })
    }))
}

fn describe((name, is_list, parts): Attribute, is_unique: bool) -> Value {
    let parts = parts.split_whitespace();
    let parts = Vec::from_iter(parts.map(|part| describe((part, false, ""), false)));
    let (kind, more) = match name {
        _ if !parts.is_empty() => ("complex", Some(("subAttributes", json!(parts)))),
        "$ref" => ("reference", Some(("referenceTypes", json!(["User"])))),
        "active" | "primary" => ("boolean", None),
        _ => ("string", None),
    };
    let mut described = json!({
        "name": name,
        "type": kind,
        "multiValued": is_list,
        "required": is_unique,
        "caseExact": false,
        "mutability": "readWrite",
        "returned": "default",
        "uniqueness": if is_unique { "server" } else { "none" },
    });
    if let (Some(fields), Some((key, value))) = (described.as_object_mut(), more) {
        fields.insert(key.to_owned(), value);
    }
    described
}

fn meta(app: &App, resource_type: &str, path: &str) -> Value {
    json!({"resourceType": resource_type, "location": format!("{}{BASE}/{path}", app.base_url())})
}
