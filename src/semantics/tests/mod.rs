mod cases;
mod naive;
mod provers;
mod runs;

use super::{State, Value};
use crate::budget::Budget;
use crate::logic::tests::on_large_stack;
use crate::logic::{Int, Var};

/// A state written as `x=1 y=2 1:2 2:0`, where `a:v` is a cell.
fn state(text: &str) -> State {
    let number = |digits: &str| digits.parse::<Int>().unwrap();
    let mut state = State::default();
    for word in text.split_whitespace() {
        match word.split_once('=') {
            Some((x, v)) => state.store.insert(Var::int(x), Value::Int(number(v))),
            None => {
                let (address, v) = word.split_once(':').unwrap();
                state.heap.insert(number(address), Value::Int(number(v)))
            }
        };
    }
    state
}

fn budget() -> Budget {
    Budget::of(300_000)
}
