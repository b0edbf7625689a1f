//! The grammar of selections: `not` binds tighter than `and`, and `and` tighter than `or`.

use super::terms::{self, Field, Test};
use crate::molecule::Topology;

const DEEPEST_NESTING: usize = 100;

pub struct Mistake {
    /// Counted from 1.
    pub column: usize,
    pub problem: String,
}

type Mask = Result<Vec<bool>, Mistake>;

struct Token {
    text: String,
    column: usize,
    quoted: bool,
}

fn tokens(text: &str) -> Result<Vec<Token>, Mistake> {
    let mut tokens = Vec::new();
    let mut letters = text.chars().zip(1..).peekable();
    let separates = |letter: char| letter.is_whitespace() || letter == ',';
    while let Some((first, column)) = letters.next() {
        let quoted = matches!(first, '"' | '\'');
        let mut text = String::new();
        if separates(first) {
            continue;
        } else if quoted {
            text.extend(std::iter::from_fn(|| letters.next_if(|next| next.0 != first)).map(|next| next.0));
            letters.next().ok_or(Mistake { column, problem: "this quote is never closed".into() })?;
        } else {
            text.push(first);
            let in_word = |next: &(char, usize)| {
                !separates(next.0) && ![first, next.0].iter().any(|c| "()".contains(*c))
            };
            text.extend(std::iter::from_fn(|| letters.next_if(in_word)).map(|next| next.0));
        }
        tokens.push(Token { text, column, quoted });
    }
    Ok(tokens)
}

pub fn evaluate(topology: &Topology, text: &str) -> Mask {
    let tokens = tokens(text)?;
    let mut parser = Parser { topology, rest: &tokens, end: text.chars().count() + 1 };
    let mask = parser.either(0)?;
    match parser.rest {
        [] => Ok(mask),
        [token, ..] if token.text == ")" => Err(parser.mistake("this bracket was never opened")),
        _ => Err(parser.mistake("expected `and` or `or` here")),
    }
}

struct Parser<'a> {
    topology: &'a Topology,
    rest: &'a [Token],
    end: usize,
}

impl<'a> Parser<'a> {
    fn mistake(&self, problem: impl Into<String>) -> Mistake {
        Mistake { column: self.rest.first().map_or(self.end, |token| token.column), problem: problem.into() }
    }

    fn take(&mut self, word: &str) -> bool {
        let found =
            self.rest.first().is_some_and(|token| !token.quoted && token.text.eq_ignore_ascii_case(word));
        self.rest = &self.rest[usize::from(found)..];
        found
    }

    fn either(&mut self, depth: usize) -> Mask {
        let mut mask = self.both(depth)?;
        while self.take("or") {
            mask.iter_mut().zip(self.both(depth)?).for_each(|(kept, other)| *kept |= other);
        }
        Ok(mask)
    }

    fn both(&mut self, depth: usize) -> Mask {
        let mut mask = self.term(depth)?;
        while self.take("and") {
            mask.iter_mut().zip(self.term(depth)?).for_each(|(kept, other)| *kept &= other);
        }
        Ok(mask)
    }

    fn term(&mut self, depth: usize) -> Mask {
        if depth > DEEPEST_NESTING {
            return Err(self.mistake("the selection is nested too deeply"));
        }
        if self.take("not") {
            return Ok(self.term(depth + 1)?.into_iter().map(|kept| !kept).collect());
        }
        let unclosed = self.mistake("this bracket is never closed");
        if self.take("(") {
            let mask = self.either(depth + 1)?;
            return match self.take(")") {
                true => Ok(mask),
                false if self.rest.is_empty() => Err(unclosed),
                false => Err(self.mistake("expected `and`, `or` or a closing bracket here")),
            };
        }
        let Some(token) = self.rest.first() else {
            return Err(self.mistake("expected a keyword here, such as `protein` or `name CA`"));
        };
        let (topology, keyword) = (self.topology, token.text.to_lowercase());
        let atoms = 0..topology.atoms.len();
        if let Some(class) = terms::class(&keyword) {
            self.rest = &self.rest[1..];
            return Ok(atoms.map(|atom| class(topology, atom)).collect());
        }
        let field = terms::field(&keyword).ok_or_else(|| self.mistake(terms::unknown(&token.text)))?;
        self.rest = &self.rest[1..];
        let values = self.values(field, &keyword)?;
        Ok(atoms.map(|atom| values.iter().any(|has_value| has_value(atom))).collect())
    }

    fn next_value(&self) -> Option<&'a Token> {
        let reserved = |word: &str| {
            ["and", "or", "not", "(", ")"].contains(&word.to_lowercase().as_str())
                || terms::class(word).is_some()
                || terms::field(word).is_some()
        };
        self.rest.first().filter(|token| token.quoted || !reserved(&token.text))
    }

    fn values(&mut self, field: Field, keyword: &str) -> Result<Vec<Test<'a>>, Mistake> {
        let mut values = Vec::new();
        while let Some(token) = self.next_value() {
            let mut text = token.text.clone();
            self.rest = &self.rest[1..];
            if field.is_numeric() && ["to", "-", ":"].iter().any(|word| self.take(word)) {
                let last =
                    self.next_value().ok_or_else(|| self.mistake("expected the end of the range here"))?;
                text = format!("{text}:{}", last.text);
                self.rest = &self.rest[1..];
            }
            let test = field.test(self.topology, &text);
            values.push(test.map_err(|problem| Mistake { column: token.column, problem })?);
        }
        if values.is_empty() {
            return Err(self.mistake(format!("`{keyword}` needs a value here")));
        }
        Ok(values)
    }
}
