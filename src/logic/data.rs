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

struct DataSymbol {
    name: String,
    hash: u64,
    constructors: OnceLock<Vec<Constructor>>,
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
        let symbol =
            DataSymbol { name: name.into(), hash: hash_of(name), constructors: OnceLock::new() };
        let data = Data(Box::leak(Box::new(symbol)));
        if constructors.iter().all(|(_, fields)| fields.contains(&Field::Recursive)) {
            return Err(Error::Empty(data.name()));
        }
        let sort = |field: &Field| match field {
            Field::Int => Sort::Int,
            Field::Data(other) => Sort::Data(*other),
            Field::Recursive => Sort::Data(data),
        };
        let make = |(name, fields): &(&str, Vec<Field>)| {
            let (hash, fields) = (hash_of((data, name)), fields.iter().map(sort).collect());
            let symbol = ConstructorSymbol { name: (*name).into(), hash, data, fields };
            Constructor(Box::leak(Box::new(symbol)))
        };
        data.0.constructors.get_or_init(|| constructors.iter().map(make).collect());
        Ok(data)
    }

    pub fn name(self) -> &'static str {
        &self.0.name
    }

    pub fn constructors(self) -> &'static [Constructor] {
        self.0.constructors.get().map_or(&[], Vec::as_slice)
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
