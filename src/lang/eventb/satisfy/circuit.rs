//! Boolean gates on top of a SAT solver, which propagates through them and learns from conflicts.

use batsat::{Callbacks, ClauseKind, Lit, Solver, SolverInterface, lbool};
use hashbrown::HashMap;

/// The conflicts that one circuit may run into, over all the questions that it is asked.
const MAX_CONFLICTS: usize = 10_000;
/// In a large circuit each conflict takes longer, so this limits their number times that of the gates.
const MAX_CONFLICTS_TIMES_GATES: usize = 100_000_000;
/// About so many propagations take as long as building one gate.
const PROPAGATIONS_IN_A_GATE: u64 = 8;

#[derive(Default)]
struct Conflicts {
    count: usize,
    most: usize,
}

impl Callbacks for Conflicts {
    fn on_new_clause(&mut self, _: &[Lit], kind: ClauseKind) {
        self.count += usize::from(matches!(kind, ClauseKind::Learnt));
    }

    fn stop(&self) -> bool {
        self.count > self.most
    }
}

/// A gate only defines its output. Nothing is demanded until [`Circuit::require`] is called.
pub struct Circuit {
    solver: Solver<Conflicts>,
    truth: Lit,
    conjunctions: HashMap<Vec<Lit>, Lit>,
    /// The last assignment that was found.
    model: Vec<lbool>,
    wires: usize,
}

impl Circuit {
    pub fn new() -> Self {
        let mut solver = Solver::<Conflicts>::default();
        let truth = Lit::new(solver.new_var_default(), true);
        solver.add_clause_reuse(&mut vec![truth]);
        Self { solver, truth, conjunctions: HashMap::new(), model: Vec::new(), wires: 0 }
    }

    /// A measure of the time spent so far, which is the same on every machine.
    pub fn work(&self) -> usize {
        self.wires + (self.solver.num_propagations() / PROPAGATIONS_IN_A_GATE) as usize
    }

    pub fn constant(&self, value: bool) -> Lit {
        if value { self.truth } else { !self.truth }
    }

    pub fn input(&mut self) -> Lit {
        self.wires += 1;
        Lit::new(self.solver.new_var_default(), true)
    }

    pub fn require(&mut self, condition: Lit) {
        self.solver.add_clause_reuse(&mut vec![condition]);
    }

    pub fn all(&mut self, inputs: impl IntoIterator<Item = Lit>) -> Lit {
        let mut inputs: Vec<Lit> = inputs.into_iter().filter(|&input| input != self.truth).collect();
        inputs.sort_unstable();
        inputs.dedup();
        self.wires += inputs.len();
        match inputs[..] {
            [] => return self.truth,
            [only] => return only,
            _ if inputs.contains(&!self.truth) => return !self.truth,
            _ => {}
        }
        if let Some(&known) = self.conjunctions.get(&inputs) {
            return known;
        }
        let output = self.input();
        for &input in &inputs {
            self.solver.add_clause_reuse(&mut vec![!output, input]);
        }
        self.solver.add_clause_reuse(&mut inputs.iter().map(|&input| !input).chain([output]).collect());
        self.conjunctions.insert(inputs, output);
        output
    }

    pub fn any(&mut self, inputs: impl IntoIterator<Item = Lit>) -> Lit {
        !self.all(inputs.into_iter().map(|input| !input))
    }

    pub fn implies(&mut self, premise: Lit, conclusion: Lit) -> Lit {
        self.any([!premise, conclusion])
    }

    pub fn equivalent(&mut self, left: Lit, right: Lit) -> Lit {
        let both_ways = [self.implies(left, right), self.implies(right, left)];
        self.all(both_ways)
    }

    pub fn at_most_one(&mut self, inputs: impl IntoIterator<Item = Lit>) -> Lit {
        let (mut some_earlier, mut clashes) = (!self.truth, Vec::new());
        for input in inputs {
            clashes.push(self.all([some_earlier, input]));
            some_earlier = self.any([some_earlier, input]);
        }
        !self.any(clashes)
    }

    /// For each number from 0 on, whether just so many inputs hold.
    pub fn counts(&mut self, inputs: &[Lit]) -> Vec<Lit> {
        let mut at_least = vec![self.truth, !self.truth];
        for &input in inputs {
            for count in (1..at_least.len()).rev() {
                let one_more = self.all([at_least[count - 1], input]);
                at_least[count] = self.any([at_least[count], one_more]);
            }
            at_least.push(!self.truth);
        }
        at_least.windows(2).map(|pair| self.all([pair[0], !pair[1]])).collect()
    }

    /// Whether the requirements can be met together with the assumptions. None if that is too hard to tell.
    pub fn is_satisfiable(&mut self, assumptions: &[Lit]) -> Option<bool> {
        self.solver.cb_mut().most = MAX_CONFLICTS.min(MAX_CONFLICTS_TIMES_GATES / self.solver.num_vars() as usize);
        let answer = self.solver.solve_limited(assumptions);
        if answer == lbool::TRUE {
            self.model = self.solver.get_model().to_vec();
        }
        (answer != lbool::UNDEF).then_some(answer == lbool::TRUE)
    }

    /// The value of a gate in the last assignment, which must be younger than the gate.
    pub fn holds(&self, gate: Lit) -> bool {
        (self.model[gate.var().idx() as usize] == lbool::TRUE) == gate.sign()
    }
}
