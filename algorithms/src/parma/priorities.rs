//! What the user asks for.

use alloc::vec::Vec;
use core::{fmt, str::FromStr};

use meshloom_core::{Error, Field, Kind, Result, ensure, error};

/// The kinds of entity to balance, most important first, and how.
///
/// It is parsed from a list such as `vertex=edge>cell`. A kind may be made worse for the sake of
/// one before it, but not the other way round; of equals the lower dimension goes first. `element`
/// means `cell`, as do `face` in two dimensions and `edge` in one.
#[derive(Clone, Debug)]
pub struct Priorities {
    /// Each kind with its level, in the order of work.
    pub(super) kinds: Vec<(Kind, usize)>,
    /// Later entries override earlier ones. No kind stands for all.
    pub(super) tolerances: Vec<(Option<Kind>, f64)>,
    pub(super) weights: Vec<(Kind, Field<f64>)>,
    pub(super) max_iterations: usize,
    pub(super) rate: f64,
    pub(super) relaxed: bool,
    /// A bit for each [`Feature`] that is switched off.
    pub(super) disabled: u32,
}

/// A part of the method that can be switched off, to study it. The first four are the paper's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Feature {
    /// Give up first what lies furthest from the core of the part, and not what is stored first.
    CoreDistance,
    /// Do not measure distances through a vertex where a part only touches itself.
    Junctions,
    /// Give up small cavities before large ones.
    GrowingCavities,
    /// Let a part refuse what would overload it.
    Cancellation,
    /// Go on into the boundary that a cavity uncovers, within the same iteration.
    Deepening,
    /// Have the parts around a heavy one make room, and go on while any heavy part gets lighter.
    Relay,
    /// Go through the list again while that helps, and end in the best state and not the last.
    Sweeps,
    /// Near the tolerances, work on all kinds at once, by the moves that lower a penalty.
    Descent,
}

impl Priorities {
    /// The imbalance to reach for every kind, at least 1. The default is 1.05.
    #[must_use]
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.tolerances.push((None, tolerance));
        self
    }

    /// The imbalance to reach for one kind.
    #[must_use]
    pub fn tolerance_of(mut self, kind: Kind, tolerance: f64) -> Self {
        self.tolerances.push((Some(kind), tolerance));
        self
    }

    /// Weighs each entity of `kind` by its one value in `field`, and not as 1. Values must be finite
    /// and not negative; where copies differ, the owner's counts. Cells can also take the average
    /// of a field on vertices. Weights of a kind that is not listed are ignored.
    ///
    /// Each component of the field is balanced on its own, with the priority of its kind. All kinds
    /// together may have seven.
    #[must_use]
    pub fn weights(mut self, kind: Kind, field: Field<f64>) -> Self {
        self.weights.push((kind, field));
        self
    }

    /// Lets the first priority get worse, up to its tolerance, for the sake of later ones. That is
    /// the paper's meaning, and `cell>vertex` needs it after a method that leaves cells at 1.00.
    #[must_use]
    pub fn relaxed(self) -> Self {
        Self { relaxed: true, ..self }
    }

    /// The most iterations to spend on each kind. The default is 300.
    #[must_use]
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations, ..self }
    }

    /// The share of the difference to its neighbours that a part gives up in an iteration: the
    /// paper's α, above 0 and at most 1. The default is 0.5.
    #[must_use]
    pub fn rate(self, rate: f64) -> Self {
        Self { rate, ..self }
    }

    /// Switches a feature off.
    #[must_use]
    pub fn without(self, feature: Feature) -> Self {
        Self { disabled: self.disabled | 1 << feature as u32, ..self }
    }
}

impl FromStr for Priorities {
    type Err = Error;

    fn from_str(list: &str) -> Result<Self> {
        let mut kinds: Vec<(Kind, usize)> = Vec::new();
        for (level, equals) in list.split('>').enumerate() {
            for name in equals.split('=') {
                let kind = parse_kind(name.trim()).map_err(|e| e.at(format_args!("{list:?}")))?;
                let new = kinds.iter().all(|listed| listed.0 != kind);
                ensure!(new, Argument, "{list:?}: {kind} is listed twice");
                kinds.push((kind, level));
            }
        }
        kinds.sort_unstable_by_key(|&(kind, level)| (level, kind));
        let (tolerances, weights) = ([(None, 1.05)].into(), Vec::new());
        Ok(Self {
            kinds,
            tolerances,
            weights,
            max_iterations: 300,
            rate: 0.5,
            relaxed: false,
            disabled: 0,
        })
    }
}

fn parse_kind(name: &str) -> Result<Kind> {
    match name {
        "vertex" => Ok(Kind::Vertex),
        "edge" => Ok(Kind::Edge),
        "face" => Ok(Kind::Face),
        "cell" | "element" => Ok(Kind::Cell),
        _ => Err(error!(Argument, "a priority is vertex, edge, face or cell, not {name:?}")),
    }
}

/// The list, as it is parsed.
impl fmt::Display for Priorities {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.kinds[0].0)?;
        self.kinds.windows(2).try_for_each(|pair| {
            write!(f, "{}{}", if pair[0].1 == pair[1].1 { '=' } else { '>' }, pair[1].0)
        })
    }
}
