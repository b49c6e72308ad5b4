//! How a statement writes its cells. `x.next`, `a[i]` and `[x + 1]` are all addresses to the logic,
//! so the printer looks here to show each as its author did.

use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::record::Field;
use crate::logic::{Op, Term, Var};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Spelling {
    Address,
    /// One of the cells of `x |-> (a, b)`.
    Tuple,
    Field(Field),
    Element,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Site {
    Instruction,
    Assertion,
    /// Of the cells whose spelling is [`Spelling::Tuple`].
    Tuple,
}

pub(super) type Spellings = IndexMap<(Term, Site), Spelling, FxBuildHasher>;

#[derive(Debug, Default, PartialEq, Eq)]
struct Table {
    cells: Spellings,
    /// For each offset from a variable, the spelling that all its cells have, if they agree.
    usual: FxHashMap<(usize, Site), Option<Spelling>>,
    arrays: FxHashSet<Var>,
}

/// The spellings of a statement or a definition, and of the definitions that it uses. A clone costs
/// nothing.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Notation(Option<Arc<Table>>);

/// The variable that an address starts from, and how many cells further it is.
pub(super) fn base(address: Term) -> Option<(Var, usize)> {
    match address.as_app() {
        Some((Op::Add, &[start, offset])) => {
            Some((start.as_var()?, usize::try_from(offset.as_num()?).ok()?))
        }
        _ => Some((address.as_var()?, 0)),
    }
}

/// Tactics call the old value of `p` `p1`.
pub(super) fn stem(x: Var) -> Var {
    Var::new(x.name().trim_end_matches(|c: char| c.is_ascii_digit()), x.sort())
}

fn array(address: Term) -> Option<Var> {
    if let Some((Op::Add, &[start, _])) = address.as_app() { start.as_var() } else { None }
}

impl Notation {
    pub(super) fn of(cells: Spellings) -> Self {
        let mut table = Table::default();
        for (&(address, site), spelling) in &cells {
            if *spelling == Spelling::Element {
                table.arrays.extend(array(address));
            } else if let Some((_, offset)) = base(address) {
                let usual = table.usual.entry((offset, site)).or_insert(Some(spelling.clone()));
                usual.take_if(|usual| usual != spelling);
            }
        }
        Self((!cells.is_empty()).then(|| Arc::new(Table { cells, ..table })))
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    pub(super) fn spellings(&self) -> impl Iterator<Item = (&(Term, Site), &Spelling)> {
        self.0.iter().flat_map(|table| &table.cells)
    }

    /// Each `x.name` that is written, with its offset.
    pub fn fields(&self) -> impl Iterator<Item = (Var, usize, &str)> {
        self.spellings().filter_map(|(&(address, _), spelling)| match spelling {
            Spelling::Field(field) => Some((base(address)?.0, field.offset, &*field.name)),
            _ => None,
        })
    }

    /// How this very cell is written, or that of the variable that this one's is named after.
    fn given(&self, address: Term, site: Site) -> Option<&Spelling> {
        let table = self.0.as_ref()?;
        let renamed = || base(address).map(|(x, offset)| stem(x).term().offset(offset));
        let is_array = |a: &Var| table.arrays.contains(a) || table.arrays.contains(&stem(*a));
        (table.cells.get(&(address, site)))
            .or_else(|| table.cells.get(&(renamed()?, site)))
            .or_else(|| array(address).filter(is_array).map(|_| &Spelling::Element))
    }

    fn usual(&self, address: Term, site: Site) -> Option<&Spelling> {
        self.0.as_ref()?.usual.get(&(base(address)?.1, site))?.as_ref()
    }

    pub(super) fn in_instruction(&self, address: Term) -> Option<&Spelling> {
        (self.given(address, Site::Instruction))
            .or_else(|| self.usual(address, Site::Instruction))
            .or_else(|| self.given(address, Site::Assertion))
    }

    /// The spelling of a cell that has others of its node beside it.
    pub(super) fn in_node(&self, address: Term) -> Option<&Spelling> {
        let sites = [Site::Tuple, Site::Assertion];
        let given = sites.into_iter().find_map(|site| self.given(address, site));
        given.or_else(|| sites.into_iter().find_map(|site| self.usual(address, site)))
    }

    /// The spelling of a cell that stands alone in an assertion.
    pub(super) fn in_assertion(&self, address: Term) -> Option<&Spelling> {
        // Any address is at offset 0 from itself, so that is no sign of a field.
        let is_inner = base(address).is_some_and(|(_, offset)| offset > 0);
        let sites = [Site::Assertion, Site::Instruction];
        let usual = || match is_inner {
            true => sites.into_iter().find_map(|site| self.usual(address, site)),
            false => self.in_node(address),
        };
        sites.into_iter().find_map(|site| self.given(address, site)).or_else(usual)
    }
}
