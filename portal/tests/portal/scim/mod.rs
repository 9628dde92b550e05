//! SCIM, in the forms that Okta's and Entra's documents give.

mod groups;
mod leavers;
mod matching;
mod protocol;

use serde_json::{Value, json};

use crate::{
    callers::text,
    sign_on::mock::Mock,
    support::{Answer, Portal},
};

/// A portal with one provider, which also holds a SCIM token.
struct Company {
    portal: Portal,
    mock: Mock,
    token: String,
}

impl Company {
    fn start(top: &str) -> Self {
        let mock = Mock::start();
        let portal = Portal::start(&format!("{top}\n{}", mock.config("corp", "")));
        Self::around(portal, mock)
    }

    fn around(portal: Portal, mock: Mock) -> Self {
        let token = portal.cli(&words("api-token create --user scim --scim"));
        let token = token.trim().to_owned();
        Self {
            portal,
            mock,
            token,
        }
    }

    fn cli(&self, line: &str) -> String {
        self.portal.cli(&words(line)).trim().to_owned()
    }

    fn report(&self, line: &str) -> Value {
        self.portal.cli_json(&words(line))
    }

    fn send(&self, method: &str, path: &str, body: &Value) -> Answer {
        let call = self.portal.call(method, &format!("/scim/v2{path}"));
        let call = call.bearer(&self.token);
        match body {
            Value::Null => call.send(),
            body => call.body("application/scim+json", body.to_string()).send(),
        }
    }

    fn get(&self, path: &str) -> Value {
        self.send("GET", path, &Value::Null).expect(200).json()
    }

    /// Gives the resource's path.
    #[track_caller]
    fn create(&self, endpoint: &str, body: &Value) -> String {
        let made = self.send("POST", endpoint, body).expect(201).json();
        format!("{endpoint}/{}", text(&made, "id"))
    }

    #[track_caller]
    fn user(&self, name: &str) -> String {
        self.create("/Users", &json!({"userName": name, "active": true}))
    }

    fn try_patch(&self, path: &str, operations: &Value) -> Answer {
        let schemas = ["urn:ietf:params:scim:api:messages:2.0:PatchOp"];
        self.send(
            "PATCH",
            path,
            &json!({"schemas": schemas, "Operations": operations}),
        )
    }

    #[track_caller]
    fn patch(&self, path: &str, operation: &Value) -> Value {
        self.try_patch(path, &json!([operation])).expect(200).json()
    }

    #[track_caller]
    fn set(&self, path: &str, values: &Value) {
        self.patch(path, &json!({"op": "replace", "value": values}));
    }

    #[track_caller]
    fn delete(&self, path: &str) {
        self.send("DELETE", path, &Value::Null).expect(204);
    }

    fn whoami(&self, bearer: &str) -> Answer {
        self.portal.get("/ssh/whoami").bearer(bearer).send()
    }

    /// `subject` is their user name too, unless `claims` has another.
    fn sign_in(&self, subject: &str, claims: &Value) -> Answer {
        self.whoami(&self.mock.token(subject, claims))
    }

    fn is_locked(&self, user: &str) -> bool {
        self.report(&format!("users {user}"))["locked"] == true
    }
}

fn words(line: &str) -> Vec<&str> {
    line.split(' ').collect()
}

fn id(path: &str) -> &str {
    path.rsplit('/').next().unwrap()
}

#[track_caller]
fn refused(answer: Answer, status: u16, reason: &str) {
    let said = answer.expect(status).text();
    assert!(said.contains(reason), "{reason:?} is not in {said}");
}
