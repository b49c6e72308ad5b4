//! Hash-consing. Nodes live as long as the process, which is what makes handles `Copy`.

use std::cell::Cell;
use std::hash::Hash;
use std::sync::{Mutex, PoisonError};

use hashbrown::HashTable;

pub(super) use super::hash::hash_of;
use super::{MAX_DEPTH, VarSet};

/// A shared value, with what was computed about it when it was first made.
pub(super) struct Node<K, I> {
    pub key: K,
    pub hash: u64,
    pub info: I,
}

const SHARDS: usize = 32;

thread_local! {
    static MADE: Cell<u64> = const { Cell::new(0) };
}

/// How many nodes this thread has made.
pub(crate) fn nodes_made() -> u64 {
    MADE.get()
}

pub(super) struct Table<K: 'static, I: 'static>([Mutex<HashTable<&'static Node<K, I>>>; SHARDS]);

impl<K: Hash + Eq, I> Table<K, I> {
    pub const fn new() -> Self {
        Self([const { Mutex::new(HashTable::new()) }; SHARDS])
    }

    /// `describe` runs under the lock, so it must not intern into this table.
    pub fn intern(&self, key: K, describe: impl FnOnce(&K) -> I) -> &'static Node<K, I> {
        let hash = hash_of(&key);
        let shard = &self.0[(hash >> 32) as usize % SHARDS];
        let mut shard = shard.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(node) = shard.find(hash, |node| node.hash == hash && node.key == key) {
            return node;
        }
        let node: &Node<K, I> = Box::leak(Box::new(Node { info: describe(&key), key, hash }));
        shard.insert_unique(hash, node, |node| node.hash);
        MADE.set(MADE.get() + 1);
        node
    }
}

/// Identity by address, and a hash and an order that are the same in every run.
macro_rules! handle {
    ($name:ident) => {
        impl PartialEq for $name {
            #[inline]
            fn eq(&self, other: &Self) -> bool {
                std::ptr::eq(self.0, other.0)
            }
        }
        impl Eq for $name {}
        impl std::hash::Hash for $name {
            #[inline]
            fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
                state.write_u64(self.0.hash);
            }
        }
        impl Ord for $name {
            #[inline]
            fn cmp(&self, other: &Self) -> std::cmp::Ordering {
                let key = |it: &Self| (it.0.hash, std::ptr::from_ref(it.0));
                key(self).cmp(&key(other))
            }
        }
        impl PartialOrd for $name {
            #[inline]
            fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
                Some(self.cmp(other))
            }
        }
    };
}
pub(super) use handle;

/// What a node inherits from its parts.
#[derive(Clone, Copy, Default)]
pub(super) struct Summary {
    pub free: VarSet,
    depth: u32,
    pub flags: u16,
}

pub(super) const MALFORMED: u16 = 1;
pub(super) const HEAP: u16 = 2;
pub(super) const MODAL: u16 = 4;
pub(super) const SEPARATING: u16 = 8;
pub(super) const QUANTIFIED: u16 = 16;
pub(super) const CALL: u16 = 32;
pub(super) const NON_LOCAL: u16 = 64;
pub(super) const LOOP: u16 = 128;
pub(super) const HINT: u16 = 256;
pub(super) const PROCEDURE: u16 = 512;
pub(super) const TOTAL: u16 = 1024;
pub(super) const WRITES: u16 = 2048;
pub(super) const DEPTH: u16 = 4096;

impl Summary {
    pub fn of(parts: impl Iterator<Item = Summary> + Clone) -> Self {
        let depth = 1 + parts.clone().map(|part| part.depth).max().unwrap_or(0);
        let flags = parts.clone().fold(0, |flags, part| flags | part.flags);
        let free = VarSet::union_of(parts.map(|part| part.free));
        Self { free, depth, flags }.require(depth <= MAX_DEPTH)
    }

    pub fn with(self, flags: u16) -> Self {
        Self { flags: self.flags | flags, ..self }
    }

    pub fn without(self, flags: u16) -> Self {
        Self { flags: self.flags & !flags, ..self }
    }

    pub fn with_free(self, free: VarSet) -> Self {
        Self { free, ..self }
    }

    pub fn require(self, well_formed: bool) -> Self {
        if well_formed { self } else { self.with(MALFORMED) }
    }

    pub fn has(self, flags: u16) -> bool {
        self.flags & flags != 0
    }
}
