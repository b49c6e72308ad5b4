"""cvc5 as a peer. Each input is a script ended by a NUL, and each reply is one line.

The reply is the answer to the script's one (check-sat), or the first error.
"""

import sys

import cvc5

# A solver slows down as it ages, and a new one costs about as much as ten scripts.
SCRIPTS_PER_SOLVER = 200


def start():
    solver = cvc5.Solver(cvc5.TermManager())
    solver.setOption("rlimit-per", "100000")
    parser = cvc5.InputParser(solver)
    run(solver, parser, "(set-option :incremental true) (set-logic UFDTNIA)")
    return solver, parser


def run(solver, parser, script):
    parser.setStringInput(cvc5.InputLanguage.SMT_LIB_2_6, script, "script")
    replies = ""
    while not (command := parser.nextCommand()).isNull():
        replies += command.invoke(solver, parser.getSymbolManager())
    if "error" in replies:
        raise RuntimeError(replies)
    return replies


def scripts():
    pending = b""
    while more := sys.stdin.buffer.read1():
        *whole, pending = (pending + more).split(b"\0")
        yield from (script.decode() for script in whole)


for count, script in enumerate(scripts()):
    if count % SCRIPTS_PER_SOLVER == 0:
        peer = start()
    try:
        print(run(*peer, f"(push 1){script}(pop 1)").split()[0], flush=True)
    except RuntimeError as error:
        print("error", *str(error).split(), flush=True)
        peer = start()
