//! Reads the values of the one solution that counts.

use crate::{Flaw, Literal, Signature, Solution, Span, excerpt, line_of, list_in_words, names, nearest};

/// A name, where it stands, and where its value does.
pub(super) type Given<'a> = (&'a str, usize, Span);

pub(super) struct Reader<'a> {
    pub text: &'a str,
    pub signature: &'a Signature,
    pub parse: fn(&str, Span) -> Result<Literal, Flaw>,
    pub start: usize,
}

impl Reader<'_> {
    /// Names that the checker does not ask for are passed over unread, so that nothing can replace the data.
    pub fn solution(&self, given: &[Given], prose: Option<Span>) -> Result<Solution, Flaw> {
        let mut values = Vec::new();
        for variable in &self.signature.variables {
            let mut assignments = given.iter().filter(|(name, ..)| *name == variable.name);
            let first = assignments.next();
            let value =
                first.map(|(_, _, span)| self.signature.read(variable, &(self.parse)(self.text, span.clone())?));
            let in_variable = |flaw: Flaw| Flaw::new(flaw.at, format!("in `{}`: {}", variable.name, flaw.message));
            values.push(value.transpose().map_err(in_variable)?);
            if let (Some((name, first_at, _)), Some((_, again_at, _))) = (first, assignments.next()) {
                let first_line = line_of(self.text, *first_at);
                let advice = "put a line `----------` between two solutions";
                return Err(Flaw::new(*again_at, format!("`{name}` was already given on line {first_line}; {advice}")));
            }
        }
        let absent = self.signature.variables.iter().zip(&values).filter(|(it, value)| it.required && value.is_none());
        let missing: Vec<&str> = absent.map(|(variable, _)| variable.name.as_str()).collect();
        if missing.is_empty() { Ok(Solution(values)) } else { Err(self.missing(&missing, given, prose)) }
    }

    fn missing(&self, missing: &[&str], given: &[Given], prose: Option<Span>) -> Flaw {
        const NAMES_COMPARED: usize = 200;
        let message = format!("the solution gives no value for {}", list_in_words(missing.iter().copied()));
        let is_unknown = |name: &str| self.signature.variables.iter().all(|variable| variable.name != name);
        for (name, at, _) in given.iter().filter(|(name, ..)| is_unknown(name)).take(NAMES_COMPARED) {
            if let Some(meant) = nearest(name, missing.iter().copied()) {
                return Flaw::new(
                    *at,
                    format!("{message}; did you mean `{meant}` where you wrote `{}`?", excerpt(name)),
                );
            }
        }
        match prose.filter(|line| names(&self.text[line.clone()]).any(|word| missing.contains(&word))) {
            Some(line) => {
                let found = excerpt(&self.text[line.clone()]);
                Flaw::new(line.start, format!("{message}; `{found}` is not of the form `name = value;`"))
            }
            None => Flaw::new(self.start, message),
        }
    }
}
