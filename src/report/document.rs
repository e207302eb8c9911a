//! What a command has to say, in a form that becomes either text or a web page.

use super::TextTable;
use super::plot::Plot;
use super::table::one_line;
use crate::schema::Verdict;
use crate::source::{Error, Trace};

#[derive(Clone, Debug, Default)]
pub struct Document {
    pub blocks: Vec<Block>,
}

/// What a page says first.
#[derive(Clone, Debug)]
pub struct Banner {
    pub title: String,
    pub verdict: Verdict,
    /// The names of what has that verdict.
    pub subjects: Vec<String>,
}

impl Banner {
    /// Has the worst of the verdicts.
    pub fn new(title: String, verdicts: impl IntoIterator<Item = (Verdict, String)>) -> Self {
        let verdicts = Vec::from_iter(verdicts);
        let verdict = verdicts.iter().map(|&(verdict, _)| verdict).max().unwrap_or(Verdict::Computed);
        Self {
            title,
            verdict,
            subjects: verdicts.into_iter().filter(|each| each.0 == verdict).map(|each| each.1).collect(),
        }
    }

    pub fn sentence(&self) -> String {
        const MAX_NAMED: usize = 3;
        let mut named = self.subjects[..self.subjects.len().min(MAX_NAMED)].join("; ");
        if self.subjects.len() > MAX_NAMED {
            named += &format!("; and {} more", self.subjects.len() - MAX_NAMED);
        }
        match self.verdict {
            Verdict::Computed | Verdict::Skipped => {
                "These are numbers only. Nothing here asks for a verdict.".to_owned()
            }
            Verdict::Holds => "Every claim on this page holds.".to_owned(),
            Verdict::Fails | Verdict::Undecided | Verdict::Error => named,
        }
    }
}

#[derive(Clone, Debug)]
pub enum Block {
    Heading(String),
    Paragraph(String),
    /// A paragraph that is left out of text.
    Aside(String),
    Table(TextTable),
    /// A trace under its caption.
    Trace(String, Trace),
    /// A table that sums up what follows. Left out of text.
    Overview(TextTable),
    /// A picture, which plain text leaves out.
    Plot(Plot),
    /// Left out of text, since errors go to standard error.
    Diagnostic(Error),
    /// A diagnostic that is already in words, and likewise left out of text.
    Verbatim(Verdict, String),
}

impl Document {
    pub fn push(&mut self, block: Block) {
        self.blocks.push(block);
    }

    pub fn plots(&self) -> Vec<&Plot> {
        self.blocks.iter().filter_map(|block| if let Block::Plot(plot) = block { Some(plot) } else { None }).collect()
    }

    pub fn to_text(&self) -> String {
        let mut text = String::new();
        for block in &self.blocks {
            text += &match block {
                Block::Heading(heading) if text.is_empty() => format!("{}\n", one_line(heading)),
                Block::Heading(heading) => format!("\n{}\n", one_line(heading)),
                Block::Paragraph(paragraph) => format!("{}\n", one_line(paragraph)),
                Block::Table(table) => table.to_text(),
                Block::Trace(caption, trace) => format!("{}:\n{trace}", one_line(caption)),
                Block::Aside(_) | Block::Overview(_) | Block::Plot(_) | Block::Diagnostic(_) | Block::Verbatim(..) => {
                    continue;
                }
            };
        }
        text
    }
}
