//! How setup's lines are told from everyone else's. Files are bytes, in whatever encoding.

/// Ends each line that is added among other people's lines.
const TAG: &str = " # added by krl-fetcher setup";
const BEGIN: &str = "# BEGIN krl-fetcher setup: it rewrites everything from here to END.";
const END: &str = "# END krl-fetcher setup";

pub(super) fn lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split_inclusive(|&byte| byte == b'\n')
}

/// Adds tagged lines after the first `after` lines.
pub(super) fn insert(text: &[u8], after: usize, added: &[String]) -> Vec<u8> {
    let mut result: Vec<u8> = lines(text).take(after).flatten().copied().collect();
    let is_unfinished = result.last().is_some_and(|&byte| byte != b'\n');
    for line in added {
        // A file that had no final newline still has none, which `without_tagged` relies on.
        let line = if is_unfinished {
            format!("\n{line}{TAG}")
        } else {
            format!("{line}{TAG}\n")
        };
        result.extend(line.bytes());
    }
    result.extend(lines(text).skip(after).flatten());
    result
}

pub(super) fn without_tagged(text: &[u8]) -> Vec<u8> {
    let is_tagged = |line: &[u8]| line.trim_ascii_end().ends_with(TAG.as_bytes());
    let kept = lines(text).filter(|line| !is_tagged(line));
    let mut result: Vec<u8> = kept.flatten().copied().collect();
    if text.ends_with(TAG.as_bytes()) {
        result.pop();
    }
    result
}

pub(super) fn block(body: &[String]) -> Vec<u8> {
    format!("{BEGIN}\n{}\n{END}\n", body.join("\n")).into_bytes()
}

pub(super) fn without_block(text: &[u8]) -> Vec<u8> {
    let mut inside = false;
    let kept = lines(text).filter(|line| {
        let line = line.trim_ascii();
        let is_ours = inside || line == BEGIN.as_bytes();
        inside = is_ours && line != END.as_bytes();
        !is_ours
    });
    kept.flatten().copied().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn removing_what_was_inserted_gives_the_same_bytes() {
        let added = ["x".to_owned(), "y".to_owned()];
        for text in [&b""[..], b"a", b"a\n", b"a\r\n\xff\n\n", b"a\nb"] {
            for after in 0..4 {
                let edited = insert(text, after, &added);
                assert_eq!(lines(&edited).count(), lines(text).count() + 2);
                assert_eq!(without_tagged(&edited), text);
            }
            assert_eq!(without_block(&[&block(&added), text].concat()), text);
        }
    }
}
