//! The rules without premises.

use super::assert_sound;
use crate::kernel::Theorem;
use crate::logic::tests::random::{RELATIONS, Random};
use crate::logic::{Assertion, Command, Connective, Form, Op, Program, Sort, Term, Var};

fn pseudo(random: &mut Random) -> Program {
    match random.below(7) {
        0 => Program::seq([pseudo(random), pseudo(random)]),
        1..=3 => Program::of(Command::Update(random.term(), random.term())),
        _ => Program::of(Command::Clear(random.term())),
    }
}

/// Most often a program that some rule is about.
fn any_program(random: &mut Random) -> Program {
    if random.one_in(2) { pseudo(random) } else { random.program(1) }
}

fn heap(random: &mut Random) -> Term {
    random.term_of(Sort::Heap, 2)
}

/// `p` with its parts shuffled and its bound variables renamed, rightly or not.
fn scrambled(random: &mut Random, p: Assertion) -> Assertion {
    let Some((connective, parts)) = p.split() else { return p };
    let mut parts: Vec<Assertion> = parts.into_iter().map(|part| scrambled(random, part)).collect();
    let first = random.below(parts.len());
    parts.rotate_left(first);
    let y = random.variable();
    let whole = connective.apply(&parts).unwrap();
    match *whole.form() {
        Form::Forall(x, body) if x.sort() == Sort::Int => {
            Assertion::forall(y, body.subst(x, y.term()))
        }
        Form::Exists(x, body) if random.one_in(4) => Assertion::forall(x, body),
        Form::Exists(_, body) if random.one_in(2) => Assertion::exists(y, body),
        Form::Modal(..) => whole.rename_assigned(y, Var::int("z")).unwrap_or(whole),
        _ => whole,
    }
}

#[test]
fn rearrange() {
    assert_sound(|random, _| {
        let p = random.assertion(3);
        Theorem::rearrange(p, scrambled(random, p))
    });
}

#[test]
fn instance() {
    assert_sound(|random, _| {
        let (x, sort) = (random.any_variable(), random.any_variable().sort());
        let quantifier = random.pick(&[Connective::Forall(x), Connective::Exists(x)]);
        Theorem::instance(
            quantifier.apply(&[random.assertion(2)]).unwrap(),
            random.term_of(sort, 1),
        )
    });
}

#[test]
fn leibniz() {
    assert_sound(|random, _| {
        let changes = [(); 2].map(|()| {
            let x = random.any_variable();
            (x, random.term_of(x.sort(), 1), random.term_of(x.sort(), 1))
        });
        Theorem::leibniz(random.assertion(2), &changes[random.below(2)..])
    });
}

#[test]
fn integers() {
    assert_sound(|random, _| Theorem::trichotomy(random.term(), random.term()));
    assert_sound(|random, _| {
        let dividend = Term::app(Op::Sub, [random.term(), Term::num(random.below(9))]);
        Theorem::division(dividend, Term::num(random.pick(&[-2, 0, 1, 2, 3, 7])))
    });
    assert_sound(|random, _| {
        Theorem::conditional_term(Term::app(
            Op::If(random.pick(&RELATIONS)),
            [(); 4].map(|()| random.term()),
        ))
    });
    assert_sound(|random, _| {
        Theorem::integer_induction(
            random.variable(),
            random.guard(),
            random.term(),
            random.pick(&["m", "m", "y"].map(Var::int)),
        )
    });
}

#[test]
fn abbreviation() {
    assert_sound(|random, _| Theorem::abbreviation(random.atom()));
}

#[test]
fn star_and_wand() {
    assert_sound(|random, _| Theorem::star_emp(random.assertion(2)));
    assert_sound(|random, _| {
        Theorem::star_pure(random.assertion(1), random.assertion(1), random.assertion(1))
    });
    assert_sound(|random, _| Theorem::wand_intro(random.assertion(1), random.assertion(1)));
    assert_sound(|random, _| Theorem::wand_elim(random.assertion(1), random.assertion(1)));
    assert_sound(|random, _| {
        Theorem::star_cell(random.term(), random.contents(), random.assertion(2))
    });
    assert_sound(|random, _| Theorem::wand_cell(random.term(), random.term(), random.assertion(2)));
}

#[test]
fn execute() {
    assert_sound(|random, _| Theorem::execute(random.instruction(), random.assertion(2)));
    assert_sound(|random, _| Theorem::execute(random.program(2), random.assertion(1)));
    assert_sound(|random, _| Theorem::execute(random.repetition(0), random.assertion(1)));
}

#[test]
fn sequence() {
    assert_sound(|random, _| {
        Theorem::sequence(random.program(1), random.program(1), random.assertion(1))
    });
}

#[test]
fn distribute() {
    for program in [Random::instruction, any_program, |random: &mut Random| random.program(2)] {
        assert_sound(|random, _| {
            let (connective, parts) = random.connective();
            let parts: Vec<Assertion> = (0..parts).map(|_| random.assertion(1)).collect();
            Theorem::distribute(program(random), connective, &parts)
        });
    }
}

#[test]
fn resolve() {
    assert_sound(|random, _| Theorem::resolve(any_program(random), random.assertion(1)));
    assert_sound(|random, _| {
        Theorem::resolve(pseudo(random), Assertion::has(random.term(), random.term()))
    });
    assert_sound(|random, _| {
        Theorem::resolve(pseudo(random), random.assertion(1).wand(random.assertion(1)))
    });
    assert_sound(|random, _| {
        Theorem::update_star(random.term(), random.term(), random.assertion(1), random.assertion(1))
    });
}

#[test]
fn frame_and_constancy() {
    assert_sound(|random, _| {
        Theorem::frame(random.program(2), random.assertion(1), random.assertion(1))
    });
    assert_sound(|random, _| {
        Theorem::constancy(random.program(2), random.assertion(1), random.assertion(1))
    });
}

#[test]
fn named_heaps() {
    let rules: [fn(&mut Random) -> _; 7] = [
        |random| Theorem::satisfaction(heap(random), random.assertion(2)),
        |random| {
            Theorem::satisfaction(
                heap(random),
                Assertion::modal(any_program(random), random.atom()),
            )
        },
        |random| Theorem::satisfaction(heap(random), random.atom().wand(random.atom())),
        |random| Theorem::split_heap(heap(random), random.atom(), random.atom()),
        |random| Theorem::cell(heap(random), random.term(), random.contents()),
        |random| Theorem::read(heap(random), random.term(), random.term()),
        |random| Theorem::extensionality(heap(random), heap(random)),
    ];
    for rule in rules {
        assert_sound(|random, _| {
            random.name_heaps();
            rule(random)
        });
    }
}

#[test]
fn unfold() {
    assert_sound(|random, scope| {
        let r =
            scope.predicate(random.pick(&["reach", "even", "odd", "same", "over", "p"])).unwrap();
        Theorem::unfold(Assertion::call(
            r,
            r.sorts().iter().map(|_| random.term()).collect::<Vec<_>>(),
        ))
    });
}

#[test]
fn data() {
    assert_sound(|random, scope| {
        let xs = Var::new("xs", Sort::Data(scope.data("seq").unwrap()));
        random.variables.push(xs);
        let [left, right] = [(); 2].map(|()| {
            let c = scope.constructor(random.pick(&["Nil", "Cons", "Cons", "On", "Off"])).unwrap();
            c.apply(c.fields().iter().map(|sort| random.term_of(*sort, 1)).collect::<Vec<_>>())
        });
        Theorem::constructors(left, right)
    });
    assert_sound(|random, scope| {
        Theorem::equation(scope.function("length").unwrap(), random.below(3))
    });
    assert_sound(|random, scope| {
        let data = scope.data("bit").unwrap();
        let b = Var::new("b", Sort::Data(data));
        random.variables.extend([b, b]);
        random.operators.extend(data.constructors().iter().map(|c| Op::Constructor(*c)));
        Theorem::structural_induction(b, random.guard())
    });
}
