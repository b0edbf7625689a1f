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

/// Escapes running text, and marks its flags so that no line ends after their dashes.
pub fn prose(text: &str) -> String {
    let word = |word: &str| {
        let end =
            word.find(|letter: char| !letter.is_ascii_lowercase() && letter != '-').unwrap_or(word.len());
        match word.split_at(end) {
            (flag, rest) if flag.starts_with("--") => format!("<code>{flag}</code>{}", escape(rest)),
            _ => escape(word),
        }
    };
    text.split(' ').map(word).collect::<Vec<_>>().join(" ")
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
        assert_eq!(prose("Raise --lag<b>."), "Raise <code>--lag</code>&lt;b&gt;.");
        assert_eq!(identifier("../\"; quit"), "______quit");
    }
}
