//! `config.yml`: the deny lists, and the environment for calls to providers.

use std::{collections::BTreeMap, path::Path};

use sshca_formats::text::{printable, quoted};

use super::{
    PolicyError, system_file,
    yaml::{Document, Node, NodeId},
};

pub(super) const FILE_NAME: &str = "config.yml";
const MAX_BYTES: usize = 4 << 20;

#[derive(Default)]
pub(super) struct Settings {
    pub(super) env_vars: BTreeMap<String, String>,
    pub(super) deny_users: Vec<String>,
    pub(super) deny_emails: Vec<String>,
}

/// Copies values out of a document, up to a total that aliases cannot multiply.
struct Reader<'a> {
    document: &'a Document,
    bytes_left: usize,
}

impl Settings {
    pub(super) fn load(dir: &Path, warnings: &mut Vec<String>) -> Result<Self, PolicyError> {
        let path = dir.join(FILE_NAME);
        let Some(file) = system_file::read(&path, MAX_BYTES)? else {
            return Ok(Self::default());
        };
        let (settings, unknown_keys) =
            Self::parse(&file).map_err(|problem| PolicyError::unusable(&path, problem))?;
        warnings.extend(unknown_keys.iter().map(|key| {
            let path = path.to_string_lossy();
            format!(
                "{}: the unknown key {} has no effect",
                printable(&path),
                quoted(key)
            )
        }));
        Ok(settings)
    }

    pub(super) fn parse(file: &[u8]) -> Result<(Self, Vec<String>), String> {
        let text = str::from_utf8(file).map_err(|_| "it is not UTF-8")?;
        let document = Document::parse(text.trim_start_matches('\u{feff}'))?;
        let mut reader = Reader {
            document: &document,
            bytes_left: MAX_BYTES,
        };
        let (mut settings, mut unknown_keys) = (Self::default(), Vec::new());
        for (key, value) in reader.map(document.root(), "the file")? {
            match key.as_str() {
                "deny_users" => settings.deny_users = reader.list(value, &key)?,
                "deny_emails" => settings.deny_emails = reader.list(value, &key)?,
                "env_vars" => {
                    for (name, value) in reader.map(document.node(value), &key)? {
                        settings.env_vars.insert(name, reader.text(value, &key)?);
                    }
                }
                _ => unknown_keys.push(key),
            }
        }
        Ok((settings, unknown_keys))
    }
}

impl Reader<'_> {
    fn text(&mut self, id: NodeId, place: &str) -> Result<String, String> {
        let text = match self.document.node(id) {
            Node::Null => "",
            Node::Text(text) => text,
            _ => return Err(format!("{place} holds a list or a map where text belongs")),
        };
        self.bytes_left = (self.bytes_left.checked_sub(text.len()))
            .ok_or_else(|| format!("its aliases expand past the limit of {MAX_BYTES} bytes"))?;
        Ok(text.to_owned())
    }

    fn list(&mut self, id: NodeId, place: &str) -> Result<Vec<String>, String> {
        let mut list = match self.document.node(id) {
            Node::Null => Vec::new(),
            Node::List(items) => items
                .iter()
                .map(|&item| self.text(item, place))
                .collect::<Result<_, _>>()?,
            _ => return Err(format!("{place} must be a list, such as [one, two]")),
        };
        list.retain(|item: &String| !item.is_empty());
        Ok(list)
    }

    fn map(&mut self, node: &Node, place: &str) -> Result<BTreeMap<String, NodeId>, String> {
        let entries = match node {
            Node::Null => &[][..],
            Node::Map(entries) => entries,
            _ => return Err(format!("{place} must be a map of NAME: VALUE lines")),
        };
        let mut map = BTreeMap::new();
        for &[key, value] in entries.as_chunks::<2>().0 {
            let key = self.text(key, place)?;
            if key == "<<" {
                return Err("merge keys (<<) are not supported; write the entries out".into());
            }
            if map.contains_key(&key) {
                return Err(format!("the key {} is repeated; keep one", quoted(&key)));
            }
            map.insert(key, value);
        }
        Ok(map)
    }
}
