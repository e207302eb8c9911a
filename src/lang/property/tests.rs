use crate::ir::{ActionId, Expr, Network, Type, Value};
use crate::lang::{Setting, prism};
use crate::logic::{Formula, Path, Programme};
use crate::source::{ErrorKind, Result, Source};

fn network() -> Network {
    let text = r#"const T = 5; const N = 1;
        module M x : [0..9]; F : [0..1]; U : bool; [go] true -> true; endmodule
        label "OP" = x < 9; rewards "cost" true : 1; endrewards rewards "gain" true : 2; endrewards"#;
    let mut network = prism::read("m", &Source::new("m", text)).unwrap().lower(&Setting::default()).unwrap();
    network.actions.extend(["failed(1)".into(), "failed(2)".into()]);
    network.symbols.insert("Disk(1).UP".into(), network.symbols["U"].clone());
    network.symbols.insert("q".into(), Expr::literal(Value::List([Value::Int(7)].into()), Type::list(Type::Int)));
    network
}

/// The last property of a file.
fn lowered(text: &str) -> Result<Formula> {
    let setting = Setting { values: vec![("t".into(), Source::new("--const", "3"))], ..Setting::default() };
    super::parse(&Source::new("p", text))?.last().unwrap().lower(&network(), &setting)
}

/// The formula without the places of its parts.
fn shape(text: &str) -> Vec<String> {
    let shown = format!("{:?}", lowered(text).unwrap());
    shown.split(", ").filter(|field| !field.starts_with("span:")).map(str::to_owned).collect()
}

#[test]
fn spellings_agree() {
    for (one, other) in [
        ("P=? [G<=t OP]", r#"P=? [!(true U<=3 !"OP")]"#),
        ("P=? [x≠1 ∧ ¬U U≤T(x ≥ 2 ∨ FALSE)]", "P=? [(x!=1 & !U) U<=5 (x>=2 | false)]"),
        ("P=? [F F=1]", "P=? [true U (F=1)]"),
        ("P=? [F=1 U U]", "P=? [(F=1) U (U)]"),
        ("P=? [F=1 F=1]", "P=? [F[1,1] (F=1)]"),
        ("P=? [F U]", "P=? [true U (U)]"),
        ("P=? [x=1 R x=2]", "P=? [!(!x=1 U !x=2)]"),
        ("P>=0.5 [F Disk(N).UP]", "Pmin>=1/2 [F U]"),
        ("P=? [F q[0]<=x]", "P=? [F q(0)<=x]"),
        ("P=? [OP[any*]<=2 U]", "P=? [OP [(Act)**]<=2 (U)]"),
        ("P=? [true [failed(1)!; OP? ∪ eps] U]", r#"P=? [true [(failed(N); "OP"?) | ε] U]"#),
        ("P=? [true [failed] U]", r"P=? [true [any\{go}] U]"),
        (r#"Pmax=? [F^{rew{"gain"}<=4} U]"#, "P max=? [F{2}<=4 U]"),
        (r#"R{"cost"}max=? [C<=T]"#, "Rmax=? [C<=5]"),
        ("S=? [U {x=0}{max}]", "filter(max, S=? [U], x=0)"),
        (r#""a": T=? [F U]; 1 - "a""#, "1 - T=? [F U]"),
        ("const k = 2*t; label \"l\" = U\nP=? [F<=k \"l\"]", "P=? [F<=6 U]"),
    ] {
        assert_eq!(shape(one), shape(other), "{one}");
    }
}

#[test]
fn an_action_without_arguments_matches_its_instances() {
    let Formula::Probability(None, path) = lowered("P=? [true [failed] true]").unwrap() else { panic!() };
    let Path::Programme { programme, .. } = *path else { panic!() };
    assert_eq!(programme, Programme::Step(vec![ActionId(1), ActionId(2)]));
}

#[test]
fn other_logics_are_refused_by_name_and_spare_their_neighbours() {
    for (text, feature) in [
        ("R=? [G F U]", "co-safe"),
        ("multi(Pmax=? [F U], P>=0.5 [G U])", "multi-objective"),
        ("R=? [F U || F x=1]", "conditional"),
        ("<<1>> Pmax=? [F U]", "coalitions"),
    ] {
        let error = lowered(text).unwrap_err();
        assert!(error.kind() == ErrorKind::Unsupported && error.message().contains(feature), "{text}: {error}");
        lowered(&format!("{text}\nP=? [F U]")).unwrap();
    }
}

#[test]
fn mistakes_are_named() {
    for (text, message) in [
        ("P=? [F<=time U]", "--const time="),
        ("P=? [F \"Op\"]", "did you mean `OP`?"),
        ("P=? [F x]", "expected true or false"),
        ("P>=2 [F U]", "between 0 and 1"),
        ("P=? [F<=x U]", "depends on the state"),
        ("P=? [F[2,1] U]", "ends before it begins"),
        ("P=? [true [fialed] U]", "did you mean `failed`?"),
        ("R{\"coast\"}=? [S]", "did you mean `cost`?"),
        ("\"a\": \"a\" + 1", "in terms of itself"),
        ("P>=0,5 [F U]", "0.5"),
    ] {
        let error = lowered(text).unwrap_err().to_string();
        assert!(error.contains(message), "{text}: {error}");
    }
}

#[test]
fn properties_that_double_at_each_step_are_refused() {
    let chain: String = (1..60).map(|n| format!("\"p{n}\": P>0 [\"p{0}\" U \"p{0}\"]\n", n - 1)).collect();
    let error = lowered(&format!("\"p0\": U\n{chain}")).unwrap_err();
    assert!(error.message().contains("operators"), "{error}");
}

#[test]
fn mentions_reach_through_definitions() {
    let properties = super::parse(&Source::new("p", "const k = t; \"a\": P=? [F<=k Disk(1).UP]; 1 - \"a\"")).unwrap();
    let mentions = properties[1].mentions();
    assert!(["t", "Disk(1).UP"].iter().all(|name| mentions.contains(*name)), "{mentions:?}");
}
