//! Rewrites `course.toml` for another term. All else in the text stays as its author wrote it.

use gradefleet_syntax::Edits;
use jiff::Span;
use jiff::civil::Date;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

const DATE_KEYS: [&str; 4] = ["opens", "deadline", "closes", "until"];

/// Gives it the id `id`, and moves each date by `days`. Times of day and UTC offsets stay.
pub fn copy_definition(text: &str, id: &str, days: i32) -> Result<String, String> {
    let course = DeTable::parse(text).map_err(|error| error.message().to_owned())?;
    let mut edits = Edits::default();
    edits.replace(course.get_ref().get("id").ok_or("it has no `id`")?.span(), serde_json::json!(id).to_string());
    for value in dates_in(course.get_ref()) {
        let written = &text[value.span()];
        let quotes = written.len() - written.trim_start_matches(['"', '\'']).len();
        let day = written.get(quotes..quotes + "2030-03-01".len()).and_then(|day| day.parse::<Date>().ok());
        let moved = day.and_then(|day| day.checked_add(Span::new().try_days(days).ok()?).ok());
        let start = value.span().start + quotes;
        let moved = moved.ok_or_else(|| format!("the date {written} cannot be moved by {days} days"))?.to_string();
        edits.replace(start..start + "2030-03-01".len(), moved);
    }
    Ok(edits.apply(text))
}

fn dates_in<'a>(table: &'a DeTable<'a>) -> Vec<&'a Spanned<DeValue<'a>>> {
    let mut dates = Vec::from_iter(DATE_KEYS.iter().filter_map(|key| table.get(*key)));
    let lists = table.values().filter_map(|value| value.get_ref().as_array());
    dates.extend(lists.flatten().filter_map(|value| value.get_ref().as_table()).flat_map(dates_in));
    dates
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_id_and_every_date_change_and_nothing_else() {
        let term = |id: &str, [a, b, c]: [&str; 3]| {
            format!(
                "id = {id} # 2030-02-27\n[[assignment]]\nid = 'a'\nopens = {a} 08:00:00+01:00\n\
                 deadline = \"{b}T23:59:00Z\"\nlate = [{{ until = {c}T23:59:00Z, credit = 0.5 }}]"
            )
        };
        let copy = super::copy_definition(&term("'old'", ["2030-02-27", "2030-03-30", "2030-12-31"]), "new", 2);
        assert_eq!(copy.unwrap(), term("\"new\"", ["2030-03-01", "2030-04-01", "2031-01-02"]));
    }
}
