//! The scenarios of the main suite, on real ranks.

use meshloom::prelude::*;

use crate::fixtures::Comm;
use crate::{attachments, distributed_editing, sets, stacks};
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
