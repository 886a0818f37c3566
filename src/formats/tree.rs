//! Builds a tree of values from YAML or JSON, within limits of depth and size.

use std::cell::Cell;
use std::fmt;

use serde::de::{self, DeserializeSeed, Visitor};
use serde_json::{Map, Value};

use super::error::excerpt;

/// The deepest nesting of lists and maps.
const MAX_DEPTH: usize = 32;
/// Aliases may add this many values and bytes of text to those that are written out.
const MAX_EXPANSION: usize = 500_000;
/// The longest key, with those of the maps around it.
const MAX_KEY_BYTES: usize = 256;

/// The tree of a text that is `length` bytes long.
pub(super) fn within<'de, D: de::Deserializer<'de>>(source: D, length: usize) -> Result<Value, D::Error> {
    Bounded { depth: 0, key_bytes: 0, budget: &Cell::new(length + MAX_EXPANSION) }.deserialize(source)
}

/// The tree in a field of a larger document, for `#[serde(deserialize_with)]`.
pub(super) fn field<'de, D: de::Deserializer<'de>>(source: D) -> Result<Value, D::Error> {
    within(source, 0)
}

pub(super) fn too_deep() -> String {
    format!("nested more than the limit of {MAX_DEPTH} deep")
}

/// Builds a tree, and gives up when it grows too deep or too large.
#[derive(Clone, Copy)]
struct Bounded<'a> {
    depth: usize,
    key_bytes: usize,
    budget: &'a Cell<usize>,
}

impl Bounded<'_> {
    fn spend<E: de::Error>(self, amount: usize) -> Result<(), E> {
        let left = self.budget.get().checked_sub(amount);
        let fault =
            || format!("values or aliases expand beyond the limit of {MAX_EXPANSION} items and letters");
        self.budget.set(left.ok_or_else(|| E::custom(fault()))?);
        Ok(())
    }

    fn nested<E: de::Error>(self) -> Result<Self, E> {
        if self.depth == MAX_DEPTH {
            return Err(E::custom(too_deep()));
        }
        Ok(Self { depth: self.depth + 1, ..self })
    }
}

impl<'de> DeserializeSeed<'de> for Bounded<'_> {
    type Value = Value;

    fn deserialize<D: de::Deserializer<'de>>(self, deserializer: D) -> Result<Value, D::Error> {
        self.spend(1)?;
        deserializer.deserialize_any(self)
    }
}

macro_rules! scalars {
    ($($method:ident($value:ident: $kind:ty) => $tree:expr;)+) => {$(
        fn $method<E: de::Error>(self, $value: $kind) -> Result<Value, E> {
            Ok($tree)
        }
    )+};
}

impl<'de> Visitor<'de> for Bounded<'_> {
    type Value = Value;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a value with no custom tag")
    }

    scalars! {
        visit_bool(value: bool) => value.into();
        visit_i64(value: i64) => value.into();
        visit_u64(value: u64) => value.into();
        visit_i128(value: i128) => value.to_string().into();
        visit_u128(value: u128) => value.to_string().into();
        visit_f64(value: f64) => if value.is_finite() { value.into() } else { value.to_string().into() };
    }

    fn visit_unit<E: de::Error>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_none<E: de::Error>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Value, E> {
        self.spend(text.len()).map(|()| text.into())
    }

    fn visit_seq<A: de::SeqAccess<'de>>(self, mut access: A) -> Result<Value, A::Error> {
        let (inner, mut items) = (self.nested()?, vec![]);
        while let Some(item) = access.next_element_seed(inner)? {
            items.push(item);
        }
        Ok(items.into())
    }

    fn visit_map<A: de::MapAccess<'de>>(self, mut access: A) -> Result<Value, A::Error> {
        let (inner, mut map) = (self.nested()?, Map::new());
        while let Some(key) = access.next_key_seed(NewKey(&map))? {
            self.spend(key.len())?;
            let key_bytes = self.key_bytes + key.len();
            if key_bytes > MAX_KEY_BYTES {
                let cause = format!(
                    "`{}` is longer than the limit of {MAX_KEY_BYTES} bytes for a key",
                    excerpt(&key)
                );
                return Err(de::Error::custom(cause));
            }
            map.insert(key, access.next_value_seed(Self { key_bytes, ..inner })?);
        }
        let merged = match map.shift_remove("<<") {
            Some(Value::Array(maps)) => maps,
            other => other.into_iter().collect(),
        };
        for source in merged {
            let Value::Object(source) = source else {
                return Err(de::Error::custom("`<<` takes a map or a list of maps"));
            };
            for (key, value) in source {
                map.entry(key).or_insert(value);
            }
        }
        Ok(map.into())
    }
}

/// A key that the map does not have yet. Refusing it here gives the error the key's own line.
struct NewKey<'a>(&'a Map<String, Value>);

impl<'de> DeserializeSeed<'de> for NewKey<'_> {
    type Value = String;

    fn deserialize<D: de::Deserializer<'de>>(self, deserializer: D) -> Result<String, D::Error> {
        deserializer.deserialize_str(self)
    }
}

impl Visitor<'_> for NewKey<'_> {
    type Value = String;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a key")
    }

    fn visit_str<E: de::Error>(self, key: &str) -> Result<String, E> {
        if self.0.contains_key(key) {
            Err(E::custom(format!("`{key}` is given twice")))
        } else {
            Ok(key.into())
        }
    }
}
