//! Keeping text as text, in HTML, SVG and file names.

/// Appends formatted text to a `String`.
macro_rules! put {
    ($target:expr, $($text:tt)*) => { $target.push_str(&format!($($text)*)) };
}
pub(super) use put;

/// Safe between tags and inside quoted attributes. XML allows no control characters.
pub fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for letter in text.chars() {
        match letter {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\'' => escaped.push_str("&#39;"),
            '\u{fffe}' | '\u{ffff}' => escaped.push(' '),
            _ if letter.is_control() => escaped.push(' '),
            _ => escaped.push(letter),
        }
    }
    escaped
}

/// Safe as a file name, a link, and a name in a PyMOL or Tcl script.
pub fn identifier(text: &str) -> String {
    text.chars().map(|letter| if letter.is_ascii_alphanumeric() { letter } else { '_' }).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_and_commands_are_disarmed() {
        assert_eq!(escape("<b a=\"'\">&\u{1}"), "&lt;b a=&quot;&#39;&quot;&gt;&amp; ");
        assert_eq!(identifier("../\"; quit"), "______quit");
    }
}
