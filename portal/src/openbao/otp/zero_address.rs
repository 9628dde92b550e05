//! `config/zeroaddress`: the roles whose passwords may be for any host.

use std::collections::BTreeSet;

use axum::extract::State;
use serde_json::{Value, json};

use crate::{
    app::App,
    auth::Admin,
    openbao::{
        fields::{self, Fields},
        reply::{Answer, Fault, Reply},
    },
};

pub(super) async fn read(State(app): State<App>, _: Admin) -> Answer {
    let mut roles = app.read(|ca| ca.roles()).await?;
    roles.retain(|_, role| {
        role.one_time_passwords
            .as_ref()
            .is_some_and(|it| it.any_host)
    });
    if roles.is_empty() {
        return Err(Fault::absent());
    }
    Ok(Reply::data(json!({"roles": Vec::from_iter(roles.keys())})))
}

pub(super) async fn write(
    State(app): State<App>,
    Admin(actor): Admin,
    mut given: Fields,
) -> Answer {
    let names: BTreeSet<String> = match given.take("roles") {
        Some(Value::String(text)) => fields::split(&text).into_iter().collect(),
        Some(list) => serde_json::from_value(list)
            .map_err(|_| Fault::invalid("roles must be a list of names"))?,
        None => BTreeSet::new(),
    };
    if names.is_empty() {
        return Err(Fault::invalid("missing roles"));
    }
    app.write(move |ca| ca.set_any_host_roles(&actor, &names))
        .await?;
    Ok(Reply::nothing().warn(given.unknown()))
}

pub(super) async fn delete(State(app): State<App>, Admin(actor): Admin) -> Answer {
    app.write(move |ca| ca.set_any_host_roles(&actor, &BTreeSet::new()))
        .await?;
    Ok(Reply::nothing())
}
