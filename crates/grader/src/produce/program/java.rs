//! Java names its files after their classes, and starts a class and not a file.

use std::sync::LazyLock;

use gradefleet_syntax::list_in_words;
use regex_lite::Regex;

use super::sources::{Sources, narrowed, pattern, stem};

pub(super) const CLASS_ENDING: &str = ".class";
/// Two constants that a class file has if it has the method `main(String[])`.
const SIGNS_OF_MAIN: [&[u8]; 2] = [b"\x01\x00\x04main", b"([Ljava/lang/String;)V"];

/// The class after which the compiler wants the file to be named.
pub(super) fn public_class(text: &str) -> Option<&str> {
    static TOKEN: LazyLock<Regex> = LazyLock::new(|| {
        let remark_or_literal = r#"//.*|(?s:/\*.*?\*/)|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'"#;
        let kind = r"(?:final\s+|abstract\s+|sealed\s+)*(?:class|record|enum|interface)";
        pattern(&format!(r"{remark_or_literal}|[{{}}]|\bpublic\s+{kind}\s+([\w$\x{{c0}}-\x{{ffff}}]{{1,80}})"))
    });
    let mut depth = 0;
    TOKEN.captures_iter(text).find_map(|found| {
        depth += i64::from(&found[0] == "{") - i64::from(&found[0] == "}");
        Some(found.get(1).filter(|_| depth == 0)?.as_str())
    })
}

/// The full name of the class to start, among the files of the build. The error is a message for the learner.
pub(super) fn main_class(sources: &Sources, built: &gradefleet_course::Files) -> Result<String, String> {
    let has_main =
        |content: &[u8]| SIGNS_OF_MAIN.iter().all(|sign| content.windows(sign.len()).any(|bytes| bytes == *sign));
    let classes = built.iter().filter(|(path, content)| path.ends_with(CLASS_ENDING) && has_main(content));
    let main_name = sources.language.main_name();
    let is_named_like = |class: &str, file: &str| stem(class) == stem(file);
    let preferences: [&dyn Fn(&String) -> bool; 3] = [
        &|class| sources.driver.iter().any(|file| is_named_like(class, file)),
        &|class| is_named_like(class, &main_name),
        &|class| sources.files.keys().any(|file| is_named_like(class, file)),
    ];
    let candidates = narrowed(classes.map(|(path, _)| path).collect(), &preferences);
    let mut names = Vec::from_iter(candidates.iter().map(|path| path.trim_end_matches(CLASS_ENDING).replace('/', ".")));
    match names.len() {
        0 => Err("No class has the method `public static void main(String[] args)`.".to_owned()),
        1 => Ok(names.swap_remove(0)),
        _ => Err(format!(
            "It is not clear which of {} is the main class. Call that one `{}`.",
            list_in_words(names.iter().map(String::as_str)),
            stem(&main_name)
        )),
    }
}
