//! What a caller can choose about a transfer.

use alloc::{format, string::String};

use meshloom_core::{Result, ensure};
use meshloom_parallel::Network;

/// What the target gets where it lies outside the source.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outside {
    /// The field is zero there, so the target has exactly the integral of what it overlaps.
    Zero,
    /// The field goes on with its value at the nearest point of the source.
    Nearest,
    /// The target keeps the values that it has.
    Keep,
}

/// Two meshes of a curved surface differ in area, so only one of these can be exact.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Preserve {
    /// The integral, as for a flux or a load.
    Integral,
    /// Constant fields, as for a temperature.
    Constants,
}

/// Choices for [`Transfer::new_with`](super::Transfer::new_with) and
/// [`Transfer::interpolation`](super::Transfer::interpolation).
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub(super) outside: Option<Outside>,
    pub(super) preserve: Option<Preserve>,
    pub(super) within: Option<String>,
    pub(super) materials: Option<Materials>,
    pub(super) skips_nan: bool,
    pub(super) is_periodic: bool,
    pub(super) restores: bool,
}

/// What makes cells the same material.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Materials {
    Groups,
    ModelEntities,
}

impl Options {
    /// The default is [`Outside::Zero`]. It is [`Outside::Nearest`] for interpolation, for labels,
    /// within a group and by material.
    #[must_use]
    pub fn outside(self, outside: Outside) -> Self {
        Self { outside: Some(outside), ..self }
    }

    /// It matters only between curved surfaces or curves. The default is [`Preserve::Integral`]
    /// where the field is zero outside, and otherwise [`Preserve::Constants`].
    #[must_use]
    pub fn preserve(self, preserve: Preserve) -> Self {
        Self { preserve: Some(preserve), ..self }
    }

    /// Uses only the cells of the group with that name, in both meshes. The rest of the target
    /// keeps its values.
    #[must_use]
    pub fn within(self, group: &str) -> Self {
        Self { within: Some(group.into()), ..self }
    }

    /// Lets each material of the target draw only on the same material of the source. A material
    /// is the cells that are in the same groups, by name; or, if in none, on the same model entity.
    /// A node that materials share gets the mean of their values.
    #[must_use]
    pub fn by_material(self) -> Self {
        Self { materials: Some(Materials::Groups), ..self }
    }

    /// Leaves out the source's cells in which the field that the transfer is prepared with has a
    /// NaN. With [`Outside::Zero`], a cell of the target that overlaps some takes the mean of its
    /// other overlaps in their place, and gets NaN if it has no others.
    #[must_use]
    pub fn skip_nan(self) -> Self {
        Self { skips_nan: true, ..self }
    }

    /// Makes the target's matched nodes one unknown. A continuous field of several components is
    /// refused if a match is a rotation, under which a vector would have to turn.
    #[must_use]
    pub fn periodic(self) -> Self {
        Self { is_periodic: true, ..self }
    }

    /// Ends by giving the target the source's whole integral, material by material if so chosen.
    /// Values change in proportion to their size, and may pass their bounds by as much.
    #[must_use]
    pub fn restore_integral(self) -> Self {
        Self { restores: true, ..self }
    }

    /// Collective. Settles the defaults. `dimensions` are the source's and the target's.
    pub(super) fn settle(
        &self,
        network: Network<'_>,
        [from, to]: [usize; 2],
        wants_nearest: bool,
    ) -> Result<Policy> {
        network.same(&format!("{self:?}"), "the options of a transfer")?;
        let is_zoned = self.within.is_some() || self.materials.is_some();
        let default = if wants_nearest || is_zoned { Outside::Nearest } else { Outside::Zero };
        let outside = self.outside.unwrap_or(default);
        ensure!(
            !self.restores || from <= to,
            Argument,
            "a target of dimension {to} cannot be given the integral over a source of dimension {from}"
        );
        let default =
            if outside == Outside::Zero { Preserve::Integral } else { Preserve::Constants };
        Ok(Policy {
            outside,
            preserve: self.preserve.unwrap_or(default),
            skips_nan: self.skips_nan,
            restores: self.restores,
            is_periodic: self.is_periodic,
            keeps_rest: self.within.is_some() || outside == Outside::Keep,
            spreads: false,
        })
    }
}

/// The options with their defaults settled.
#[derive(Clone, Copy)]
pub(super) struct Policy {
    pub outside: Outside,
    pub preserve: Preserve,
    pub skips_nan: bool,
    pub restores: bool,
    pub is_periodic: bool,
    /// Whether nodes that take no part keep their values, or become zero.
    pub keeps_rest: bool,
    /// Whether a source of fewer dimensions is spread over the cells that it passes through.
    pub spreads: bool,
}
