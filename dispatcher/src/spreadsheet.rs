//! Writes CSV that a spreadsheet reads as it was meant.

use gradefleet_api::Token;

/// Text that a spreadsheet will not take for a formula, even one that starts a new cell at each semicolon or tab.
pub fn as_text(cell: &str) -> String {
    let mut text = String::new();
    for piece in cell.split_inclusive([';', '\t', '\r', '\n']) {
        if piece.trim_start_matches(|c: char| c.is_whitespace() || c == '"').starts_with(['=', '+', '-', '@']) {
            text.push('\'');
        }
        text.push_str(piece);
    }
    text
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

#[cfg(test)]
mod tests {
    #[test]
    fn no_piece_of_a_cell_is_a_formula() {
        let written = ["=1", "Ada;=1+1;", "a; \"@b", "a\t-1", "Lee-Smith; Ann"].map(super::as_text);
        assert_eq!(written, ["'=1", "Ada;'=1+1;", "a;' \"@b", "a\t'-1", "Lee-Smith; Ann"]);
    }
}
