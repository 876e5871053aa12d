//! Java names its files after their classes, and starts a class and not a file.

use std::sync::LazyLock;

use gradefleet_syntax::list_in_words;
use regex_lite::Regex;

use super::sources::{Sources, narrowed, stem};

pub(super) const CLASS_ENDING: &str = ".class";
/// Two constants that a class file has if it has the method `main(String[])`.
const SIGNS_OF_MAIN: [&[u8]; 2] = [b"\x01\x00\x04main", b"([Ljava/lang/String;)V"];

/// The class after which the compiler wants the file to be named.
pub(super) fn public_class(text: &str) -> Option<&str> {
    static REMARK_OR_CLASS: LazyLock<Regex> = LazyLock::new(|| {
        let pattern =
            r"//.*|(?s:/\*.*?\*/)|\bpublic\s+(?:final\s+|abstract\s+)?(?:class|record|enum|interface)\s+(\w{1,100})";
        Regex::new(pattern).expect("the pattern is valid")
    });
    REMARK_OR_CLASS.captures_iter(text).find_map(|found| Some(found.get(1)?.as_str()))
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
