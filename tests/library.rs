//! A program written against the released library. It must keep compiling and passing as it stands.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::time::Duration;

use pebmc::{
    Advice, Answer, Census, Conversion, Criterion, CutSet, CutSets, Decision, Error, ErrorKind, Estimate, Explored,
    Failure, Functional, Handle, Importance, Language, Measure, Model, Optimum, Options, Outcome, Place, Progress,
    Property, Quantitative, Report, Scheduler, Sensitivities, Simulation, Step, Successor, Summary, Target, Trace,
    TraceStep, Turn,
};

const UNIT: &str = "tests/released-8862df5/unit.peb";

fn one() -> Model {
    Model::load_with(UNIT, Some("One"), Some(Language::EventB)).unwrap()
}

#[test]
fn check() -> pebmc::Result<()> {
    let mut options = Options::default();
    options.constants.push("t=2".to_owned());
    (options.epsilon, options.trace, options.exact, options.lump, options.reduce) = (1e-9, true, true, false, true);
    (options.threads, options.timeout, options.max_states) = (Some(1), Some(Duration::from_secs(300)), Some(10));
    let properties: Vec<Property> = Property::parse("\"r\": P=? [G<=t OP]; P>=0.9 [G<=t OP]; P=? [F unknown]")?;
    assert_eq!((properties[0].name(), properties[0].text()), (Some("r"), "P=? [G<=t OP]"));
    let outcomes: Vec<Outcome> = pebmc::check(&one(), &properties, &options)?;

    let Estimate { value, lower, upper, complement, exact, .. } = outcomes[0].number().unwrap().clone();
    assert!(lower <= value && value <= upper && (complement.unwrap() - 0.19).abs() < 1e-9);
    assert_eq!(exact.as_deref(), Some("81/100"));
    assert_eq!((outcomes[0].name(), outcomes[0].property()), (Some("r"), "P=? [G<=t OP]"));
    assert_eq!(outcomes[0].constants().collect::<Vec<_>>(), [("t", "2")]);
    let summary: &Summary = outcomes[0].summary.as_ref().unwrap();
    assert_eq!((summary.kind(), summary.states, summary.transitions), ("dtmc", 2, 3));
    let Trace { steps, .. } = outcomes[0].trace.as_ref().unwrap();
    let TraceStep { event, state, .. } = &steps[1];
    assert_eq!((event.as_deref(), &*state[0].0), (Some("step"), "up"));
    assert!(matches!(outcomes[1].answer, Ok(Answer::Verdict(false))));
    assert_ne!(outcomes[1].answer.as_ref().ok(), Some(&Answer::Undecided));

    let error: &Error = outcomes[2].answer.as_ref().unwrap_err();
    assert!(error.kind() == ErrorKind::Input && error.message().contains("unknown") && error.trace().is_none());
    assert!(error.to_string().contains(error.hint().unwrap_or_default()));

    let mut options = Options::default();
    options.symbolic.push("p".to_owned());
    let outcomes = pebmc::check(&one(), &Property::parse("P=? [G<=2 OP]")?, &options)?;
    assert_eq!(outcomes[0].answer.clone()?, Answer::Function("p^2".to_owned()));
    Ok(())
}

#[test]
fn build_and_convert() -> pebmc::Result<()> {
    let Census { summary, deadlocks, deadlock_traces, .. } = pebmc::build(&one(), &Options::default())?;
    assert_eq!((summary.states, deadlocks, deadlock_traces.len()), (2, 1, 1));
    let (model, properties) = (Model::load("models/sensors.prism")?, Property::load("props/sensors.props")?);
    assert!(model.name() == "sensors" && one().properties().is_empty());
    let Conversion { model, properties, companions, notes, .. } =
        pebmc::convert(&model, &properties[..1], Target::Prism, &Options::default())?;
    assert!(model.contains("endmodule") && properties.is_some() && companions.is_empty() && notes.is_empty());
    Ok(())
}

#[test]
fn refine() -> pebmc::Result<()> {
    let mut criterion = Criterion::default();
    let step: Step = pebmc::refine(&[Model::load(UNIT)?], criterion, &Options::default())?.remove(0);
    assert!(!step.holds() && step.abstraction == "One" && step.concrete == "Two");
    assert!(matches!(step.functional?, Functional::Holds { witness, .. } if witness.is_empty()));
    let Quantitative::Fails { first_violation, holds_until, shown_at, abstraction, concrete, .. } = step.quantitative?
    else {
        panic!("0.81 is less than 0.9");
    };
    assert_eq!([first_violation, holds_until, shown_at], [Some(1.0), Some(0.0), Some(1.0)]);
    assert!(concrete.upper < abstraction.lower);

    (criterion.measure, criterion.horizon) = ("responsiveness".parse::<Measure>()?, Some(5.0));
    let step = pebmc::refine(&[Model::load(UNIT)?], criterion, &Options::default())?.remove(0);
    assert!(matches!(step.quantitative?, Quantitative::Holds { horizon: Some(5.0), tie: false, proof: _, .. }));

    let draft = Model::load_with("models/tutorial/altimeter.peb", Some("Draft"), None)?;
    match pebmc::refine(&[draft], criterion, &Options::default())?.pop().unwrap().functional? {
        Functional::Fails { failures, .. } => {
            let Failure { obligation, message, trace, .. } = &failures[0];
            assert!(obligation == "DLF" && message.contains("deadlock") && trace.is_some());
        }
        Functional::Undecided { reason, .. } | Functional::Skipped { reason, .. } => panic!("{reason}"),
        other => panic!("{other:?}"),
    }
    Ok(())
}

#[test]
fn names_and_traits() {
    use Language::{Arcade, EventB, Explicit, Galileo, Gspn, Jani, Mioa, Mis, Prism};
    let languages = "eventb prism jani mioa arcade gspn mis explicit galileo".split(' ').map(|name| name.parse().ok());
    assert!(languages.eq([EventB, Prism, Jani, Mioa, Arcade, Gspn, Mis, Explicit, Galileo].map(Some)));
    let structured = [Target::Peb, Target::Prism, Target::Jani, Target::Mioa, Target::Gspn, Target::Mis];
    assert_eq!(structured.map(Target::name).join(" "), "peb prism jani mioa gspn mis");
    assert_eq!(
        [Target::Matrices, Target::Drn, Target::Tra, Target::Dot].map(Target::name).join(" "),
        "matrices drn tra dot"
    );
    assert_eq!(
        (Measure::default(), "responsiveness".parse().ok()),
        (Measure::Reliability, Some(Measure::Responsiveness))
    );

    fn is_shared<T: Clone + std::fmt::Debug + Send + Sync + 'static>() {}
    fn is_unwind_safe<T: UnwindSafe + RefUnwindSafe>() {}
    is_shared::<(Model, Property, Options, Outcome, Step, Census, Conversion, Criterion, Error)>();
    is_unwind_safe::<(Options, Outcome, Step, Census, Error)>();
    let _ =
        [ErrorKind::IllDefined, ErrorKind::Unsupported, ErrorKind::Violation, ErrorKind::Limit, ErrorKind::Internal];
}

const PUMP: &str = "const double p = 0.25; mdp module m x : [0..2];
    [risk] x=0 -> p : (x'=1) + 1-p : (x'=2); [wait] x=0 -> 0.5 : (x'=1) + 0.5 : (x'=2); endmodule";

fn pump() -> Model {
    Model::parse(PUMP, Language::Prism).unwrap()
}

fn valuation(value: &str) -> Vec<(String, String)> {
    vec![("x".to_owned(), value.to_owned())]
}

#[test]
fn what_an_outcome_tells() -> pebmc::Result<()> {
    let mut options = Options::default();
    options.set("p", 0.125).scheduler = true;
    let properties = Property::parse("P=? [F x=1]; P>=0.1 [F x=1]; filter(print, x + 1, x > 0)")?;
    let outcomes = pebmc::check(&pump(), &properties, &options)?;
    assert_eq!([outcomes[0].side(), outcomes[1].side()], [Some(Optimum::Min), Some(Optimum::Max)]);
    assert_eq!((outcomes[0].model(), pump().constants()), (pump().name(), vec!["p".to_owned()]));
    let Scheduler { optimum, decisions, .. } = outcomes[0].scheduler().unwrap();
    let Decision { state, is_hidden, memory, next_memory, event, outcomes: reached, .. } = &decisions[0];
    assert_eq!((*optimum, state, &**event, reached.len()), (Optimum::Min, &valuation("0"), "risk", 0));
    assert!(!is_hidden && memory.is_none() && next_memory.is_none() && outcomes[0].notes().is_empty());
    assert!((outcomes[2].evidence().unwrap().value - 0.125).abs() < 1e-9);
    assert_eq!(outcomes[3].listing().len(), 2);
    let summary = outcomes[0].summary.as_ref().unwrap();
    assert_eq!((summary.time_unit(), summary.reductions().count()), ("step", 0));

    let error = Model::parse_with("dtmc\n  modul", None, Language::Prism).unwrap_err();
    let Place { file, line, column, .. } = error.place().unwrap();
    assert!((line, column) == (2, 3) && error.to_string().contains(&file));
    Ok(())
}

#[test]
fn advice() -> pebmc::Result<()> {
    let mut options = Options::default();
    options.find = Some(("p".to_owned(), 0.5..=1.0));
    let outcomes = pebmc::check(&one(), &Property::parse("P>=0.64 [G<=2 OP]")?, &options)?;
    let advice: &Advice = outcomes[0].advice().unwrap();
    let turn: &Turn = advice.turn.as_ref().unwrap();
    let [(low, fails), (high, holds)] = turn.ends;
    assert!(turn.is_found() && &*turn.name == "p" && low <= 0.8 && 0.8 <= high);
    assert_eq!((fails, holds, advice.sentences().next()), (Some(false), Some(true), Some(turn.to_string())));

    (options.find, options.sensitivity) = (None, true);
    let outcomes = pebmc::check(&one(), &Property::parse("P=? [G<=10 OP]")?, &options)?;
    let Sensitivities { subject, elasticities, .. } = outcomes[0].advice().unwrap().sensitivities.clone().unwrap();
    assert!(subject == "the result" && (elasticities[0].1.unwrap() - 10.0).abs() < 0.1);
    Ok(())
}

#[test]
fn explore_and_simulate() -> pebmc::Result<()> {
    let (options, reaches) = (Options::default(), Property::parse("Pmax>0 [F x=1]")?);
    let explored: Explored = pebmc::explore(&pump(), &options)?;
    let matrix: &pebmc::sprs::CsMatI<f64, u32, usize> = explored.matrix();
    assert_eq!((matrix.get(0, 1), explored.choices(0), explored.is_instant(0)), (Some(&0.25), 0..2, false));
    assert!(explored.initial_states().eq([0]) && explored.state(1) == valuation("1") && explored.summary().states == 3);
    assert_eq!(explored.check(&reaches, &options)?[0].answer.clone()?, Answer::Verdict(true));
    let each = explored.check_each_state(&reaches, &options)?;
    assert_eq!(each[0].by_state(), [true, true, false].map(|holds| Some(Answer::Verdict(holds))));

    let mut run: Simulation = pebmc::simulate(&pump(), &options, 1)?;
    run.take(0)?;
    let first: Successor = run.successors()?.remove(0);
    assert_eq!((first.event.as_deref(), first.weight, first.is_rate, first.choice), (Some("risk"), 0.25, false, 0));
    assert_eq!(run.changes(&first), valuation("1"));
    assert!(run.take_random()? && !run.take_random()?);
    let mut replay = pebmc::simulate(&pump(), &options, 2)?;
    replay.follow(&run.trace())?;
    assert_eq!(replay.state(), run.state());
    assert!(replay.back() && replay.evaluate("x + 7")? == "7");
    Ok(())
}

#[test]
fn cut_sets() -> pebmc::Result<()> {
    let tree = "toplevel T; T or A P; P and B C; A prob=0.1; B prob=0.5; C prob=0.4;";
    let mut options = Options::default();
    options.set("t", 1);
    let found = pebmc::cut_sets(&Model::parse(tree, Language::Galileo)?, 1, &options)?;
    let CutSets { count, listed, probability, events, modules, .. } = &found;
    let is_near = |estimate: &Estimate, expected: f64| (estimate.value - expected).abs() < 1e-9;
    assert!(*count == 2.0 && modules.is_empty() && is_near(probability.as_ref().unwrap(), 0.28));
    let CutSet { events: likeliest, probability, .. } = &listed[0];
    assert!(likeliest == &["B", "C"] && is_near(probability.as_ref().unwrap(), 0.2));
    let Importance { event, probability, birnbaum, fussell_vesely, .. } = &events[2];
    assert!(event == "A" && is_near(probability, 0.1) && is_near(birnbaum, 0.8) && is_near(fussell_vesely, 0.1 / 0.28));
    assert!(Report::of_cut_sets(&found).text().contains("0.28"));
    Ok(())
}

#[test]
fn reports() -> pebmc::Result<()> {
    let mut options = Options::default();
    options.sweep("t", [1, 2]);
    let outcomes = pebmc::check(&one(), &Property::parse("P=? [G<=t OP]")?, &options)?;
    let report = Report::of_outcomes(&outcomes);
    let (page, fragment) = (report.html()?, report.html_fragment()?);
    assert!([&report.text(), &report.json(), &report.csv(), &page, &fragment].iter().all(|text| text.contains("0.8")));
    assert!(report.svg()?.unwrap().contains("<svg") && page.contains("<html") && !fragment.contains("<html"));

    let mut options = Options::default();
    options.curves = true;
    let steps = pebmc::refine(&[Model::load(UNIT)?], Criterion::default(), &options)?;
    let (time, [abstraction, concrete]) = &steps[0].curves()[1];
    assert!((abstraction.value - 0.9f64.powf(*time)).abs() < 1e-6 && concrete.value < abstraction.value);
    assert!(steps[0].warnings().is_empty() && steps[0].advice().turn.is_none());
    assert!(Report::of_steps(&steps).text().contains("Two"));
    Ok(())
}

#[test]
fn instances_and_limits() -> pebmc::Result<()> {
    let text = "context C sets S axioms finite(S) end machine M sees C variables s n invariants s ⊆ S ∧ n ∈ ℤ events
                event INITIALISATION then s, n ≔ ∅, 0 end event set any v where v ∈ ℤ then n ≔ v end
                event never where n > 5 then s ≔ S end end";
    let (model, handle, mut options) = (Model::parse(text, Language::EventB)?, Handle::default(), Options::default());
    (options.small, options.integers, options.handle) = (true, Some(0..=2), Some(handle.clone()));
    options.max_memory = Options::usable_memory();
    let census = pebmc::build(&model, &options)?;
    assert_eq!((census.summary.states, &census.never_enabled[..]), (3, &["never".to_owned()][..]));
    assert!(Report::of_census(&census).text().contains("never"));
    let Progress { phase, done, total, .. } = handle.progress();
    assert!(!phase.is_empty() && total.is_none_or(|total| done <= total) && !handle.is_cancelled());
    handle.cancel();
    assert!(handle.is_cancelled() && pebmc::build(&model, &options).unwrap_err().kind() == ErrorKind::Limit);
    Ok(())
}
