//! The progress bar, and the log of `--verbose`.

use std::io::IsTerminal;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use super::flags::Resources;
use super::output;
use crate::control::{Observer, memory};

/// Work that takes less shows no bar.
const PATIENCE: Duration = Duration::from_millis(400);

/// Without a terminal, a line comes after this long. The pauses double up to the longest, which is less than the
/// silence after which CI servers kill a job.
const FIRST_LINE: Duration = Duration::from_secs(15);
const MAX_PAUSE: Duration = Duration::from_secs(240);

/// The work only stores numbers here. The supervisor's thread draws them.
pub struct Progress {
    verbose: bool,
    started: Instant,
    done: AtomicU64,
    /// 0 if it is not known.
    total: AtomicU64,
    view: Mutex<View>,
}

#[derive(Default)]
struct View {
    phase: Option<Phase>,
    bar: Option<ProgressBar>,
    /// When the next line is due, if lines are wanted.
    next_line: Option<Duration>,
}

struct Phase {
    description: String,
    started: Instant,
    most_memory: u64,
}

impl Progress {
    pub fn new(resources: &Resources) -> Self {
        let view = Mutex::new(View { next_line: (!resources.is_silent).then_some(FIRST_LINE), ..View::default() });
        Self { verbose: resources.verbose, started: Instant::now(), done: 0.into(), total: 0.into(), view }
    }

    fn view(&self) -> MutexGuard<'_, View> {
        self.view.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Notes the memory in use, and redraws the bar.
    pub fn refresh(&self, resident: u64) {
        let View { phase: Some(phase), bar, next_line } = &mut *self.view() else { return };
        phase.most_memory = phase.most_memory.max(resident);
        let (elapsed, done, total) = (self.started.elapsed(), self.done.load(Relaxed), self.total.load(Relaxed));
        let message = || format!("{} ({} s, {})", phase.description, elapsed.as_secs(), memory::in_words(resident));
        if !std::io::stderr().is_terminal() {
            if next_line.as_mut().is_some_and(|next| is_due(next, elapsed)) {
                let of_total = if total > 0 { format!(" of {total}") } else { String::new() };
                output::tell(format_args!("still working: {}, at {done}{of_total}", message()));
            }
            return;
        } else if elapsed < PATIENCE {
            return;
        }
        let template = match (done, total) {
            (0, 0) => "{spinner} {wide_msg}",
            (_, 0) => "{spinner} {human_pos} {wide_msg}",
            _ => "[{bar:24}] {percent:>3}% {wide_msg}",
        };
        let bar = bar.get_or_insert_with(ProgressBar::new_spinner);
        if let Ok(style) = ProgressStyle::with_template(template) {
            bar.set_style(style.progress_chars("=> "));
        }
        bar.update(|state| {
            state.set_len(total);
            state.set_pos(done);
        });
        bar.set_message(message());
    }

    /// Ends the current phase and takes the bar off the screen.
    pub fn finish(&self) {
        let mut view = self.view();
        self.end_phase(&mut view);
        if let Some(bar) = view.bar.take() {
            bar.finish_and_clear();
        }
    }

    fn end_phase(&self, view: &mut View) {
        let Some(phase) = view.phase.take().filter(|_| self.verbose) else { return };
        let memory = memory::in_words(phase.most_memory.max(memory::resident().unwrap_or(0)));
        let line = format!("{:9.3} s {memory:>11}  {}", phase.started.elapsed().as_secs_f64(), phase.description);
        view.tell(line);
    }
}

/// Whether the time of the next report has come. If so, it sets the time of the one after.
fn is_due(next: &mut Duration, elapsed: Duration) -> bool {
    let is_due = elapsed >= *next;
    if is_due {
        *next = elapsed + elapsed.min(MAX_PAUSE);
    }
    is_due
}

impl View {
    fn tell(&self, line: String) {
        match &self.bar {
            Some(bar) => bar.suspend(|| output::tell(line)),
            None => output::tell(line),
        }
    }
}

impl Observer for Progress {
    fn remark(&self, text: &str) {
        if self.verbose {
            self.view().tell(format!("{:25}{text}", ""));
        }
    }

    fn phase(&self, description: &str) {
        let mut view = self.view();
        self.end_phase(&mut view);
        view.phase = Some(Phase { description: description.to_owned(), started: Instant::now(), most_memory: 0 });
        self.progress(0, None);
    }

    fn progress(&self, done: u64, total: Option<u64>) {
        self.done.store(done, Relaxed);
        self.total.store(total.unwrap_or(0), Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_come_ever_more_rarely_but_never_stop() {
        let mut next = FIRST_LINE;
        let seconds: Vec<u64> = (0..1000).filter(|&second| is_due(&mut next, Duration::from_secs(second))).collect();
        assert_eq!(seconds, [15, 30, 60, 120, 240, 480, 720, 960]);
    }
}
