use meshloom_parallel::Placement;

fn table(placement: &Placement) -> Vec<usize> {
    (0..placement.part_count()).map(|part| placement.rank_of(part)).collect()
}

fn assert_consistent(placement: &Placement) {
    for rank in 0..=placement.rank_count() {
        let held = (0..placement.part_count()).filter(|&part| placement.rank_of(part) == rank);
        assert_eq!(placement.parts_on(rank), held.collect::<Vec<_>>());
    }
}

#[test]
fn blocks_are_even_and_consecutive() {
    for (parts, ranks) in (0..20).flat_map(|parts| (1..9).map(move |ranks| (parts, ranks))) {
        let blocks = Placement::blocks(parts, ranks);
        let mut dealt: Vec<_> = (0..parts).map(|part| part % ranks).collect();
        dealt.sort();
        assert_eq!(table(&blocks), dealt);
        assert_consistent(&blocks);
        assert_eq!(Placement::from_ranks(dealt, ranks).unwrap(), blocks);
        assert_eq!(Placement::blocks(1, ranks).resized(parts), blocks);
    }
}

#[test]
fn resizing_keeps_ranks_and_fills_the_emptiest() {
    let placement = Placement::from_ranks(vec![2, 0, 2, 2], 3).unwrap();
    assert_eq!(table(&placement.resized(2)), [2, 0]);
    assert_eq!(table(&placement.resized(5)), [2, 0, 2, 2, 1]);
    assert_eq!(table(&placement.resized(10)), [2, 0, 2, 2, 0, 0, 0, 1, 1, 1]);
    assert_eq!(table(&Placement::blocks(4, 2).resized(6)), [0, 0, 1, 1, 0, 1]);
    assert_consistent(&placement.resized(10));
}

#[test]
fn a_missing_rank_is_refused() {
    let error = Placement::from_ranks(vec![0, 3], 3).unwrap_err();
    assert_eq!(error.to_string(), "part 1 is put on rank 3 of only 3");
    assert!(Placement::from_ranks(vec![], 0).is_err());
}
