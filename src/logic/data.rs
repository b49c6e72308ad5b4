//! Inductive data types.

use std::fmt;
use std::sync::OnceLock;

use super::intern::{handle, hash_of};
use super::{Error, Op, Sort, Term};

/// A field of a constructor, in a declaration.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Field {
    Int,
    Data(Data),
    /// The type being declared.
    Recursive,
}

/// A field in the declaration of several types that may hold one another.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Slot {
    Int,
    Data(Data),
    /// The type with this place in the group.
    Own(usize),
}

/// A constructor's name and fields.
type Declared<'a> = (&'a str, Vec<Slot>);

struct DataSymbol {
    name: String,
    hash: u64,
    definition: OnceLock<Definition>,
}

struct Definition {
    constructors: Vec<Constructor>,
    base: Constructor,
    group: Vec<Data>,
}

/// The finite trees over some constructors. Each declaration is a new type, whatever its name.
#[derive(Clone, Copy)]
pub struct Data(&'static DataSymbol);
handle!(Data);

struct ConstructorSymbol {
    name: String,
    hash: u64,
    data: Data,
    fields: Vec<Sort>,
}

/// One way to build a value of a [`Data`] type.
#[derive(Clone, Copy)]
pub struct Constructor(&'static ConstructorSymbol);
handle!(Constructor);

impl Data {
    /// Refuses a type with no values, since the quantifier rules need every sort to have one.
    pub fn define(name: &str, constructors: &[(&str, Vec<Field>)]) -> Result<Data, Error> {
        let slot = |field: &Field| match *field {
            Field::Int => Slot::Int,
            Field::Data(other) => Slot::Data(other),
            Field::Recursive => Slot::Own(0),
        };
        let slots = constructors.iter().map(|(c, fields)| (*c, fields.iter().map(slot).collect()));
        Ok(Self::define_group(&[(name, slots.collect())])?[0])
    }

    /// As [`Self::define`], for types that may hold one another.
    pub(crate) fn define_group(types: &[(&str, Vec<Declared>)]) -> Result<Vec<Data>, Error> {
        let declare = |name: &str| {
            let (hash, definition) = (hash_of(name), OnceLock::new());
            Data(Box::leak(Box::new(DataSymbol { name: name.into(), hash, definition })))
        };
        let group: Vec<Data> = types.iter().map(|(name, _)| declare(name)).collect();
        let sort = |slot: &Slot| match *slot {
            Slot::Int => Some(Sort::Int),
            Slot::Data(other) => Some(Sort::Data(other)),
            Slot::Own(place) => group.get(place).copied().map(Sort::Data),
        };
        let mut waiting = Vec::new();
        for (&data, (_, constructors)) in group.iter().zip(types) {
            let make = |(name, slots): &(&str, Vec<Slot>)| {
                let fields = slots.iter().map(sort).collect::<Option<_>>()?;
                let hash = hash_of((data, name));
                let symbol = ConstructorSymbol { name: (*name).into(), hash, data, fields };
                Some(Constructor(Box::leak(Box::new(symbol))))
            };
            let made: Option<Vec<Constructor>> = constructors.iter().map(make).collect();
            waiting.push((data, made.ok_or(Error::Malformed(data.name()))?));
        }
        // A type gets its definition once all the fields of one of its constructors have values.
        let has_value = |sort: &Sort| !matches!(sort, Sort::Data(data) if data.base().is_none());
        while let Some((first, _)) = waiting.first() {
            let ready = waiting.iter().enumerate().find_map(|(place, (_, constructors))| {
                Some((place, *constructors.iter().find(|c| c.fields().iter().all(has_value))?))
            });
            let (place, base) = ready.ok_or(Error::Empty(first.name()))?;
            let (data, constructors) = waiting.remove(place);
            data.0.definition.get_or_init(|| Definition {
                constructors,
                base,
                group: group.clone(),
            });
        }
        Ok(group)
    }

    pub fn name(self) -> &'static str {
        &self.0.name
    }

    pub fn constructors(self) -> &'static [Constructor] {
        self.0.definition.get().map_or(&[], |definition| &definition.constructors)
    }

    /// The types that were declared together with this one, itself included.
    pub(crate) fn group(self) -> &'static [Data] {
        self.0.definition.get().map_or(&[], |definition| &definition.group)
    }

    /// A constructor to start from: to take this one at each field, too, gives a finite tree.
    pub(crate) fn base(self) -> Option<Constructor> {
        Some(self.0.definition.get()?.base)
    }

    /// Whether this is the sort of a type of its group.
    pub(crate) fn is_akin(self, sort: Sort) -> bool {
        matches!(sort, Sort::Data(other) if self.group().contains(&other))
    }
}

impl Constructor {
    pub fn name(self) -> &'static str {
        &self.0.name
    }

    pub fn data(self) -> Data {
        self.0.data
    }

    pub fn fields(self) -> &'static [Sort] {
        &self.0.fields
    }

    /// Whether it has a field of its own type, or of one that was declared with it.
    pub(crate) fn is_recursive(self) -> bool {
        self.fields().iter().any(|sort| self.data().is_akin(*sort))
    }

    pub fn apply(self, args: impl IntoIterator<Item = Term>) -> Term {
        Term::app(Op::Constructor(self), args)
    }
}

impl Term {
    pub fn as_constructor(self) -> Option<(Constructor, &'static [Term])> {
        match self.as_app()? {
            (Op::Constructor(constructor), args) => Some((constructor, args)),
            _ => None,
        }
    }
}

impl fmt::Debug for Data {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl fmt::Debug for Constructor {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.name())
    }
}
