//! Explores Event-B machines beside their PRISM twins, and checks a design of like parts at growing sizes.

use std::error::Error;

use criterion::{Criterion, SamplingMode, Throughput};
use pebmc::{Model, Options, Property, Target};

/// Each machine of `idioms.peb`, with the one whose export is its twin if that is another.
const IDIOMS: [(&str, Option<&str>); 10] = [
    ("WholeFunctionChoice", None),
    ("SubsetParameter", None),
    ("FunctionParameter", None),
    ("BeforeAfterPredicate", Some("OneByOne")),
    ("SetOfIntegers", Some("OneByOne")),
    ("LeastAndGreatest", None),
    ("PartialFunction", None),
    ("RelationAndImage", None),
    ("QuantifiedGuard", None),
    ("Comprehension", None),
];

fn load(path: &str, name: Option<&str>) -> pebmc::Result<Model> {
    Model::load_with(format!("{}/{path}", env!("CARGO_MANIFEST_DIR")), name, None)
}

fn compare(criterion: &mut Criterion, name: &str, twins: [Model; 2]) -> pebmc::Result<()> {
    let mut group = criterion.benchmark_group(name);
    let mut sizes = Vec::new();
    for (language, model) in ["Event-B", "PRISM"].into_iter().zip(twins) {
        let build = || pebmc::build(&model, &Options::default());
        let summary = build()?.summary;
        group.sampling_mode(SamplingMode::Flat).throughput(Throughput::Elements(summary.states as u64));
        group.bench_function(language, |bencher| bencher.iter(build));
        sizes.push((summary.states, summary.transitions));
    }
    assert_eq!(sizes[0], sizes[1], "the states and transitions of {name} and its twin");
    group.finish();
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    let fleets = [load("benches/models/fleet.peb", None)?, load("benches/models/fleet.prism", None)?];
    compare(&mut criterion, "Fleet", fleets)?;

    let folder = tempfile::tempdir()?;
    let idiom = |name| load("benches/models/idioms.peb", Some(name));
    for (name, twin) in IDIOMS {
        let exported = pebmc::convert(&idiom(twin.unwrap_or(name))?, &[], Target::Prism, &Options::default())?;
        let path = folder.path().join(format!("{name}.prism"));
        std::fs::write(&path, &exported.model)?;
        compare(&mut criterion, name, [idiom(name)?, Model::load(path)?])?;
    }

    let (servers, reliability) = (load("benches/models/servers.peb", None)?, Property::parse("P=? [G<=1 OP]")?);
    for nodes in [100, 1000, 10_000] {
        let mut options = Options::default();
        options.constants = vec![format!("NODE={nodes},K={}", nodes - 30)];
        let check = || pebmc::check(&servers, &reliability, &options);
        criterion.bench_function(&format!("Servers/{nodes}"), |bencher| bencher.iter(check));
    }
    Ok(())
}
