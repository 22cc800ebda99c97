//! The scenarios of the main suite, on real ranks.

use meshloom::prelude::*;

use crate::fixtures::Comm;
use crate::{
    attachments, bases, distributed_editing, inspection, metrics, overlaps, remeshing, sets,
    solving, stacks,
};
use crate::{
    estimation, ghosts, halos, matched_unknowns, matching, migration, periodic_ghosts, pieces,
    refinement, reordering,
};

fn on_type<T: Topology>(comm: Comm) {
    for seed in 0..3 {
        let result = migration::wander::<T>(comm, seed);
        assert!(
            comm.rank() > 0 || result == migration::wander::<T>(&Serial, seed),
            "MPI changed the result"
        );
        ghosts::ghost_at_random::<T>(comm, seed);
        matching::match_at_random::<T>(comm, seed);
        periodic_ghosts::ghost_periodically::<T>(comm, seed);
        halos::fields_follow_their_owners::<T>(comm, seed);
        estimation::estimate_in_parts::<T>(comm, seed);
        matched_unknowns::classes_share_unknowns::<T>(comm, seed);
        pieces::join_pieces::<T>(comm, seed);
        reordering::reorder_at_random::<T>(comm, seed);
        refinement::refine_at_random::<T>(comm, seed);
    }
}

pub fn all(comm: Comm) {
    on_type::<Full<Simplex<U2>>>(comm);
    on_type::<Reduced<Mixed<U3>>>(comm);
    migration::refuse_bad_plans(comm);
    sets::span_parts(comm);
    for seed in 0..2 {
        attachments::wander::<Reduced<Mixed<U3>>>(comm, seed);
        stacks::reunite_cut_stacks::<Reduced<Mixed<U3>>>(comm, seed);
        distributed_editing::split_cells::<Full<Simplex<U2>>>(comm, seed);
    }
}

// Each further type would compile every algorithm again.
type Triangles = Full<Simplex<U2>>;
type Solids = Reduced<Mixed<U3>>;
type Shell = Full<Mixed<U2>, Space<U3>>;

pub fn functions(comm: Comm) {
    for seed in 0..2 {
        bases::journeys::polynomial_survives::<Triangles>(comm, seed);
        bases::journeys::polynomial_survives::<Solids>(comm, seed);
        inspection::tangle_at_random::<Triangles>(comm, seed);
    }
    inspection::group_at_random::<Solids>(comm, 1, 4);
    refinement::conformity::bisect_mixed_cells::<Solids>(comm, 0);
    refinement::functions::refine_functions::<Triangles>(comm, 0);
    refinement::windows::refine_a_spot::<Triangles>(comm, 0);
}

pub fn adaptation(comm: Comm) {
    metrics::fields::gradation_in_parts::<Triangles>(comm, 0);
    metrics::surfaces::surface_in_parts::<Solids>(comm, 0);
    remeshing::random_metric_on_random_parts::<Triangles>(comm, 0);
    remeshing::random_metric_on_random_parts::<Reduced<Simplex<U3>>>(comm, 1);
}

pub fn solvers(comm: Comm) {
    halos::plans_refuse_other_meshes::<Triangles>(comm, 0);
    halos::plans_go_stale_with_their_slots::<Triangles>(comm, 0);
    solving::unknowns::numbers_name_nodes::<Solids>(comm, 0);
    solving::matrices::rows_are_complete::<Triangles>(comm, 0);
    solving::moving::copies_move_together::<Triangles>(comm, 0);
    solving::moving::matches_move_together::<Triangles>(comm, 0);
    solving::submeshes::cells_keep_all_that_is_attached::<Triangles>(comm, 0);
    solving::submeshes::boundaries_carry_fields::<Solids, Shell>(comm, 0);
    overlaps::points::points_are_found_as_by_brute_force::<Solids>(comm, 0);
}

pub fn couplings(comm: Comm) {
    overlaps::bases::any_two_bases::<Triangles>(comm, 0);
    overlaps::bases::labels_move_by_largest_overlap::<Triangles>(comm, 0);
    overlaps::zones::a_constant_survives_a_curved_wall::<Triangles>(comm, 0);
    overlaps::zones::nothing_smears_across_materials::<Triangles>(comm, 0);
    overlaps::surfaces::spheres_have_no_gap_or_double_cover::<Shell>(comm, 0);
    overlaps::embedded::lines_and_planes_in_a_solid::<Solids>(comm, 0);
}

pub fn files(comm: Comm) {
    crate::ranges::each_format_is_read_in_shares::<Reduced<Simplex<U3>>>(comm);
}
