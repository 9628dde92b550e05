//! Turns a file's bytes into text, whichever editor, shell or mail client saved it.

use zeroize::Zeroizing;

/// Decodes UTF-8 or UTF-16, leaving `\n` and plain spaces as the only white space.
///
/// Bytes that are not UTF-8 are read as Windows-1252. Keys are ASCII, so that guess can only
/// affect a comment. The text is wiped after use because it may be a private key.
pub(crate) fn to_text(bytes: &[u8]) -> Zeroizing<String> {
    match utf16_byte_order(bytes) {
        Some(order) => normalize(from_utf16(bytes, order), bytes.len()),
        None => normalize(from_utf8_or_windows_1252(bytes), bytes.len()),
    }
}

/// Whether [`to_text`] has to fall back on Windows-1252.
pub(super) fn is_legacy_encoded(bytes: &[u8]) -> bool {
    utf16_byte_order(bytes).is_none() && str::from_utf8(bytes).is_err()
}

type ByteOrder = fn([u8; 2]) -> u16;

/// Without a byte-order mark, UTF-16 shows in the zero byte beside each ASCII character.
fn utf16_byte_order(bytes: &[u8]) -> Option<ByteOrder> {
    /// Fewer than any key has, and more than chance puts in a binary file of a key's size.
    const ENOUGH_ASCII: usize = 32;

    let (units, _) = bytes.as_chunks::<2>();
    let orders: [ByteOrder; 2] = [u16::from_le_bytes, u16::from_be_bytes];
    let is_marked = |order: &ByteOrder| units.first().is_some_and(|&unit| order(unit) == 0xFEFF);
    let ascii_count = |order: &ByteOrder| {
        let is_ascii = |unit: &&[u8; 2]| (1..0x80).contains(&order(**unit));
        units.iter().filter(is_ascii).count()
    };
    orders.into_iter().find(is_marked).or_else(|| {
        let likelier = orders.into_iter().max_by_key(ascii_count)?;
        (ascii_count(&likelier) > ENOUGH_ASCII.min(units.len() / 2)).then_some(likelier)
    })
}

fn from_utf16(bytes: &[u8], order: ByteOrder) -> impl Iterator<Item = char> {
    // An odd last byte is usually a newline added by a tool that knows no UTF-16.
    let (units, odd_byte) = bytes.as_chunks::<2>();
    char::decode_utf16(units.iter().map(move |&unit| order(unit)))
        .map(|decoded| decoded.unwrap_or(char::REPLACEMENT_CHARACTER))
        .chain(odd_byte.iter().copied().map(from_windows_1252))
}

fn from_utf8_or_windows_1252(bytes: &[u8]) -> impl Iterator<Item = char> {
    bytes.utf8_chunks().flat_map(|chunk| {
        let legacy = chunk.invalid().iter().copied().map(from_windows_1252);
        chunk.valid().chars().chain(legacy)
    })
}

fn from_windows_1252(byte: u8) -> char {
    /// Bytes 0x80 to 0x9F; all others are the same in Unicode.
    const DIFFERENT: &str = "€\u{FFFD}‚ƒ„…†‡ˆ‰Š‹Œ\u{FFFD}Ž\u{FFFD}\u{FFFD}‘’“”•–—˜™š›œ\u{FFFD}žŸ";

    byte.checked_sub(0x80)
        .and_then(|index| DIFFERENT.chars().nth(index.into()))
        .unwrap_or(char::from(byte))
}

fn normalize(characters: impl Iterator<Item = char>, byte_count: usize) -> Zeroizing<String> {
    // Room for the worst case, since growing would leave an unwiped copy behind.
    let mut text = Zeroizing::new(String::with_capacity(byte_count.saturating_mul(3)));
    let mut after_return = false;
    for character in characters.filter(|&character| !is_invisible(character)) {
        match character {
            '\n' if after_return => {}
            '\r' | '\u{85}' | '\u{2028}' | '\u{2029}' => text.push('\n'),
            blank if blank != '\n' && blank.is_whitespace() => text.push(' '),
            other => text.push(other),
        }
        after_return = character == '\r';
    }
    text
}

/// NUL padding, DOS's end-of-file mark, byte-order marks, and the break and direction hints that
/// come along from a web page.
fn is_invisible(character: char) -> bool {
    matches!(
        character,
        '\0' | '\u{1A}' | '\u{FEFF}' | '\u{AD}' | '\u{200B}' | '\u{200E}' | '\u{200F}' | '\u{2060}'
    )
}
