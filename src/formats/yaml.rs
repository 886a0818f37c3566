//! YAML in and out. No other module names `serde_yaml`, which is archived and may have to be replaced.

use std::cell::Cell;
use std::fmt;

use serde::Serialize;
use serde::de::{self, DeserializeOwned, DeserializeSeed, Visitor};
use serde_json::{Map, Value};

/// The deepest nesting of lists and maps.
const MAX_DEPTH: usize = 32;
/// Aliases may add this many values and bytes of text to those that are written out.
const MAX_EXPANSION: usize = 1_000_000;

/// What is wrong with a text, and on which line. The caller names the file.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct YamlError(String);

impl From<serde_yaml::Error> for YamlError {
    fn from(error: serde_yaml::Error) -> Self {
        Self(error.to_string())
    }
}

/// Reads one document as a tree. Keys become text, `<<` merges, and a repeated key is an error.
///
/// An empty document is `Null`. NaN and the infinities, which the tree cannot hold, become text.
pub fn parse(text: &str) -> Result<Value, YamlError> {
    check_brackets(text)?;
    let budget = Cell::new(2 * text.len() + MAX_EXPANSION);
    Ok(Bounded { depth: 0, budget: &budget }.deserialize(serde_yaml::Deserializer::from_str(text))?)
}

/// Reads one document as a `T`, within the limits of [`parse`]. Errors give the key and the line.
pub fn from_str<T: DeserializeOwned>(text: &str) -> Result<T, YamlError> {
    parse(text)?;
    Ok(serde_yaml::from_str(text)?)
}

/// Writes one document.
pub fn to_string(value: &impl Serialize) -> Result<String, YamlError> {
    Ok(serde_yaml::to_string(value)?)
}

/// The scanner's time is quadratic in the depth of brackets, and it runs before any visitor does.
fn check_brackets(text: &str) -> Result<(), YamlError> {
    let mut depth = 0_usize;
    for (index, line) in text.lines().enumerate() {
        for byte in line.bytes() {
            depth = (depth + usize::from(b"[{".contains(&byte))).saturating_sub(b"]}".contains(&byte).into());
            if depth > 16 * MAX_DEPTH {
                return Err(YamlError(format!("nested more than {MAX_DEPTH} deep at line {}", index + 1)));
            }
        }
    }
    Ok(())
}

/// Builds a tree, and gives up when it grows too deep or too large.
#[derive(Clone, Copy)]
struct Bounded<'a> {
    depth: usize,
    budget: &'a Cell<usize>,
}

impl Bounded<'_> {
    fn spend<E: de::Error>(self, amount: usize) -> Result<(), E> {
        let left = self.budget.get().checked_sub(amount);
        self.budget.set(left.ok_or_else(|| E::custom("aliases expand to too much"))?);
        Ok(())
    }

    fn nested<E: de::Error>(self) -> Result<Self, E> {
        if self.depth == MAX_DEPTH {
            return Err(E::custom(format!("nested more than {MAX_DEPTH} deep")));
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
            map.insert(key, access.next_value_seed(inner)?);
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
