//! Tells an outage of the database, which passes, from a statement that it will never take.

use sqlx::Error;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Failure {
    Unreachable,
    Busy,
    Full,
    ReadOnly,
    /// Its tables are not those of this version, as during an upgrade.
    OtherSchema,
    /// It holds something that cannot be read.
    Unreadable,
    /// It works, and refused this one statement.
    Refused,
}

impl Failure {
    pub fn of(error: &Error) -> Self {
        match error {
            Error::Database(refusal) => Self::of_code(&refusal.code().unwrap_or_default()),
            Error::Decode(_) | Error::ColumnDecode { .. } | Error::RowNotFound => Self::Unreadable,
            Error::Encode(_) => Self::Refused,
            _ => Self::Unreachable,
        }
    }

    /// PostgreSQL's codes have five characters. SQLite's are shorter numbers, whose low byte gives the kind.
    fn of_code(code: &str) -> Self {
        match (code, code.get(..2).filter(|_| code.len() == 5), code.parse::<u32>().map(|number| number & 0xff)) {
            ("25006", ..) | (_, None, Ok(8)) => Self::ReadOnly,
            ("53100", ..) | (_, None, Ok(13)) => Self::Full,
            ("42P01" | "42703", ..) => Self::OtherSchema,
            ("57014", ..) | (_, Some("40" | "53" | "55"), _) | (_, None, Ok(5..=7)) => Self::Busy,
            (_, Some("08" | "25" | "28" | "3D" | "57" | "58"), _) | (_, None, Ok(10 | 14)) => Self::Unreachable,
            // Lost privileges and corruption are for an operator to mend, and no statement is to blame.
            ("42501", ..) | (_, Some("XX"), _) | (_, None, Ok(3 | 11 | 26)) => Self::Unreachable,
            _ => Self::Refused,
        }
    }

    /// Whether the same statement may work later.
    pub fn is_outage(self) -> bool {
        !matches!(self, Self::Unreadable | Self::Refused)
    }

    /// Says what is wrong, without the database's own words, which can quote stored data.
    pub fn sentence(self) -> &'static str {
        match self {
            Self::Unreachable => "the ledger is not available",
            Self::Busy => "the ledger is busy",
            Self::Full => "the ledger's disk is full",
            Self::ReadOnly => "the ledger can only be read at present",
            Self::OtherSchema => "the ledger is being upgraded",
            Self::Unreadable => "the ledger holds something that is damaged",
            Self::Refused => "the ledger refused this request",
        }
    }
}

/// Whether the transaction lost a race with another dispatcher's, and may well work if it is run again at once.
/// These are PostgreSQL's codes for a deadlock, and for a foreign key and a unique index that were violated.
pub fn is_lost_race(error: &Error) -> bool {
    let code = error.as_database_error().and_then(|refusal| refusal.code());
    matches!(code.as_deref(), Some("40P01" | "23503" | "23505"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_codes_of_both_databases_are_told_apart() {
        for (postgres, sqlite, failure) in [
            ("53100", "13", Failure::Full),
            ("25006", "1032", Failure::ReadOnly),
            ("55P03", "517", Failure::Busy),
            ("57P01", "778", Failure::Unreachable),
            ("42501", "3", Failure::Unreachable),
            ("XX001", "11", Failure::Unreachable),
            ("23505", "2067", Failure::Refused),
        ] {
            assert_eq!([postgres, sqlite].map(Failure::of_code), [failure; 2]);
        }
    }
}
