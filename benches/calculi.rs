//! The paper's calculus against the standard one: `cargo bench --bench calculi`.
//!
//! For each triple it prints the size of the weakest precondition by each, and the time of a proof
//! that computes it and leaves the entailment to `auto`.

mod common;

use common::{Result, check, joined, json_lines, run};

/// How to get from a triple to an entailment.
const ROUTES: [(&str, &str); 4] = [
    ("update", "wp modal; try normalize; auto"),
    ("standard", "wp standard; auto"),
    ("mix", "wp; auto"),
    ("auto", "auto"),
];

struct Case {
    name: String,
    /// The imports and definitions that it needs.
    prelude: String,
    triple: String,
}

fn growing() -> Vec<Case> {
    let mut cases = Vec::new();
    for n in [2, 4, 8, 16, 32] {
        let writes = joined(n, "; ", |i| format!("[x{i}] := {i}"));
        let last = n - 1;
        let (owned, written) = (
            joined(n, " * ", |i| format!("x{i} |-> _")),
            joined(n, " * ", |i| format!("x{i} |-> {i}")),
        );
        let allocated = joined(n, " && ", |i| format!("x{i} ~> _"));
        let frees = joined(n, "; ", |i| format!("dispose(x{i})"));
        let triples = [
            (
                "aliased writes",
                format!(
                    "{{ {allocated} }} {writes} {{ x{last} ~> {last} && (exists v. x0 ~> v && v >= 0) }}"
                ),
            ),
            ("separate writes", format!("{{ {owned} }} {writes} {{ {written} }}")),
            ("disposals", format!("{{ {owned} * y |-> 0 }} {frees} {{ y |-> 0 }}")),
        ];
        cases.extend(triples.map(|(kind, triple)| Case {
            name: format!("{kind}, {n}"),
            prelude: String::new(),
            triple,
        }));
    }
    cases.sort_by_key(|case| case.name.split(',').next().map(str::to_owned));
    cases
}

/// The triples without loops, from the scripts in a folder and in those below it.
fn scripted(folder: &std::path::Path, cases: &mut Vec<Case>) -> Result<()> {
    let mut paths =
        std::fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    paths.sort();
    for path in paths {
        if path.is_dir() {
            scripted(&path, cases)?;
            continue;
        }
        let text = std::fs::read_to_string(path)?;
        let prelude =
            text.lines().filter(|line| line.starts_with("import") || line.starts_with("pred"));
        let prelude = prelude.collect::<Vec<_>>().join("\n");
        for (name, rest) in text.split("\ntheorem ").skip(1).filter_map(|item| item.split_once(':'))
        {
            let end = rest.match_indices('}').nth(1).filter(|_| rest.trim_start().starts_with('{'));
            if let Some(triple) =
                end.map(|(end, _)| &rest[..=end]).filter(|triple| !triple.contains("while"))
            {
                cases.push(Case {
                    name: name.to_owned(),
                    prelude: prelude.clone(),
                    triple: triple.replace('\n', " "),
                });
            }
        }
    }
    Ok(())
}

/// The sizes that `:compare` gives for the weakest precondition, in the order of [`ROUTES`].
fn sizes(case: &Case) -> Result<Vec<Option<u64>>> {
    let output =
        run(&["--width", "200"], &format!("{}\n:compare {}\n", case.prelude, case.triple))?.output;
    let backward = output.split("strongest").next().unwrap_or_default();
    let after =
        |word| backward.split(word).skip(1).filter_map(|rest| rest.split([' ', ',', '\n']).next());
    let found: Vec<(&str, &str)> = after("with ").zip(after("size ")).collect();
    let size = |calculus| found.iter().find(|(name, _)| *name == calculus)?.1.parse().ok();
    Ok(["heap", "*", "updates"].map(size).into())
}

/// In milliseconds, where the route gives a proof.
fn times(case: &Case) -> Result<Vec<Option<f64>>> {
    let time = |(_, tactic): &(&str, &str)| {
        let script = format!("{}\ntheorem t: {} by {tactic}", case.prelude, case.triple);
        let items = json_lines(&check(&["--timings", "--timeout", "10"], &script)?.output)?;
        Ok(items
            .first()
            .filter(|item| item["status"] == "proved")
            .and_then(|item| Some(item["seconds"].as_f64()? * 1e3)))
    };
    ROUTES.iter().map(time).collect()
}

fn row(name: &str, sizes: &[Option<u64>], times: &[Option<f64>]) {
    let sizes = sizes.iter().map(|size| size.map_or("-".to_owned(), |size| size.to_string()));
    let times = times.iter().map(|time| time.map_or("-".to_owned(), |time| format!("{time:.1}")));
    println!(
        "{name:<32}{}",
        sizes.chain(times).map(|cell| format!("{cell:>11}")).collect::<String>()
    );
}

fn main() -> Result<()> {
    println!("{:<32}{:>33}{:>44}", "", "size", "proof, ms");
    let names = ROUTES[..3].iter().chain(&ROUTES).map(|(name, _)| format!("{name:>11}"));
    println!("{:<32}{}", "", names.collect::<String>());
    for case in growing() {
        row(&case.name, &sizes(&case)?, &times(&case)?);
    }
    let mut cases = Vec::new();
    scripted(&std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("scripts"), &mut cases)?;
    let results =
        cases.iter().map(|case| Ok((sizes(case)?, times(case)?))).collect::<Result<Vec<_>>>()?;
    let proved: Vec<_> = (0..4)
        .map(
            |route| Some(results.iter().filter(|(_, times)| times[route].is_some()).count() as f64),
        )
        .collect();
    let common: Vec<_> =
        results.iter().filter(|(_, times)| times.iter().all(Option::is_some)).collect();
    let sizes: Vec<_> =
        (0..3).map(|route| results.iter().map(|(sizes, _)| sizes[route]).sum()).collect();
    let times: Vec<_> =
        (0..4).map(|route| common.iter().map(|(_, times)| times[route]).sum()).collect();
    row(&format!("scripts/: all {}; {} by each", cases.len(), common.len()), &sizes, &times);
    row("scripts/: proved", &[None; 3], &proved);
    Ok(())
}
