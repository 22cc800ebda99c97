//! The compile-time choices that make up a mesh type.

use core::fmt::{self, Debug};
use core::marker::PhantomData;

use generic_array::{GenericArray, typenum::Unsigned};
use meshloom_core::{Family, Geometry, Growable, Index, Scalar, Space, Storage};

use crate::store::Tables;

/// A mesh type: [`Full`] or [`Reduced`], with its cells, space and storage. It is the only bound
/// that code for any mesh needs.
pub trait Topology: Clone + Debug + Default + Send + Sync + Sealed + 'static {
    /// The shapes of the cells.
    type Family: Family;
    /// The space that they lie in.
    type Space: Geometry<Scalar = Self::Scalar>;
    /// The arrays that hold them.
    type Storage: Storage<Index = Self::Index>;
    /// The type of a coordinate.
    type Scalar: Scalar;
    /// The integer that connectivity is stored in.
    type Index: Index;

    /// Whether every edge and face is stored.
    const FULL: bool;
    /// The dimension of the cells.
    const DIMENSION: usize = <Self::Family as Family>::Dimension::USIZE;
    /// The number of coordinates of a vertex.
    const SPACE_DIMENSION: usize = <Self::Space as Geometry>::Dimension::USIZE;

    #[doc(hidden)]
    fn tables(&self) -> Option<&Tables<Self::Storage>>;
    #[doc(hidden)]
    fn tables_mut(&mut self) -> Option<&mut Tables<Self::Storage>>;
}

pub trait Sealed {}

/// The coordinates of a vertex, as they are stored.
pub type Point<T> =
    GenericArray<<T as Topology>::Scalar, <<T as Topology>::Space as Geometry>::Dimension>;

/// The vertices of a cell, as they are stored. In a mixed mesh, [`Index::NONE`] fills the row.
pub type Connectivity<T> =
    GenericArray<<T as Topology>::Index, <<T as Topology>::Family as Family>::Corners>;

/// Stores every entity, the edges and faces of each cell, and the cells of each side.
///
/// `F` is the [`Family`] of cells, `G` the [`Space`] and `S` the [`Storage`].
#[derive(Clone, Default)]
pub struct Full<F: Family, G = Space<<F as Family>::Dimension>, S: Storage = Growable> {
    tables: Tables<S>,
    choices: PhantomData<(F, G)>,
}

/// Stores vertices, cells and the cells around each vertex, in about a third of the memory of
/// [`Full`]. An edge or face is stored only if its classification cannot be derived, it carries
/// data, other parts share it, or no cell has it.
#[derive(Clone, Default)]
pub struct Reduced<F: Family, G = Space<<F as Family>::Dimension>, S: Storage = Growable> {
    choices: PhantomData<(F, G, S)>,
}

impl<F: Family, G, S: Storage> Debug for Full<F, G, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Full")
    }
}

impl<F: Family, G, S: Storage> Debug for Reduced<F, G, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Reduced")
    }
}

impl<F: Family, G, S: Storage> Sealed for Full<F, G, S> {}
impl<F: Family, G: Geometry, S: Storage> Topology for Full<F, G, S> {
    type Family = F;
    type Space = G;
    type Storage = S;
    type Scalar = G::Scalar;
    type Index = S::Index;
    const FULL: bool = true;

    #[inline(always)]
    fn tables(&self) -> Option<&Tables<S>> {
        Some(&self.tables)
    }

    #[inline(always)]
    fn tables_mut(&mut self) -> Option<&mut Tables<S>> {
        Some(&mut self.tables)
    }
}

impl<F: Family, G, S: Storage> Sealed for Reduced<F, G, S> {}
impl<F: Family, G: Geometry, S: Storage> Topology for Reduced<F, G, S> {
    type Family = F;
    type Space = G;
    type Storage = S;
    type Scalar = G::Scalar;
    type Index = S::Index;
    const FULL: bool = false;

    #[inline(always)]
    fn tables(&self) -> Option<&Tables<S>> {
        None
    }

    #[inline(always)]
    fn tables_mut(&mut self) -> Option<&mut Tables<S>> {
        None
    }
}
