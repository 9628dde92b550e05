//! A client of every public item that was ever released. It never runs: the check is that it compiles.
//!
//! If it does not, a change has broken a program written against that release. Bring the item back
//! at its path and with its signature. See docs/develop/old-and-new.md.

#![allow(
    warnings,
    clippy::all,
    reason = "the modules are generated, and nothing calls them"
)]

#[rustfmt::skip]
mod v0_1_0;

/// A value of whichever type is wanted.
fn any<T>() -> T {
    unreachable!()
}

/// Takes a pointer, since a reference to another type could be converted without a word.
fn holds<T>(_: *const T) {}

#[test]
fn every_release_is_frozen() {
    let releases = include_str!("../../released/releases.txt").lines();
    for release in releases.filter(|line| !line.starts_with('#')) {
        let (version, _) = release.split_once(' ').unwrap();
        let module = format!("\nmod v{};\n", version.replace('.', "_"));
        assert!(
            include_str!("lib.rs").contains(&module),
            "freeze the public items of {version}, as docs/develop/old-and-new.md says"
        );
    }
}
