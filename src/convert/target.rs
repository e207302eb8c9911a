//! The formats that can be written.

use crate::lang::{Language, NativeFormat};
use crate::source::{Error, Result};

/// A format that a model can be converted to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Target {
    /// Event-B as text, from any form of Event-B.
    Peb,
    /// The PRISM language.
    Prism,
    /// JANI, with the properties inside.
    Jani,
    /// Markovian input/output automata, from those or from Arcade.
    Mioa,
    /// A Petri net as text, from any form of net.
    Gspn,
    /// A component structure with its operations carried out.
    Mis,
    /// A component structure as the matrices of its chain.
    Matrices,
    /// Storm's list of states.
    Drn,
    /// PRISM's list of transitions, with its labels, states and rewards in further files.
    Tra,
    /// A drawing for Graphviz.
    Dot,
}

impl Target {
    pub(crate) const ALL: [Self; 10] = [
        Self::Peb,
        Self::Prism,
        Self::Jani,
        Self::Mioa,
        Self::Gspn,
        Self::Mis,
        Self::Matrices,
        Self::Drn,
        Self::Tra,
        Self::Dot,
    ];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Peb => "peb",
            Self::Prism => "prism",
            Self::Jani => "jani",
            Self::Mioa => "mioa",
            Self::Gspn => "gspn",
            Self::Mis => "mis",
            Self::Matrices => "matrices",
            Self::Drn => "drn",
            Self::Tra => "tra",
            Self::Dot => "dot",
        }
    }

    /// What the model's own language is asked for, unless this format is always written from the network.
    pub(super) fn native(self) -> Option<NativeFormat> {
        match self {
            Self::Peb => Some(NativeFormat::Peb),
            Self::Mioa => Some(NativeFormat::Mioa),
            Self::Gspn => Some(NativeFormat::Gspn),
            Self::Mis => Some(NativeFormat::Mis),
            Self::Matrices => Some(NativeFormat::Matrices),
            Self::Dot => Some(NativeFormat::Dot),
            Self::Prism | Self::Jani | Self::Drn | Self::Tra => None,
        }
    }

    /// The models that can be written so, unless all can.
    pub(super) fn only_from(self) -> Option<&'static str> {
        match self {
            Self::Peb => Some("Event-B machines"),
            Self::Mioa => Some("MIOA and Arcade models"),
            Self::Gspn => Some("Petri nets"),
            Self::Mis | Self::Matrices => Some("component structures"),
            Self::Prism | Self::Jani | Self::Drn | Self::Tra | Self::Dot => None,
        }
    }
}

/// Takes a format's name in either case, or an extension of PRISM's models.
impl std::str::FromStr for Target {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let named = Self::ALL.into_iter().find(|target| target.name().eq_ignore_ascii_case(text));
        named.or_else(|| (text.parse().ok() == Some(Language::Prism)).then_some(Self::Prism)).ok_or_else(|| {
            Error::input(format!("unknown format `{text}`"))
                .with_hint(format!("the formats are {}", Self::ALL.map(Self::name).join(", ")))
        })
    }
}
