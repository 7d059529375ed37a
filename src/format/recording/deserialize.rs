//! Types a recording's calls for a user's own specification, through serde.
//!
//! Two spellings must be read. One is serde's own. The other is what the default `Spec::describe`
//! writes from `Debug` text, in which a struct is wrapped in its name. Names match in any case.

use serde::de::value::{MapDeserializer, SeqDeserializer};
use serde::de::{
    self, DeserializeOwned, DeserializeSeed, Deserializer, EnumAccess, IntoDeserializer,
    VariantAccess, Visitor,
};
use serde::forward_to_deserialize_any;

use crate::format::{Error, Recording, names};
use crate::{History, Value};
use histcheck_core::internal::{EditHistory, Tables};

type Fault = de::value::Error;

impl Recording {
    /// Types the calls as your own operations and results.
    ///
    /// An operation's name picks a variant of `Op`, in any letter case: `push_front` is `PushFront`.
    /// The variant holds the call's `value`, its `key`, or the key and then the value. A missing
    /// result is `null`, for an operation that never has one. If the specification gives it any other,
    /// the verdict is unknown, and says so.
    ///
    /// ```
    /// #[derive(Debug, PartialEq, serde::Deserialize)]
    /// enum Op {
    ///     Deposit(u32),
    ///     Balance,
    /// }
    ///
    /// let text = r#"{"type":"inv","thread":1,"op":"deposit","value":5}
    ///               {"type":"ret","thread":1,"value":5}"#;
    /// let recording = histcheck::format::Reader::new().read(text.as_bytes())?;
    /// let history = recording.deserialize::<Op, Option<u32>>()?;
    /// assert_eq!(history.calls()[0].op(), &Op::Deposit(5));
    /// assert_eq!(history.calls()[0].result(), Some(&Some(5)));
    /// # Ok::<(), histcheck::format::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If a call does not fit `Op`, or its result does not fit `Ret`, or is missing where another call of
    /// the operation has one.
    pub fn deserialize<Op, Ret>(self) -> Result<History<Op, Ret>, Error>
    where
        Op: DeserializeOwned,
        Ret: DeserializeOwned,
    {
        let misfit = |fault: Fault| Error::new(fault.to_string());
        let (history, context) =
            self.unpack()?.with_whole_reads().noting_omitted_results()?.into_parts();
        history.try_map(|call| {
            let (name, value) =
                (context.sources.tables().spelling(call.op().name), &call.op().value);
            let op =
                |key| Op::deserialize(Variant { name, key, value: value.as_ref() }).map_err(misfit);
            context.typed(call, op, |_, result| {
                Ret::deserialize(ValueDeserializer(result.cloned().unwrap_or_default()))
                    .map_err(misfit)
            })
        })
    }
}

/// A call, or an enum's variant within a value.
struct Variant<'a> {
    name: &'a str,
    key: Option<&'a Value>,
    value: Option<&'a Value>,
}

impl Variant<'_> {
    /// What the variant holds, if it has `arity` unnamed fields.
    fn payload(&self, arity: usize) -> ValueDeserializer {
        let value = self.value.cloned().unwrap_or_default();
        ValueDeserializer(match (self.key, value.as_array()) {
            (None, _) => value,
            (Some(key), _) if arity == 1 && value.is_null() => key.clone(),
            (Some(key), Some(items)) if arity > 2 => {
                [key].into_iter().chain(items).cloned().collect()
            }
            (Some(key), _) => Value::from_iter([key.clone(), value]),
        })
    }
}

/// An operation that is no enum is its payload, whatever its name.
impl<'de> Deserializer<'de> for Variant<'_> {
    type Error = Fault;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        self.payload(1).deserialize_any(visitor)
    }

    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_str(self.value.and_then(Value::as_str).unwrap_or(self.name))
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        self.deserialize_str(visitor)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        let is_none = self.name == "call" && self.value.is_none_or(Value::is_null);
        if is_none { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        visitor: V,
    ) -> Result<V::Value, Fault> {
        if names::same(name, self.name) {
            visitor.visit_newtype_struct(self.payload(1))
        } else {
            visitor.visit_newtype_struct(self)
        }
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _name: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Fault> {
        self.struct_variant(fields, visitor)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        enum_name: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Fault> {
        let exact = variants.iter().find(|&&variant| variant == self.name);
        match exact.or_else(|| variants.iter().find(|variant| names::same(variant, self.name))) {
            Some(name) => visitor.visit_enum(Variant { name, ..self }),
            None => {
                let what = format!("a variant of {enum_name}");
                Err(de::Error::custom(names::unknown(self.name, &what, variants)))
            }
        }
    }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char bytes byte_buf unit unit_struct
        seq tuple tuple_struct map identifier ignored_any
    }
}

impl<'de> EnumAccess<'de> for Variant<'_> {
    type Error = Fault;
    type Variant = Self;

    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<(S::Value, Self), Fault> {
        Ok((seed.deserialize(IntoDeserializer::<Fault>::into_deserializer(self.name))?, self))
    }
}

impl<'de> VariantAccess<'de> for Variant<'_> {
    type Error = Fault;

    fn unit_variant(self) -> Result<(), Fault> {
        match self.key.filter(|key| !key.is_null()) {
            Some(key) => {
                Err(de::Error::custom(format!("{} has no field for the key {key}", self.name)))
            }
            None => Ok(()),
        }
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, Fault> {
        seed.deserialize(self.payload(1))
    }

    fn tuple_variant<V: Visitor<'de>>(self, arity: usize, visitor: V) -> Result<V::Value, Fault> {
        self.payload(arity).deserialize_any(visitor)
    }

    fn struct_variant<V: Visitor<'de>>(
        self,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Fault> {
        let ValueDeserializer(payload) = self.payload(fields.len());
        let is_bare = fields.len() == 1 && payload.as_object().is_none();
        ValueDeserializer(if is_bare { Value::from_iter([payload]) } else { payload })
            .deserialize_any(visitor)
    }
}

/// A value.
struct ValueDeserializer(Value);

impl ValueDeserializer {
    /// What is inside `{"Name": ...}`, or else the whole.
    fn unwrapped(self, name: &str) -> Self {
        let inner = self.0.as_object().filter(|fields| fields.len() == 1).and_then(|f| f.get(name));
        inner.cloned().map_or(self, Self)
    }
}

impl IntoDeserializer<'_, Fault> for ValueDeserializer {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

/// Map keys, and integers past 64 bits, are written as strings.
macro_rules! parse_from_text {
    ($($method:ident $visit:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
            match self.0.as_str().and_then(|text| text.parse().ok()) {
                Some(parsed) => visitor.$visit(parsed),
                None => self.deserialize_any(visitor),
            }
        }
    )*};
}

impl<'de> Deserializer<'de> for ValueDeserializer {
    type Error = Fault;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        let value = &self.0;
        if let Some(flag) = value.as_bool() {
            visitor.visit_bool(flag)
        } else if let Some(number) = value.as_u64() {
            visitor.visit_u64(number)
        } else if let Some(number) = value.as_i64() {
            visitor.visit_i64(number)
        } else if let Some(number) = value.as_f64() {
            visitor.visit_f64(number)
        } else if let Some(text) = value.as_str() {
            visitor.visit_str(text)
        } else if let Some(items) = value.as_array() {
            SeqDeserializer::new(items.iter().cloned().map(ValueDeserializer))
                .deserialize_any(visitor)
        } else if let Some(fields) = value.as_object() {
            let fields = fields
                .iter()
                .map(|(name, value)| (FieldName(name), ValueDeserializer(value.clone())));
            MapDeserializer::new(fields).deserialize_any(visitor)
        } else {
            visitor.visit_unit()
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        if self.0.is_null() { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_unit_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        visitor: V,
    ) -> Result<V::Value, Fault> {
        if self.0.as_str() == Some(name) {
            visitor.visit_unit()
        } else {
            self.deserialize_any(visitor)
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        visitor: V,
    ) -> Result<V::Value, Fault> {
        visitor.visit_newtype_struct(self.unwrapped(name))
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        _: usize,
        visitor: V,
    ) -> Result<V::Value, Fault> {
        self.unwrapped(name).deserialize_any(visitor)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Fault> {
        self.unwrapped(name).deserialize_any(visitor)
    }

    /// `Debug` prints an empty map as it does an empty set.
    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        let is_empty = self.0.as_array().is_some_and(<[_]>::is_empty);
        if is_empty { Self(std::collections::BTreeMap::new().into()) } else { self }
            .deserialize_any(visitor)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        enum_name: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Fault> {
        let only =
            self.0.as_object().filter(|fields| fields.len() == 1).and_then(|f| f.first_key_value());
        let (name, value) = match (self.0.as_str(), only) {
            (Some(name), _) => (name, None),
            (_, Some((name, value))) => (name.as_str(), Some(value)),
            _ => return self.deserialize_any(visitor),
        };
        Variant { name, key: None, value }.deserialize_enum(enum_name, variants, visitor)
    }

    parse_from_text! { deserialize_i128 visit_i128 deserialize_u128 visit_u128 }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf unit seq tuple
        identifier ignored_any
    }
}

/// An object's key. One that is no string was written as its JSON text.
struct FieldName<'a>(&'a str);

impl FieldName<'_> {
    fn item(&self) -> ValueDeserializer {
        ValueDeserializer(serde_json::from_str(self.0).unwrap_or_else(|_| self.0.into()))
    }
}

impl IntoDeserializer<'_, Fault> for FieldName<'_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

macro_rules! forward_to_item {
    ($($method:ident($($name:ident: $type:ty),*))*) => {$(
        fn $method<V: Visitor<'de>>(self, $($name: $type,)* visitor: V) -> Result<V::Value, Fault> {
            self.item().$method($($name,)* visitor)
        }
    )*};
}

impl<'de> Deserializer<'de> for FieldName<'_> {
    type Error = Fault;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_str(self.0)
    }

    forward_to_item! {
        deserialize_bool() deserialize_i8() deserialize_i16() deserialize_i32() deserialize_i64()
        deserialize_u8() deserialize_u16() deserialize_u32() deserialize_u64() deserialize_seq()
        deserialize_option() deserialize_tuple(arity: usize)
        deserialize_newtype_struct(name: &'static str)
        deserialize_enum(name: &'static str, variants: &'static [&'static str])
    }

    forward_to_deserialize_any! {
        i128 u128 f32 f64 char str string bytes byte_buf unit unit_struct tuple_struct map struct
        identifier ignored_any
    }
}
