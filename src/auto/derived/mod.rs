//! Derived rules.
