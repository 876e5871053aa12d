//! Reads the values of the one solution that counts.

use super::Names;
use crate::lexer::tokens_in;
use crate::{
    Flaw, Literal, Scalar, Signature, Solution, Span, Token, TokenKind, Value, Variable, excerpt, line_of,
    list_in_words, names, nearest,
};

/// A name, where it stands, and where its value does.
pub(super) type Given<'a> = (&'a str, usize, Span);

pub(super) struct Reader<'a> {
    pub text: &'a str,
    pub signature: &'a Signature,
    pub names: Names,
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
            let value = first.map(|(_, _, span)| self.value(variable, span));
            let in_variable = |flaw: Flaw| Flaw::new(flaw.at, format!("in `{}`: {}", variable.name, flaw.message));
            values.push(value.transpose().map_err(in_variable)?);
            if let (Some((name, first_at, _)), Some((_, again_at, _))) = (first, assignments.next()) {
                let first_line = line_of(self.text, *first_at);
                let advice = "put a line `----------` between two solutions";
                return Err(Flaw::new(*again_at, format!("`{name}` was already given on line {first_line}; {advice}")));
            }
        }
        let unset = self.signature.variables.iter().zip(&values).filter(|(_, value)| value.is_none());
        let missing: Vec<&Variable> =
            unset.map(|(variable, _)| variable).filter(|variable| variable.required).collect();
        let (optional, needed): (Vec<&Variable>, Vec<&Variable>) =
            missing.iter().partition(|variable| variable.defaults_to_absent);
        if !needed.is_empty() {
            return Err(self.missing(&needed, given, prose));
        } else if self.misspelling(&optional, given).is_some() {
            return Err(self.missing(&optional, given, prose));
        }
        for (_, value) in self.signature.variables.iter().zip(&mut values).filter(|(variable, _)| variable.required) {
            value.get_or_insert(Value::scalar(Scalar::Absent));
        }
        Ok(Solution(values))
    }

    fn value(&self, variable: &Variable, span: &Span) -> Result<Value, Flaw> {
        let literal = (self.parse)(self.text, span.clone())?;
        if self.names == Names::PassedOver && self.needs_data(span) {
            return Ok(Value::scalar(Scalar::Absent));
        }
        self.signature.read(variable, &literal)
    }

    /// A name may be an enum's member, or stand for a declared index set as in `array1d(ROW, [1, 2])`.
    fn needs_data(&self, span: &Span) -> bool {
        let is_array_call = |token: &Token| token.kind == TokenKind::Word && token.text.starts_with("array");
        let is_name = |token: Token| match token.kind {
            TokenKind::Word => !is_array_call(&token) && !matches!(token.text, "true" | "false" | "union"),
            kind => matches!(kind, TokenKind::QuotedName | TokenKind::String),
        };
        let all = || tokens_in(self.text, span.clone());
        all().any(is_name) && (!self.signature.enums.is_empty() || all().any(|token| is_array_call(&token)))
    }

    fn missing(&self, missing: &[&Variable], given: &[Given], prose: Option<Span>) -> Flaw {
        let missing_names: Vec<&str> = missing.iter().map(|variable| variable.name.as_str()).collect();
        let message = format!("the solution gives no value for {}", list_in_words(missing_names.iter().copied()));
        if let Some(((name, at, _), meant)) = self.misspelling(missing, given) {
            return Flaw::new(*at, format!("{message}; did you mean `{meant}` where you wrote `{}`?", excerpt(name)));
        }
        match prose.filter(|line| names(&self.text[line.clone()]).any(|word| missing_names.contains(&word))) {
            Some(line) => {
                let found = excerpt(&self.text[line.clone()]);
                Flaw::new(line.start, format!("{message}; `{found}` is not of the form `name = value;`"))
            }
            None => Flaw::new(self.start, format!("{message}.{}", how_to_print(&missing_names))),
        }
    }

    /// An unknown name that is close to a missing one, and whose value would fit it.
    fn misspelling<'g, 'v>(
        &self,
        missing: &[&'v Variable],
        given: &'g [Given<'g>],
    ) -> Option<(&'g Given<'g>, &'v str)> {
        const NAMES_COMPARED: usize = 200;
        let is_unknown = |name: &str| self.signature.variables.iter().all(|variable| variable.name != name);
        given.iter().filter(|(name, ..)| is_unknown(name)).take(NAMES_COMPARED).find_map(|assignment| {
            let (name, _, span) = assignment;
            let meant = nearest(name, missing.iter().map(|variable| variable.name.as_str()))?;
            let variable = missing.iter().find(|variable| variable.name == meant)?;
            self.value(variable, span).ok()?;
            Some((assignment, meant))
        })
    }
}

/// What makes MiniZinc print the values that it leaves out by default.
fn how_to_print(missing: &[&str]) -> String {
    let mut advice = String::new();
    if missing.contains(&"_objective") {
        advice.push_str(" MiniZinc prints `_objective` if you add the flag `--output-objective`.");
    }
    if missing.iter().any(|name| *name != "_objective") {
        advice.push_str(
            " If MiniZinc wrote this file, mark every solution variable with `:: add_to_output`, \
             and run it with `--output-mode dzn`.",
        );
    }
    advice
}
