//! How Rust's types go into columns that both databases have.

use gradefleet_course::{ContentHash, Purpose, Screening, Verdict};
use gradefleet_transport::messages::Lane;
use sqlx::any::{AnyTypeInfo, AnyValueRef};
use sqlx::error::BoxDynError;
use sqlx::{Any, Decode, Type};

/// Stores a type as text. It needs `FromStr` and `AsRef<str>`.
macro_rules! stored_as_text {
    ($($name:ty),*) => {$(
        impl sqlx::Type<sqlx::Any> for $name {
            fn type_info() -> sqlx::any::AnyTypeInfo {
                <str as sqlx::Type<sqlx::Any>>::type_info()
            }
        }

        impl sqlx::Encode<'_, sqlx::Any> for $name {
            fn encode_by_ref(
                &self,
                buffer: &mut <sqlx::Any as sqlx::Database>::ArgumentBuffer,
            ) -> std::result::Result<sqlx::encode::IsNull, sqlx::error::BoxDynError> {
                sqlx::Encode::<sqlx::Any>::encode($crate::columns::without_nul(self), buffer)
            }
        }

        impl<'r> sqlx::Decode<'r, sqlx::Any> for $name {
            fn decode(value: sqlx::any::AnyValueRef<'r>) -> std::result::Result<Self, sqlx::error::BoxDynError> {
                Ok(<&str as sqlx::Decode<sqlx::Any>>::decode(value)?.parse()?)
            }
        }
    )*};
}
pub(crate) use stored_as_text;

/// PostgreSQL refuses a NUL in text, and one such value would fail a whole batch. Pass all free text through this.
pub(crate) fn without_nul(text: impl AsRef<str>) -> String {
    text.as_ref().replace('\0', "\u{fffd}")
}

/// A `LIMIT`.
pub(crate) fn at_most(rows: usize) -> i64 {
    i64::try_from(rows).unwrap_or(i64::MAX)
}

/// Reads another crate's type from a column, by `#[sqlx(try_from = "Column<i64>")]` and the like.
pub(crate) struct Column<T>(T);

impl<T: Type<Any>> Type<Any> for Column<T> {
    fn type_info() -> AnyTypeInfo {
        T::type_info()
    }

    fn compatible(other: &AnyTypeInfo) -> bool {
        T::compatible(other)
    }
}

impl<'r, T: Decode<'r, Any>> Decode<'r, Any> for Column<T> {
    fn decode(value: AnyValueRef<'r>) -> Result<Self, BoxDynError> {
        T::decode(value).map(Self)
    }
}

impl From<Column<i64>> for bool {
    fn from(Column(number): Column<i64>) -> Self {
        number != 0
    }
}

impl TryFrom<Column<String>> for Lane {
    type Error = strum::ParseError;

    fn try_from(Column(text): Column<String>) -> Result<Self, Self::Error> {
        text.parse()
    }
}

impl TryFrom<Column<String>> for Purpose {
    type Error = strum::ParseError;

    fn try_from(Column(text): Column<String>) -> Result<Self, Self::Error> {
        text.parse()
    }
}

impl TryFrom<Column<String>> for Verdict {
    type Error = strum::ParseError;

    fn try_from(Column(text): Column<String>) -> Result<Self, Self::Error> {
        text.parse()
    }
}

impl TryFrom<Column<Option<String>>> for Option<Verdict> {
    type Error = strum::ParseError;

    fn try_from(Column(text): Column<Option<String>>) -> Result<Self, Self::Error> {
        text.map(|text| text.parse()).transpose()
    }
}

impl TryFrom<Column<Vec<u8>>> for ContentHash {
    type Error = std::array::TryFromSliceError;

    fn try_from(Column(bytes): Column<Vec<u8>>) -> Result<Self, Self::Error> {
        bytes.as_slice().try_into().map(Self::from_bytes)
    }
}

impl From<Column<Option<String>>> for Screening {
    fn from(Column(text): Column<Option<String>>) -> Self {
        match text.as_deref() {
            None => Self::NotNeeded,
            Some("pending") => Self::Pending,
            Some(_) => Self::Done,
        }
    }
}
