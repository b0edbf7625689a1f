//! Parameters are plain structs. Each field is defined once, by [`parameters!`], and that definition serves the
//! flag, the job key, the help, the record in the results and the checks that a library call gets.

mod checks;
mod field;
mod flag;
mod macros;
#[cfg(test)]
mod tests;
mod values;

pub use checks::{above_zero, between, share};
pub use field::{Choices, Field, Parameters, Words, choice, file, group, parsed, required, switch, value};
pub use flag::{Arity, Choice, Flag, help_text};
pub(crate) use macros::{choices, parameters};
pub use values::{Auto, Limit};
