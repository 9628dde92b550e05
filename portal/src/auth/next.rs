//! Where a browser goes after signing in.

const HOME: &str = "/ssh";
const MAX_BYTES: usize = 2048;

/// `wanted` if it is a path on this portal, and the home page otherwise.
pub(crate) fn safe_next(wanted: Option<&str>) -> &str {
    // Browsers read a backslash as a slash, and drop tabs and line breaks.
    let is_plain = |byte: u8| byte.is_ascii_graphic() && byte != b'\\';
    let is_local = |path: &&str| {
        path.len() <= MAX_BYTES
            && path.starts_with('/')
            && !path.starts_with("//")
            && path.bytes().all(is_plain)
    };
    wanted.filter(is_local).unwrap_or(HOME)
}

pub(super) fn login_address(next: &str) -> String {
    let next: String = url::form_urlencoded::byte_serialize(next.as_bytes()).collect();
    format!("/login?next={next}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_local_paths_are_kept() {
        for local in ["/", "/ssh/admin?user=a%20b", "/device?user_code=BCDF-GHJK"] {
            assert_eq!(safe_next(Some(local)), local);
        }
        let long = "/a".repeat(MAX_BYTES);
        for other in [
            "",
            "ssh",
            "https://example.com/",
            "//example.com",
            "/\\example.com",
            "/\t/example.com",
            "/a\r\nSet-Cookie: a=b",
            "javascript:alert(1)",
            &long,
        ] {
            assert_eq!(safe_next(Some(other)), HOME, "{other:?}");
        }
    }
}
