//! The two definitions: a struct of parameters, and an enum of words.

/// Defines a struct whose fields are flags. A field's doc comment is its help, and what follows `=` is a
/// [`super::Field`], such as `value("N").check(between(2, 32)).default("5")`.
macro_rules! parameters {
    (
        $(#[$meta:meta])*
        pub struct $name:ident {
            $($(#[doc = $doc:literal])+ $field:ident: $kind:ty = $definition:expr,)*
        }
    ) => {
        $(#[$meta])*
        #[derive(Clone, Debug, PartialEq)]
        #[non_exhaustive]
        pub struct $name {
            $($(#[doc = $doc])+ pub $field: $kind,)*
        }

        impl $crate::parameters::Parameters for $name {
            fn flags() -> Vec<$crate::parameters::Flag> {
                [$(
                    $crate::parameters::Field::<$kind>::flags(&$definition, stringify!($field), concat!($($doc),+))
                ),*].concat()
            }

            fn read(words: $crate::parameters::Words) -> $crate::error::Result<Self> {
                Ok(Self { $($field: $crate::parameters::Field::read(&$definition, stringify!($field), words)?,)* })
            }

            fn check(&self) -> $crate::error::Result<()> {
                $($crate::parameters::Field::check(&$definition, stringify!($field), &self.$field)?;)*
                Ok(())
            }
        }

        impl Default for $name {
            fn default() -> Self {
                <Self as $crate::parameters::Parameters>::read(&|_| Vec::new()).expect("the defaults are valid")
            }
        }
    };
}

/// Defines an enum that is typed as a word. A variant's doc comment is its help.
macro_rules! choices {
    (
        $(#[$meta:meta])*
        pub enum $name:ident {
            $($(#[doc = $doc:literal])* $variant:ident = $word:literal $(| $alias:literal)*,)+
        }
    ) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[doc = $doc])* $variant,)+
        }

        impl $crate::parameters::Choices for $name {
            const ALL: &'static [(Self, $crate::parameters::Choice)] = &[$((
                Self::$variant,
                $crate::parameters::Choice { words: &[$word $(, $alias)*], help: concat!($($doc),*) },
            )),+];
        }

        impl $name {
            /// As it is typed.
            pub const fn word(self) -> &'static str {
                match self {
                    $(Self::$variant => $word,)+
                }
            }
        }
    };
}

pub(crate) use {choices, parameters};
