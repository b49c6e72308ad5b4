"""Drives a solver through pySMT's generic interface: client.py COMMAND..."""

import sys

from pysmt.logics import QF_UFLIA
from pysmt.shortcuts import (
    GE, GT, LT, And, Equals, Function, Int, Not, Plus, Solver, Symbol, Times, get_env,
)
from pysmt.typing import INT, FunctionType, Type

get_env().factory.add_generic_solver("dslp", sys.argv[1:], [QF_UFLIA])
x, y, flag = Symbol("x", INT), Symbol("y y", INT), Symbol("flag")
element = Type("Element")
a, b = Symbol("a", element), Symbol("b", element)
f = Symbol("f", FunctionType(INT, [element]))

with Solver(name="dslp", logic=QF_UFLIA) as solver:
    solver.add_assertion(And(Equals(Plus(x, Times(Int(2), y)), Int(1)), GT(x, Int(2)), flag))
    print(solver.solve())
    solver.push()
    solver.add_assertion(GE(y, Int(0)))
    print(solver.solve())
    solver.pop()
    print(solver.is_sat(And(Equals(a, b), LT(Function(f, [a]), Function(f, [b])))))
    print(solver.is_valid(LT(y, Int(0))))
    solver.reset_assertions()
    solver.add_assertion(And(Equals(Plus(x, y), Int(1)), Equals(x, Int(5)), Not(flag)))
    print(solver.solve())
    print(*(solver.get_py_value(symbol) for symbol in [x, y, flag]))
