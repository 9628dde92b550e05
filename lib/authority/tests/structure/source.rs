//! Just enough reading of rustfmt's output to see what a file uses.

pub(crate) struct Source {
    pub(crate) path: String,
    /// Such as `ca`, `signing`, `batch`.
    pub(crate) module: Vec<String>,
    /// Without comments, and without the unit tests at its foot.
    pub(crate) code: String,
}

pub(crate) struct Method {
    pub(crate) name: String,
    pub(crate) is_public: bool,
}

impl Source {
    pub(crate) fn new(path: &str, text: &str) -> Self {
        let module = path.trim_end_matches(".rs").trim_end_matches("/mod");
        let product = text.split("#[cfg(test)]\nmod tests").next().unwrap();
        let code = product
            .lines()
            .filter(|line| !line.trim().starts_with("//"));
        Self {
            path: path.to_owned(),
            module: module.split('/').map(str::to_owned).collect(),
            code: code.collect::<Vec<_>>().join("\n"),
        }
    }

    /// Every path that starts with `crate` or `super`, from the root of the crate.
    pub(crate) fn paths(&self) -> Vec<Vec<String>> {
        let tokens = tokens(&self.code);
        let mut paths = Vec::new();
        for (at, run) in tokens.windows(3).enumerate() {
            if run[0] != "::" && ["crate", "super"].contains(&run[1]) && run[2] == "::" {
                follow(&mut &tokens[at + 1..], self.module.clone(), &mut paths);
            }
        }
        paths
    }

    pub(crate) fn methods_of_authority(&self) -> Vec<Method> {
        let method = |line: &str| {
            let (visibility, rest) = line.strip_prefix("    ")?.split_once("fn ")?;
            (!visibility.starts_with(' ')).then(|| Method {
                name: tokens(rest)[0].to_owned(),
                is_public: visibility == "pub ",
            })
        };
        let lines = self.blocks_of_authority().flat_map(str::lines);
        lines.filter_map(method).collect()
    }

    /// The methods that it calls on an `Authority`, by the names that one goes by here.
    pub(crate) fn calls_to_authority(&self) -> Vec<&str> {
        let inside = self.blocks_of_authority();
        let mut calls: Vec<_> = inside.flat_map(|it| calls(it, &["self", "Self"])).collect();
        calls.extend(self::calls(&self.code, &["ca", "authority", "Authority"]));
        calls
    }

    /// The types in lines that start with one of `keywords`, such as `impl Name` and `struct Name`.
    pub(crate) fn types_after(&self, keywords: &[&str]) -> Vec<&str> {
        let lines = self.code.lines().filter(|line| !line.starts_with(' '));
        let named = lines.map(tokens).filter(|line| !line.contains(&"for"));
        let types = named.filter_map(|line| {
            let at = line.iter().position(|word| keywords.contains(word))?;
            let is_type = |word: &&str| word.starts_with(char::is_uppercase);
            line[at..].iter().copied().find(is_type)
        });
        types.collect()
    }

    fn blocks_of_authority(&self) -> impl Iterator<Item = &str> {
        let blocks = self.code.split("impl Authority {").skip(1);
        blocks.filter_map(|rest| rest.split("\n}").next())
    }
}

fn calls<'a>(code: &'a str, receivers: &[&str]) -> Vec<&'a str> {
    let is_call = |run: &&[&str]| {
        receivers.contains(&run[0]) && [".", "::"].contains(&run[1]) && run[3] == "("
    };
    let tokens = tokens(code);
    tokens.windows(4).filter(is_call).map(|it| it[2]).collect()
}

/// Reads one path, or a tree of them in braces, off the front of `tokens`.
fn follow(tokens: &mut &[&str], mut path: Vec<String>, paths: &mut Vec<Vec<String>>) {
    loop {
        match *tokens.split_off_first().unwrap() {
            "{" => break,
            "crate" => path.clear(),
            "super" => drop(path.pop()),
            "self" => {}
            name => path.push(name.to_owned()),
        }
        match tokens.first() {
            Some(&"::") => *tokens = &tokens[1..],
            _ => return paths.push(path),
        }
    }
    while tokens[0] != "}" {
        follow(tokens, path.clone(), paths);
        let end = tokens
            .iter()
            .position(|it| [",", "}"].contains(it))
            .unwrap();
        *tokens = &tokens[end + usize::from(tokens[end] == ",")..];
    }
    *tokens = &tokens[1..];
}

/// Words, `::`, and other characters one by one.
fn tokens(mut code: &str) -> Vec<&str> {
    let mut tokens = Vec::new();
    while let Some(first) = code.trim_start().chars().next() {
        code = code.trim_start();
        let length = match code.find(|c: char| !c.is_alphanumeric() && c != '_') {
            Some(0) if code.starts_with("::") => 2,
            Some(0) => first.len_utf8(),
            word => word.unwrap_or(code.len()),
        };
        tokens.push(&code[..length]);
        code = &code[length..];
    }
    tokens
}
