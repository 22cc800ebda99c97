//! The names that we add to those of the format.

/// A property of blocks that we add where one group fills several: the number of that group.
pub(super) const GROUP_PROPERTY: &str = "MESHLOOM_GROUP";

/// An attribute that we add to the names of variables: the components and type of each field.
pub(super) const FIELDS_ATTRIBUTE: &str = "meshloom_fields";

/// The start of the name of a node set that the file gives only a number.
pub(super) const NODE_SET: &str = "nodeset_";
