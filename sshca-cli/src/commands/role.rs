use serde::Serialize;
use serde_json::{Map, Value, json};
use sshca_authority::Role;
use sshca_formats::time::format_duration;

use crate::{
    administration::{Administration, nothing},
    args::role::{RoleCommand, SetArgs},
    context::Context,
    failure::{Failure, Outcome},
    input, output,
};

pub(super) fn run(context: &Context, command: &RoleCommand) -> Outcome {
    match command {
        RoleCommand::List => list(context),
        RoleCommand::Show { name } => {
            let ca = Administration::open(context)?;
            show(
                context,
                &ca.call("roles/show", &json!({ "name": name }), |ca, _| {
                    ca.role(name)
                })?,
            )
        }
        RoleCommand::Set(args) => set(context, args),
        RoleCommand::Delete { name } => {
            let ca = Administration::open(context)?;
            ca.call("roles/delete", &json!({ "name": name }), |ca, actor| {
                ca.delete_role(actor, name)
            })?;
            context.print(&json!({ "deleted": name }), || {
                output::line(format_args!(
                    "deleted the role {name}; its certificates stay valid"
                ))
            })
        }
    }
}

fn list(context: &Context) -> Outcome {
    let roles =
        Administration::open(context)?.call("roles/list", &nothing(), |ca, _| ca.roles())?;
    context.print(&roles, || {
        if roles.is_empty() {
            output::notice("there are no roles; make one with `sshca-cli role set NAME`");
            return Ok(());
        }
        let rows = roles.iter().map(|(name, role)| {
            [
                name.clone(),
                role.principals.join(" "),
                role.allowed_domains.join(" "),
                format_duration(role.max_validity),
                role.users.join(" "),
                role.groups.join(", "),
            ]
        });
        output::table(
            [
                "NAME",
                "PRINCIPALS",
                "DOMAINS",
                "MAX VALIDITY",
                "USERS",
                "GROUPS",
            ],
            rows,
        )
    })
}

fn set(context: &Context, args: &SetArgs) -> Outcome {
    let file = args
        .file
        .as_deref()
        .map(|path| input::read(path, Role::MAX_BYTES));
    let mut flags = fields(&args.settings)?;
    flags.retain(|_, value| !value.is_null());
    for key in &args.reset {
        flags.entry(key).or_insert(Value::Null);
    }
    let changes = [file.transpose()?, Some(serde_json::to_vec(&flags)?)];
    let texts = changes.iter().flatten().map(|json| str::from_utf8(json));
    let texts = texts.collect::<Result<Vec<_>, _>>();
    let texts = texts.map_err(|_| Failure::new("the role's file is not UTF-8"))?;
    let order = json!({ "name": args.name, "changes": texts });
    let role = Administration::open(context)?.call("roles/set", &order, |ca, actor| {
        ca.set_role(actor, &args.name, |role| {
            texts
                .iter()
                .try_fold(role, |role, json| role.with_json(json.as_bytes()))
        })
    })?;
    show(context, &role)
}

fn show(context: &Context, role: &Role) -> Outcome {
    context.print(role, || {
        let fields = fields(role)?;
        let shown: Vec<_> = fields
            .iter()
            .map(|(key, value)| (key.as_str(), plain(value)))
            .collect();
        output::fields(&shown)
    })
}

fn fields(value: &impl Serialize) -> Outcome<Map<String, Value>> {
    Ok(serde_json::from_value(serde_json::to_value(value)?)?)
}

fn plain(value: &Value) -> String {
    let pair = |(name, value): (&String, &Value)| match plain(value) {
        text if text.is_empty() => name.clone(),
        text => format!("{name}={text}"),
    };
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        Value::Array(items) => items.iter().map(plain).collect::<Vec<_>>().join(", "),
        Value::Object(pairs) => pairs.iter().map(pair).collect::<Vec<_>>().join(", "),
        other => other.to_string(),
    }
}
