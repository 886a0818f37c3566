//! Declares a group of parameters once: its struct, defaults, allowed ranges and documentation.

use std::ops::RangeInclusive;

/// What is known about one parameter, for checking it and for the manual.
#[derive(Clone, Debug)]
pub struct Description {
    /// The key within its group.
    pub name: &'static str,
    /// The field's doc comment.
    pub doc: &'static str,
    /// The values that a number may take.
    pub range: Option<RangeInclusive<f64>>,
}

/// Declares a parameter group. Defaults are those of the `paper` profile.
///
/// Each field reads `name: type = default, in low..=high;`, with the range for numbers only.
macro_rules! parameters {
    (
        $(#[doc = $group_doc:literal])+
        pub struct $group:ident {
            $($(#[doc = $doc:literal])+ $name:ident: $kind:ty = $default:expr $(, in $range:expr)?;)+
        }
    ) => {
        $(#[doc = $group_doc])+
        #[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
        #[serde(default, deny_unknown_fields)]
        pub struct $group {
            $($(#[doc = $doc])+ pub $name: $kind,)+
        }

        impl Default for $group {
            fn default() -> Self {
                Self { $($name: $default,)+ }
            }
        }

        impl $group {
            /// Every parameter of the group, in the order declared.
            pub fn descriptions() -> Vec<$crate::parameters::Description> {
                vec![$($crate::parameters::Description {
                    name: stringify!($name),
                    doc: concat!($($doc),+).trim(),
                    range: None$(.or(Some($range)))?,
                },)+]
            }
        }
    };
}

pub(crate) use parameters;
