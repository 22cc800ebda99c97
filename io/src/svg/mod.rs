//! Pictures of meshes.

mod color;
mod facets;
mod paint;
mod scene;

use std::path::Path;

use meshloom_core::{
    Field, Result, ensure,
    vector::{Vector, dot, scale},
};
use meshloom_parallel::{Communicator, Distributed, Network, Outbox, Placement, link, map_parts};
use meshloom_topology::Topology;

use crate::disk::Draft;
use color::Coloring;
use facets::{Cut, Spread};
use scene::{OBLIQUE, Scene};

/// How to draw a mesh as an SVG picture: its cells, or the surface of a solid, with a legend.
///
/// Parts that have ghosts are drawn apart, each with its ghosts in a pale tint of their color.
///
/// ```no_run
/// # use meshloom_core::{Simplex, U3};
/// # use meshloom_io::{Drawing, read_distributed};
/// # use meshloom_parallel::Serial;
/// # use meshloom_topology::Full;
/// let mesh = read_distributed::<Full<Simplex<U3>>, _>(Serial, "solution.vtu")?;
/// Drawing::default().field(mesh.field("heat")?).view([1.0, 0.0, 1.0]).write(&mesh, "heat.svg")?;
/// # Ok::<(), meshloom_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct Drawing {
    coloring: Coloring,
    cut: Cut,
    view: Option<Vector>,
    explode: Option<f64>,
}

impl Drawing {
    /// Colors by this field in the middle of each facet, or by its length if it has several components.
    /// By default the color is that of the owning part.
    #[must_use]
    pub fn field(self, field: Field<f64>) -> Self {
        Self { coloring: Coloring::Field(field), ..self }
    }

    /// Colors by the [quality](meshloom_core::Shape::quality) of each cell.
    #[must_use]
    pub fn quality(self) -> Self {
        Self { coloring: Coloring::Quality, ..self }
    }

    /// Shows the inside, by leaving out the cells between the eye and the plane that goes through
    /// `point` with that `normal`. Cells are kept whole, by their centers.
    #[must_use]
    pub fn cut(self, point: Vector, normal: Vector) -> Self {
        Self { cut: Some([point, normal]), ..self }
    }

    /// Looks from this direction. By default a mesh in a plane of the axes is seen square on, and
    /// any other obliquely with z upwards.
    #[must_use]
    pub fn view(self, towards_eye: Vector) -> Self {
        Self { view: Some(towards_eye), ..self }
    }

    /// Moves each part outwards by this share of its distance from the center of the mesh; at 0,
    /// ghosts are left out. By default parts move as far as their ghosts need.
    #[must_use]
    pub fn explode(self, share: f64) -> Self {
        Self { explode: Some(share), ..self }
    }

    /// Checks that `path` ends in `.svg`, before long work.
    #[doc(hidden)]
    pub fn check_output(path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        let is_svg = path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("svg"));
        ensure!(is_svg, Unsupported, "{}: the extension of a picture must be .svg", path.display());
        Ok(())
    }

    /// Writes the picture, and creates the folders above `path`. Collective: what is drawn is
    /// gathered on the first rank.
    pub fn write<T: Topology, C: Communicator>(
        &self,
        mesh: &Distributed<T, C>,
        path: impl AsRef<Path>,
    ) -> Result<()> {
        let (net, path) = (mesh.network(), path.as_ref());
        let checked = self.check(path).and_then(|()| self.coloring.caption(mesh.template()));
        let caption = net.agree(checked)?;
        let apart = self.explode.map_or(mesh.ghost_rule().is_some(), |share| share > 0.0);
        let towards_eye =
            |normal| scale(normal, dot(normal, self.view.unwrap_or(OBLIQUE)).signum());
        let cut = self.cut.map(|[point, normal]| [point, towards_eye(normal)]);
        let bare = facets::laid_bare(net, mesh.parts(), cut)?;
        let found =
            map_parts(mesh.parts(), |part| facets::of(part, self.coloring, apart, (cut, &bare)));
        let found = net.agree(found.into_iter().collect())?;
        self.publish(net, found, caption.as_deref(), apart, path)
    }

    fn check(&self, path: &Path) -> Result<()> {
        let points = |view: Vector| view.iter().all(|x| x.is_finite()) && view != [0.0; 3];
        ensure!(self.view.is_none_or(points), Argument, "the view must be finite and not zero");
        let is_plane =
            |[point, normal]: [Vector; 2]| point.iter().all(|x| x.is_finite()) && points(normal);
        ensure!(self.cut.is_none_or(is_plane), Argument, "a cut needs a finite point and normal");
        let fits = self.explode.is_none_or(|share| (0.0..=100.0).contains(&share));
        ensure!(fits, Argument, "the share to explode by must be from 0 to 100");
        Self::check_output(path)
    }

    fn publish(
        &self,
        net: Network,
        found: Vec<(Outbox, Spread)>,
        caption: Option<&str>,
        apart: bool,
        path: &Path,
    ) -> Result<()> {
        let (facets, spreads): (Vec<_>, Vec<_>) = found.into_iter().unzip();
        let spreads = net.gather_parts(spreads)?;
        let first_rank = Placement::blocks(1, net.placement().rank_count());
        let written = net.exchange_into(facets, &first_rank)?.pop().map_or(Ok(()), |inbox| {
            let explode = if apart { self.explode } else { Some(0.0) };
            let scene = Scene::new(link::records(&inbox)?, &spreads, explode, self.view);
            ensure!(scene.is_finite(), Overflow, "the coordinates are too large to be drawn");
            Draft::holding(path, paint::svg(&scene, spreads.len(), caption).as_bytes())?.publish()
        });
        net.agree(written)
    }
}
