//! Finds the error in what MiniZinc wrote to stderr.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ErrorKind {
    Syntax,
    Type,
    /// A parameter has no value.
    Unassigned,
    Assertion,
    /// A parameter's value is outside its declared domain or index set.
    Domain,
    OutOfBounds,
    Undefined,
    Overflow,
    /// The compiler made a number that the solver cannot hold.
    SolverOverflow,
    Other,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct RunError {
    pub kind: ErrorKind,
    /// Without its places. It may quote data.
    pub message: String,
    /// File names and lines, from the outermost call inwards.
    pub places: Vec<(String, usize)>,
}

/// The first phrase that the message starts with decides.
const KINDS: [(&str, ErrorKind); 16] = [
    ("syntax error", ErrorKind::Syntax),
    ("type error:   symbol error: variable", ErrorKind::Unassigned),
    ("type error", ErrorKind::Type),
    ("include error", ErrorKind::Type),
    ("assertion failed", ErrorKind::Assertion),
    ("evaluation error: Abort", ErrorKind::Assertion),
    ("result of evaluation is undefined: parameter value out of range", ErrorKind::Domain),
    // From MiniZinc 2.9.5, for an integer.
    ("result of evaluation is undefined: parameter out of range", ErrorKind::Domain),
    ("result of evaluation is undefined: argument ", ErrorKind::Domain),
    ("evaluation error: value for argument", ErrorKind::Domain),
    ("evaluation error: Index set mismatch", ErrorKind::Domain),
    ("result of evaluation is undefined: array access out of bounds", ErrorKind::OutOfBounds),
    ("result of evaluation is undefined: array slice out of bounds", ErrorKind::OutOfBounds),
    ("result of evaluation is undefined", ErrorKind::Undefined),
    ("evaluation error: integer overflow", ErrorKind::Overflow),
    ("arithmetic error", ErrorKind::Overflow),
];

impl RunError {
    pub fn parse(stderr: &str) -> Option<Self> {
        let start = error_start(stderr)?;
        let mut lines = stderr[start..].lines().peekable();
        let mut message = lines.next()?.to_owned();
        let kind =
            KINDS.iter().find(|(phrase, _)| message.starts_with(phrase)).map_or(ErrorKind::Other, |(_, kind)| *kind);
        if let Some(kind) = solver_error(&message, stderr) {
            return Some(Self { kind, message: "the solver refused the flat model".to_owned(), places: Vec::new() });
        }
        if kind == ErrorKind::Syntax {
            // Its place comes first, above a quotation of the source.
            let places = stderr[..start].lines().rev().find_map(place).into_iter().collect();
            return Some(Self { kind, message, places });
        }
        while let Some(line) = lines.next_if(|line| place(line).is_none() && !line.starts_with("  in ")) {
            message.push('\n');
            message.push_str(line);
        }
        let places = lines.take_while(|line| !line.is_empty()).filter_map(place).collect();
        Some(Self { kind, message: message.trim_end().to_owned(), places })
    }

    /// The innermost line in `file`.
    pub fn line_in(&self, file: &str) -> Option<usize> {
        self.places.iter().rfind(|(name, _)| name == file).map(|(_, line)| *line)
    }

    /// The first name that the message quotes.
    pub fn quoted_name(&self) -> Option<&str> {
        self.message.split_once('`')?.1.split(['\'', '[']).next()
    }

    /// The identifier, function or predicate that MiniZinc does not know.
    pub fn unknown_name(&self) -> Option<&str> {
        let starts = ["type error: undefined identifier", "type error: no function or predicate with name"];
        starts.iter().any(|start| self.message.starts_with(start)).then(|| self.quoted_name())?
    }

    pub fn is_missing_include(&self) -> bool {
        self.message.starts_with("include error")
    }

    /// A value has the wrong type. If it is one of the data's, the error's place depends on MiniZinc's version.
    pub fn is_failed_coercion(&self) -> bool {
        self.message.contains("cannot determine coercion")
    }

    pub fn is_index_set_mismatch(&self) -> bool {
        self.message.contains("Index set")
    }

    /// A function that is only defined for variables was called on fixed values in an output item.
    pub fn needs_fixed_version(&self) -> bool {
        self.message.contains("par version needed")
    }

    pub fn assertion_text(&self) -> &str {
        let text =
            self.message.strip_prefix("assertion failed:").or(self.message.strip_prefix("evaluation error: Abort:"));
        text.unwrap_or(&self.message).trim()
    }

    /// The message, with each path cut down to its file name.
    pub fn message_without_paths(&self) -> String {
        let shorten = |word: &str| match (word.find('/'), word.rfind('/')) {
            (Some(first), Some(last)) if first < last && word[last..].contains(".mzn") => {
                [&word[..first], &word[last + 1..]].concat()
            }
            _ => word.to_owned(),
        };
        self.message.split_inclusive([' ', '\n']).map(shorten).collect()
    }
}

/// A solver that cannot read the flat model speaks of a syntax error, on a line of that file.
fn solver_error(message: &str, stderr: &str) -> Option<ErrorKind> {
    let is_solvers = message.rsplit_once(" in line no. ").is_some_and(|(_, line)| line.trim().parse::<u64>().is_ok());
    let is_overflow = ["is out of range", "invalid integer literal"].iter().any(|words| stderr.contains(words));
    if is_solvers && is_overflow || message.ends_with("Number out of limits") {
        Some(ErrorKind::SolverOverflow)
    } else {
        is_solvers.then_some(ErrorKind::Other)
    }
}

/// Where the message starts. Of several syntax or type errors the first is the cause; anything else ends the run, and
/// so comes last, after whatever was traced.
fn error_start(stderr: &str) -> Option<usize> {
    const LEAD: &str = "Error: ";
    let starts = || stderr.match_indices(LEAD).map(|(at, _)| at + LEAD.len());
    let is_known = |at: &usize| KINDS.iter().any(|(phrase, _)| stderr[*at..].starts_with(phrase));
    let is_static = |at: &usize| ["syntax error", "type error"].iter().any(|phrase| stderr[*at..].starts_with(phrase));
    let last = starts().filter(is_known).last().or_else(|| starts().last())?;
    if is_static(&last) { starts().find(is_static) } else { Some(last) }
}

/// Reads `folder/model.mzn:3.12-40`.
fn place(line: &str) -> Option<(String, usize)> {
    let (path, position) = line.trim_end_matches(':').rsplit_once(':')?;
    let is_position = position.bytes().all(|byte| byte.is_ascii_digit() || matches!(byte, b'.' | b'-'));
    let is_source = [".mzn", ".dzn", ".json"].iter().any(|ending| path.ends_with(ending));
    let line = position.split(['.', '-']).next()?.parse().ok().filter(|_| is_position && is_source)?;
    Some((path.rsplit('/').next()?.to_owned(), line))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_assertion_keeps_its_lines_and_loses_its_place() {
        let stderr = "Warning: old\n/lib/a.mzn:1.1\n\nnoiseError: assertion failed: one\nError: two\n\
                      m.mzn:2.12-40\n  in call 'f'\nm.mzn:7.1-8.3\n/lib/b.mzn:9.1\n  in call 'assert'\n";
        let found = RunError::parse(stderr).unwrap();
        assert_eq!((found.kind, found.assertion_text()), (ErrorKind::Assertion, "one\nError: two"));
        assert_eq!(found.line_in("m.mzn"), Some(7));
    }

    #[test]
    fn a_syntax_error_has_its_place_above_it() {
        let found =
            RunError::parse("m.mzn:2.17:\nconstraint max(a;\n   ^\nError: syntax error, unexpected ';'\n").unwrap();
        assert_eq!((found.kind, found.line_in("m.mzn")), (ErrorKind::Syntax, Some(2)));
    }

    #[test]
    fn each_version_s_words_for_a_value_outside_its_domain_are_known() {
        for words in [
            "result of evaluation is undefined: parameter value out of range, declared range of `a' is 1..2",
            "result of evaluation is undefined: parameter out of range: declared domain of `a[1]' is 1..2",
            "evaluation error: value for argument `a' out of bounds",
            "result of evaluation is undefined: argument value out of range: declared domain of `a' is 1..2",
            "result of evaluation is undefined: argument 1 of `a' out of range: declared domain of `x' is 1..2",
        ] {
            let found = RunError::parse(&format!("Error: {words}\nm.mzn:1.1-7\n")).unwrap();
            assert_eq!((found.kind, found.quoted_name()), (ErrorKind::Domain, Some("a")), "{words}");
        }
    }

    #[test]
    fn a_solvers_overflow_is_no_syntax_error() {
        let stderr = "Error: The literal '3486784401' of the type int is out of range (-2147483646..2147483646) in line \
                      no. 22\nError: syntax error, unexpected ':', expecting FZ_INT_LIT in line no. 22\n";
        assert_eq!(RunError::parse(stderr).unwrap().kind, ErrorKind::SolverOverflow);
    }

    #[test]
    fn paths_are_not_shown() {
        let found = RunError::parse("Error: type error: a /\\ b was defined in (/usr/share/std/x.mzn:3.1)\n").unwrap();
        assert_eq!(found.message_without_paths(), "type error: a /\\ b was defined in (x.mzn:3.1)");
    }
}
