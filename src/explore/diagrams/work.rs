//! Counts the work on diagrams, and says why it ends early.

use crate::control::Control;

/// The steps between two looks at the [`Control`]: a few milliseconds.
const STEPS_BETWEEN_LOOKS: u64 = 1 << 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    /// The allowance is spent. With a larger one the work can go on.
    OutOfWork,
    Stopped,
    TooLarge,
    Unsupported,
    /// A reachable state breaks an invariant or a range, or an expression has no value there.
    Fault,
}

impl Halt {
    pub fn reason(self) -> &'static str {
        match self {
            Self::OutOfWork => "they need more work than the search has done so far",
            Self::Stopped => "a limit was reached",
            Self::TooLarge => "they grow too large",
            Self::Unsupported => "the model does not unroll into commands over integers, with rational weights",
            Self::Fault => "a reachable state has a fault",
        }
    }
}

pub type Attempt<T> = Result<T, Halt>;

/// A step is about one visit to a node. Steps are counted and not timed, so that a run can be repeated.
pub struct Work {
    control: Control,
    spent: u64,
    allowance: u64,
    next_look: u64,
}

impl Work {
    pub fn new(control: &Control) -> Self {
        Self { control: control.clone(), spent: 0, allowance: 0, next_look: 0 }
    }

    pub fn spent(&self) -> u64 {
        self.spent
    }

    /// Sets the most steps in all, including those that are spent.
    pub fn allow(&mut self, steps: u64) {
        (self.allowance, self.next_look) = (steps, 0);
    }

    #[inline]
    pub fn spend(&mut self, steps: usize) -> Attempt<()> {
        self.spent += steps as u64;
        if self.spent > self.next_look { self.look() } else { Ok(()) }
    }

    /// Counts work that must not be interrupted. The next step may then find the allowance spent.
    #[inline]
    pub fn charge(&mut self, steps: usize) {
        self.spent += steps as u64;
    }

    #[cold]
    fn look(&mut self) -> Attempt<()> {
        self.control.progress(self.spent, None).map_err(|_| Halt::Stopped)?;
        self.next_look = self.allowance.min(self.spent + STEPS_BETWEEN_LOOKS);
        if self.spent > self.allowance { Err(Halt::OutOfWork) } else { Ok(()) }
    }
}
