use std::sync::Arc;

use crate::control::Control;
use crate::explore::{Request, explore_plainly};
use crate::ir::{Interpreter, Network};
use crate::lang::Setting;
use crate::number::Rational;
use crate::source::{Result, Source};

fn network(text: &str) -> Result<Network> {
    super::read("m", &Source::new("m.prism", text))?.lower(&Setting::default())
}

fn states(text: &str) -> usize {
    let space =
        explore_plainly::<Rational>(&Arc::new(network(text).unwrap()), &Request::default(), &Control::default());
    space.unwrap().deadlocks.len()
}

fn initial_states(variables: &str, constraint: &str) -> usize {
    let network = network(&format!("module M {variables} endmodule init {constraint} endinit")).unwrap();
    Interpreter::new(&network, &[]).initial_states().unwrap().len()
}

#[test]
fn formulas_are_written_out_before_renaming() {
    let text = "dtmc formula low = x < N; const N = 2; const K = 4;
        module A x : [0..9]; [] low -> (x'=x+1); endmodule
        module B = A [x=y, N=K] endmodule";
    assert_eq!(states(text), 3 * 5);
}

#[test]
fn a_system_block_decides_who_synchronises() {
    let modules = "module A x : [0..2]; [a] x<2 -> (x'=x+1); endmodule module B = A [x=y] endmodule
        module C = A [x=z, a=c] endmodule";
    for (system, count) in [
        ("A || B || C", 9),
        ("A ||| B ||| C", 27),
        ("A/{a} || B || C", 27),
        ("A || B || C {c<-a}", 3),
        ("(A ||| B) |[a]| C {c<-a}", 6),
        ("(A |[c]| C) || B", 3),
    ] {
        assert_eq!(states(&format!("{modules} system {system} endsystem")), count, "{system}");
    }
}

#[test]
fn initial_states_are_found_without_trying_every_valuation() {
    let bits: String = (0..60).map(|n| format!("x{n} : [0..1];")).collect();
    let all = |joint: &str, suffix: &str| (0..60).map(|n| format!("x{n}{suffix}")).collect::<Vec<_>>().join(joint);
    assert_eq!(initial_states(&bits, &format!("{} = 1", all("+", ""))), 60);
    assert_eq!(initial_states(&bits, &format!("{} | {}", all("&", "=0"), all("&", "=1"))), 2);
    assert_eq!(initial_states("x : int; y : int;", "x > 0 & x <= 3 & y = 2*x"), 3);
    assert_eq!(initial_states("x : [0..2000000000]; b : bool;", "(x = 0 | x = 2000000000 | x = -1) & !b"), 2);
    assert_eq!(initial_states("x : [0..4]; y : [0..4];", "x = 0 | y = 4/x"), 5 + 3);
}

#[test]
fn pruning_keeps_every_solution() {
    let atoms = ["x<y", "x+y!=z", "z-x>=1", "2*y=z", "(x=1?y:z)>1", "min(x,z)=y", "x=2", "mod(y,2)=0"];
    let variables = "x : [0..3]; y : [-1..2]; z : [0..3];";
    for (first, second) in atoms.iter().flat_map(|first| atoms.map(|second| (first, second))) {
        for joint in ["&", "| !", "=>"] {
            let constraint = format!("({first} {joint} {second}) | x+y+z=8");
            let opaque = format!("({constraint}) = true");
            assert_eq!(initial_states(variables, &constraint), initial_states(variables, &opaque), "{constraint}");
        }
    }
}

#[test]
fn commands_share_their_numbers_but_a_faulty_weight_keeps_its_place() {
    let text = "dtmc module M x : [0..2];
        [] x=0 -> 0.5:(x'=1) + 0.5:(x'=0);
        [] x=1 -> 0.5:(x'=2) + 0.5:(x'=0);
        [] x=2 -> 0.5:(x'=0) + 0.25:(x'=1); endmodule";
    let network = Arc::new(network(text).unwrap());
    let first_expressions = network.commands().map(|command| {
        let mut addresses = Vec::new();
        command.effect.for_each_expr(&mut |expr| addresses.push(expr.address()));
        addresses[0]
    });
    let [first, second, _] = first_expressions.collect::<Vec<_>>()[..] else { panic!("there are three commands") };
    assert_eq!(first, second);
    let error = explore_plainly::<Rational>(&network, &Request::default(), &Control::default()).err().unwrap();
    assert_eq!(error.span().unwrap().line_and_column(), (4, 19));
}

#[test]
fn mistakes_are_named() {
    for (text, message) in [
        ("pta module M x : bool; endmodule", "pta are not supported"),
        ("dtmc", "has no module"),
        ("module M x : [2..1]; endmodule", "is empty"),
        ("module M x : [0..1] init 2; endmodule", "outside the range"),
        ("const x = 1; module M x : bool; endmodule", "`x` is given twice"),
        ("module M x : bool; endmodule module N [] x -> (x'=false); endmodule", "belongs to another"),
        ("module M x : bool; endmodule module N = M [y=z] endmodule", "must rename"),
        ("module M x : bool; endmodule module N = M [x=y] endmodule module O = N [x=z] endmodule", "variable `y`"),
        ("module M = N [] endmodule module N = M [] endmodule", "in a circle"),
        ("module M x : [0..1]; [] true -> (x'=x/2); endmodule", "expected an integer"),
        ("module M x : [0..1]; [] true -> (x=1); endmodule", "(x'=x+1)"),
        ("module M x : [0..1]; [] true -> (x'=1) & (x'=0); endmodule", "assigned twice"),
        ("module M count : [0..1]; [] cuont=0 -> true; endmodule", "did you mean `count`?"),
        ("module M x : int; endmodule init x > 0 endinit", "infinitely many"),
        ("module M x : bool init true; endmodule init x endinit", "beside an `init` block"),
        ("formula f = f; module M endmodule", "in terms of itself"),
        ("const N; module M x : [0..N]; endmodule", "--const N="),
        ("global g : bool; module M [a] true -> (g'=true); endmodule module N = M [] endmodule", "both assign"),
        ("module M endmodule rewards [a] true : 1; endrewards", "no command has the action"),
        ("module M endmodule module N endmodule system M endsystem", "leaves out module `N`"),
    ] {
        let error = network(text).unwrap_err().to_string();
        assert!(error.contains(message), "{text}: {error}");
    }
}
