//! An assignment's statement, from Markdown.

use gradefleet_course::Assignment;
use maud::{Markup, PreEscaped, html};
use percent_encoding::percent_decode_str;
use pulldown_cmark::{Event, HeadingLevel, Options, Parser, Tag, TagEnd};

use super::link;
use crate::service::Statement;

const SAFE_SCHEMES: [&str; 3] = ["http", "https", "mailto"];

/// The statement and the links to its handouts, or nothing if there are none.
pub(super) fn show(course: &str, assignment: &Assignment, brief: &Statement) -> Markup {
    let names = Vec::from_iter(assignment.files_for_learners().map(|(name, _)| name));
    let address = |name: &str| link(course, &["handouts", &assignment.id, name]);
    let handout = |target: &str| {
        let name = percent_decode_str(target.rsplit('/').next()?).decode_utf8().ok()?;
        names.contains(&&*name).then(|| address(&name))
    };
    // The statement is the first of the files.
    let listed = &names[usize::from(brief.markdown.is_some())..];
    html! {
        @if !names.is_empty() {
            section.card #statement aria-label="Statement" {
                @if let Some(markdown) = &brief.markdown { .prose { (render(markdown, handout)) } }
                @if !listed.is_empty() { p { "Files: " @for name in listed { a.file href=(address(name)) { bdi { (name) } } " " } } }
            }
        }
    }
}

/// HTML in it stays text. A link leads to the web or to a handout, and a picture must be a handout.
fn render(markdown: &str, handout: impl Fn(&str) -> Option<String>) -> Markup {
    let own = |target: &str| url::Url::parse(target).is_err().then(|| handout(target)).flatten();
    let web = |target: &str| url::Url::parse(target).ok().filter(|url| SAFE_SCHEMES.contains(&url.scheme()));
    // The page has its own first heading.
    let lower = |level: HeadingLevel| HeadingLevel::try_from(level as usize + 1).unwrap_or(HeadingLevel::H6);
    // For each link or picture that has begun, whether it is kept. One that is not leaves only its words.
    let mut kept = Vec::new();
    let events = Parser::new_ext(markdown, Options::ENABLE_TABLES | Options::ENABLE_STRIKETHROUGH);
    let events = events.filter_map(|event| match event {
        Event::Html(text) | Event::InlineHtml(text) => Some(Event::Text(text)),
        Event::Start(Tag::HtmlBlock) => Some(Event::Start(Tag::Paragraph)),
        Event::End(TagEnd::HtmlBlock) => Some(Event::End(TagEnd::Paragraph)),
        Event::Start(Tag::Heading { level, .. }) => {
            Some(Event::Start(Tag::Heading { level: lower(level), id: None, classes: Vec::new(), attrs: Vec::new() }))
        }
        Event::End(TagEnd::Heading(level)) => Some(Event::End(TagEnd::Heading(lower(level)))),
        // An alignment would be an inline style, which the content security policy forbids.
        Event::Start(Tag::Table(_)) => Some(Event::Start(Tag::Table(Vec::new()))),
        Event::Start(Tag::Link { link_type, dest_url, title, id }) => {
            let target = web(&dest_url).map(String::from).or_else(|| own(&dest_url));
            kept.push(target.is_some());
            Some(Event::Start(Tag::Link { link_type, dest_url: target?.into(), title, id }))
        }
        Event::Start(Tag::Image { link_type, dest_url, title, id }) => {
            let target = own(&dest_url);
            kept.push(target.is_some());
            Some(Event::Start(Tag::Image { link_type, dest_url: target?.into(), title, id }))
        }
        Event::End(TagEnd::Link | TagEnd::Image) => kept.pop()?.then_some(event),
        other => Some(other),
    });
    let mut page = String::new();
    pulldown_cmark::html::push_html(&mut page, events);
    PreEscaped(page)
}

#[cfg(test)]
mod tests {
    use super::render;

    #[test]
    fn only_safe_markup_comes_through() {
        for (markdown, expected) in [
            ("# Task", "<h2>Task</h2>"),
            ("<script>x</script>", "<p>&lt;script&gt;x&lt;/script&gt;</p>"),
            ("a <img src=x onerror=y>", "<p>a &lt;img src=x onerror=y&gt;</p>"),
            ("[a](javascript:x) [b](<java\tscript:x>) [c](//other.example) [d](/session)", "<p>a b c d</p>"),
            ("[a](https://example.org/)", "<p><a href=\"https://example.org/\">a</a></p>"),
            ("![a](https://example.org/map.png)", "<p>a</p>"),
            ("![a](map.png)", "<p><img src=\"/handout\" alt=\"a\" /></p>"),
        ] {
            let page = render(markdown, |target| target.ends_with("map.png").then(|| "/handout".to_owned()));
            assert_eq!(page.into_string().trim(), expected);
        }
    }
}
