//! A YAML document in which an alias points at its anchor and is never expanded.

use std::collections::HashMap;

use yaml_rust2::{
    parser::{Event, Parser},
    scanner::TScalarStyle,
};

const MAX_DEPTH: usize = 32;

/// A node's place in its [`Document`].
pub(super) type NodeId = usize;

pub(super) enum Node {
    Null,
    Text(String),
    List(Vec<NodeId>),
    /// Keys and values in turn.
    Map(Vec<NodeId>),
}

pub(super) struct Document {
    nodes: Vec<Node>,
    root: Option<NodeId>,
}

impl Document {
    pub(super) fn parse(text: &str) -> Result<Self, String> {
        // The parser would take it for the end of the file.
        if text.contains('\0') {
            return Err("it holds a NUL byte".into());
        }
        let mut parser = Parser::new_from_str(text);
        let mut document = Self {
            nodes: Vec::new(),
            root: None,
        };
        let mut anchors = HashMap::new();
        let mut open: Vec<(Node, usize)> = Vec::new();
        loop {
            let (event, _) = parser
                .next_token()
                .map_err(|error| format!("it is not valid YAML: {error}"))?;
            let mut keep = |(node, anchor)| {
                let id = document.nodes.len();
                document.nodes.push(node);
                anchors.insert(anchor, id);
                id
            };
            let id = match event {
                Event::StreamEnd => return Ok(document),
                Event::SequenceStart(..) | Event::MappingStart(..) if open.len() >= MAX_DEPTH => {
                    return Err(format!("it is nested deeper than the limit of {MAX_DEPTH}"));
                }
                Event::SequenceStart(anchor, _) => {
                    open.push((Node::List(Vec::new()), anchor));
                    continue;
                }
                Event::MappingStart(anchor, _) => {
                    open.push((Node::Map(Vec::new()), anchor));
                    continue;
                }
                Event::SequenceEnd | Event::MappingEnd => {
                    keep(open.pop().ok_or("it is not valid YAML")?)
                }
                Event::Scalar(text, style, anchor, _) => keep((scalar(text, style), anchor)),
                Event::Alias(anchor) => *anchors.get(&anchor).ok_or("an alias refers to itself")?,
                _ => continue,
            };
            match open.last_mut() {
                Some((Node::List(children) | Node::Map(children), _)) => children.push(id),
                _ if matches!(document.node(id), Node::Null) => {}
                _ if document.root.is_some() => {
                    return Err("it holds more than one YAML document".into());
                }
                _ => document.root = Some(id),
            }
        }
    }

    pub(super) fn root(&self) -> &Node {
        self.root.map_or(&Node::Null, |id| self.node(id))
    }

    pub(super) fn node(&self, id: NodeId) -> &Node {
        self.nodes.get(id).unwrap_or(&Node::Null)
    }
}

fn scalar(text: String, style: TScalarStyle) -> Node {
    match (text.as_str(), style) {
        ("" | "~" | "null" | "Null" | "NULL", TScalarStyle::Plain) => Node::Null,
        _ => Node::Text(text),
    }
}
