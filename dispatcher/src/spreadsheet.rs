//! Writes CSV that a spreadsheet reads as it was meant.

use std::borrow::Cow;

use gradefleet_api::Token;

/// Text that a spreadsheet will not take for a formula.
pub fn as_text(cell: &str) -> Cow<'_, str> {
    let is_formula = cell.trim_start().starts_with(['=', '+', '-', '@']) || cell.starts_with(['\t', '\r']);
    if is_formula { format!("'{cell}").into() } else { cell.into() }
}

/// New tokens, with their secrets.
pub fn tokens_csv(tokens: &[Token]) -> String {
    let mut table = csv::Writer::from_writer(b"learner,token\n".to_vec());
    for Token { learner, token, .. } in tokens {
        let row = [&*as_text(learner.as_deref().unwrap_or_default()), token.as_deref().unwrap_or_default()]
            .map(str::to_owned);
        table.write_record(row).expect("writing to memory cannot fail");
    }
    String::from_utf8_lossy(&table.into_inner().expect("writing to memory cannot fail")).into_owned()
}
