//! The enums of a checker, and the reading of integers, enum values and sets of them.

use std::collections::{BTreeMap, HashMap};

use serde::{Deserialize, Serialize};

use crate::{Bounds, Flaw, IntSet, Item, ItemKind, Literal, LiteralKind, excerpt, nearest, parse_literal, quote_name};

/// Each enum's members, as MiniZinc source.
type Members = BTreeMap<String, Vec<String>>;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "Members", into = "Members")]
pub struct Enums {
    members: Members,
    /// The enum and the number of each member.
    places: HashMap<String, (String, i64)>,
    /// An error then suggests no member.
    is_secret: bool,
}

impl From<Members> for Enums {
    fn from(members: Members) -> Self {
        let mut enums = Self::default();
        members.into_iter().for_each(|(name, members)| enums.insert(name, members));
        enums
    }
}

impl From<Enums> for Members {
    fn from(enums: Enums) -> Self {
        enums.members
    }
}

/// The members of `{A, B} ++ {C}`. It gives nothing for an enum that has constructors.
fn listed_members(definition: &str) -> Option<Vec<String>> {
    let mut members = Vec::new();
    for list in definition.split("++") {
        let LiteralKind::Set(names) = parse_literal(list, 0..list.len()).ok()?.kind else { return None };
        members.extend(names.iter().map(Enums::spelling).collect::<Option<Vec<_>>>()?);
    }
    Some(members)
}

impl Enums {
    /// An enum value in the one spelling that the tables here use.
    pub fn spelling(literal: &Literal) -> Option<String> {
        match &literal.kind {
            LiteralKind::Name(name) | LiteralKind::TextOrName(name) => Some(quote_name(name)),
            LiteralKind::Int(value) => Some(value.to_string()),
            LiteralKind::Call(call) => {
                let arguments = call.1.iter().map(Self::spelling).collect::<Option<Vec<_>>>()?;
                Some(format!("{}({})", quote_name(&call.0), arguments.join(",")))
            }
            _ => None,
        }
    }

    /// Adds each enum that a model lists. `given` has the data's values.
    pub fn add_those_of<'a>(&mut self, text: &str, items: &[Item], given: impl Fn(&str) -> Option<&'a str>) {
        for declaration in items.iter().filter_map(Item::declaration).filter(|declared| declared.is_enum) {
            let name = &declaration.name;
            let assigned = || {
                items.iter().find_map(|item| match &item.kind {
                    ItemKind::Assignment { name: own, value } if own == name => Some(value.clone()),
                    _ => None,
                })
            };
            let own = declaration.value.clone().or_else(assigned).map(|span| &text[span]);
            let Some(members) = own.or(given(name)).and_then(listed_members) else { continue };
            self.add(name, members);
        }
    }

    /// Adds an enum, unless its name or one of its members is taken.
    pub fn add(&mut self, name: &str, members: Vec<String>) {
        if !self.members.contains_key(name) && members.iter().all(|member| !self.places.contains_key(member)) {
            self.insert(name.to_owned(), members);
        }
    }

    fn insert(&mut self, name: String, members: Vec<String>) {
        self.places.extend(members.iter().zip(1..).map(|(member, number)| (member.clone(), (name.clone(), number))));
        self.members.insert(name, members);
    }

    pub fn is_empty(&self) -> bool {
        self.members.is_empty()
    }

    /// The same enums, with errors that name none of their members.
    pub fn secret(self) -> Self {
        Self { is_secret: true, ..self }
    }

    pub fn bounds(&self, name: &str) -> Option<Bounds> {
        self.members.get(name).map(|members| Bounds::starting_at(1, members.len()))
    }

    /// The member of `enum_name` that has that number, or the number itself.
    pub fn spell(&self, enum_name: Option<&str>, number: i64) -> String {
        let member = || self.members.get(enum_name?)?.get(usize::try_from(number).ok()?.checked_sub(1)?);
        match (member(), enum_name) {
            // After named members, MiniZinc prints an anonymous one with a number that it would not read back.
            (Some(member), Some(name)) if member.starts_with("to_enum(") => {
                format!("to_enum({},{number})", quote_name(name))
            }
            (Some(member), _) => member.clone(),
            (None, _) => number.to_string(),
        }
    }

    /// A member of `enum_name`; without one, an integer or anything that MiniZinc would turn into one.
    pub(crate) fn number(&self, literal: &Literal, enum_name: Option<&str>) -> Result<i64, Flaw> {
        let listed = || {
            let (of, number) = self.places.get(&Self::spelling(literal)?)?;
            Some((of.as_str(), *number))
        };
        let place = match (&literal.kind, enum_name) {
            (LiteralKind::Int(value), None) => return Ok(*value),
            (LiteralKind::Bool(value), None) => return Ok(i64::from(*value)),
            (LiteralKind::Call(call), _) if call.0 == "to_enum" => listed().or_else(|| self.by_number(&call.1)),
            (LiteralKind::Int(_), Some(_)) | (LiteralKind::TextOrName(_), None) => None,
            _ => listed(),
        };
        match (place, enum_name) {
            (Some((of, number)), wanted) if wanted.is_none_or(|wanted| wanted == of) => Ok(number),
            (_, Some(wanted)) => Err(self.not_a_member(literal, wanted)),
            (_, None) => {
                Err(Flaw::new(literal.at, format!("expected an integer, but found {}", literal.description())))
            }
        }
    }

    fn by_number<'a>(&self, arguments: &'a [Literal]) -> Option<(&'a str, i64)> {
        let [name, Literal { kind: LiteralKind::Int(number), .. }] = arguments else { return None };
        let (LiteralKind::Name(name) | LiteralKind::TextOrName(name)) = &name.kind else { return None };
        // An enum that only the learner's model has can still stand for integers.
        let last = self.bounds(name).map_or(i64::MAX, |all| all.1);
        (1..=last).contains(number).then_some((name, *number))
    }

    fn not_a_member(&self, literal: &Literal, enum_name: &str) -> Flaw {
        let message = match &literal.kind {
            LiteralKind::Name(name) | LiteralKind::TextOrName(name) | LiteralKind::Text(name) => {
                let members = self.members.get(enum_name).into_iter().flatten().map(String::as_str);
                let meant = if self.is_secret { None } else { nearest(name, members) };
                let hint = meant.map(|member| format!("; did you mean `{member}`?")).unwrap_or_default();
                format!("{} is not a value of the enum `{enum_name}`{hint}", literal.description())
            }
            _ => {
                let found =
                    Self::spelling(literal).map_or_else(|| literal.description(), |it| format!("`{}`", excerpt(&it)));
                format!("expected a value of the enum `{enum_name}`, by its name, but found {found}")
            }
        };
        Flaw::new(literal.at, message)
    }

    /// Like [`Self::number`], but a plain integer will do for an enum too.
    pub(crate) fn index(&self, literal: &Literal, enum_name: Option<&str>) -> Result<i64, Flaw> {
        self.number(literal, enum_name.filter(|_| !matches!(literal.kind, LiteralKind::Int(_))))
    }

    pub fn set(&self, literal: &Literal, enum_name: Option<&str>) -> Result<IntSet, Flaw> {
        self.set_of(literal, enum_name, |member| self.number(member, enum_name))
    }

    pub(crate) fn set_of(
        &self,
        literal: &Literal,
        enum_name: Option<&str>,
        number: impl Fn(&Literal) -> Result<i64, Flaw>,
    ) -> Result<IntSet, Flaw> {
        if let LiteralKind::Name(name) = &literal.kind
            && let Some(all) = self.bounds(name).filter(|_| enum_name.is_none_or(|wanted| wanted == &**name))
        {
            return Ok([all].into_iter().collect());
        }
        Ok(set_ranges(literal, number)?.into_iter().map(|(low, high)| Bounds(low, high)).collect())
    }
}

/// The ranges of a set. A list will do, since that is how other languages write one.
pub(crate) fn set_ranges<T: Copy>(
    literal: &Literal,
    read: impl Fn(&Literal) -> Result<T, Flaw>,
) -> Result<Vec<(T, T)>, Flaw> {
    let members = match &literal.kind {
        LiteralKind::Set(members) | LiteralKind::List(members) => members.as_slice(),
        LiteralKind::Range(_) => std::slice::from_ref(literal),
        _ => {
            let message = format!("expected a set such as `{{a, b}}`, but found {}", literal.description());
            return Err(Flaw::new(literal.at, message));
        }
    };
    let range = |member: &Literal| match &member.kind {
        LiteralKind::Range(ends) => Ok((read(&ends[0])?, read(&ends[1])?)),
        _ => read(member).map(|value| (value, value)),
    };
    members.iter().map(range).collect()
}
