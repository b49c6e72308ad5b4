"""Runs cvc5 on an SMT-LIB file: slcomp_cvc5.py MILLISECONDS FILE.

Prints the answer to the last (check-sat), a tab, and the seconds spent on it.
"""

import re
import sys
import time

import cvc5


def in_cvc5_spelling(text):
    """Respells SL-COMP's syntax, and drops the labels and every (check-sat)."""
    text = re.sub(r"\(set-info\s+:source\s+\|[^|]*\|\s*\)|;[^\n]*", "", text)
    text = re.sub(r"\((set-info|set-logic|check-sat)[^()]*\)", "", text)
    text = re.sub(r"\(\s*_\s+emp\s[^()]*\)", "sep.emp", text)
    return "(set-logic ALL)" + re.sub(r"\(\s*as\s+nil\s", "(as sep.nil ", text)


def solve(text, milliseconds):
    solver = cvc5.Solver(cvc5.TermManager())
    solver.setOption("incremental", "false")
    solver.setOption("tlimit-per", str(milliseconds))
    parser = cvc5.InputParser(solver)
    parser.setStringInput(cvc5.InputLanguage.SMT_LIB_2_6, in_cvc5_spelling(text), "problem")
    while not (command := parser.nextCommand()).isNull():
        if "error" in command.invoke(solver, parser.getSymbolManager()):
            return "error", 0.0
    start = time.perf_counter()
    result = solver.checkSat()
    answer = "sat" if result.isSat() else "unsat" if result.isUnsat() else "unknown"
    return answer, time.perf_counter() - start


if __name__ == "__main__":
    with open(sys.argv[2], encoding="utf-8", errors="replace") as file:
        print(*solve(file.read(), int(sys.argv[1])), sep="\t")
