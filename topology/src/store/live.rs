//! Going through the slots that are in use.

use super::State;

/// The live slots among some states. It goes from gap to gap, so that a solver's loop over it
/// costs no more than one over a range.
#[derive(Clone)]
pub(crate) struct Live<'a> {
    /// Up to the last slot that is still to come.
    states: &'a [State],
    /// Those from `next` up to `gap` are known to be live.
    next: usize,
    gap: usize,
}

impl<'a> Live<'a> {
    /// If `dense`, none of `states` is dead.
    #[inline(always)]
    pub fn new(states: &'a [State], dense: bool) -> Self {
        Self { states, next: 0, gap: if dense { states.len() } else { 0 } }
    }
}

/// The start and end of the first live slots from `first` on. It looks only so far ahead that the
/// first item costs no time proportional to the mesh. A caller that can see that it writes nothing
/// keeps the mesh's arrays in registers across it.
#[cold]
#[inline]
fn next_run(states: &[State], first: usize) -> (usize, usize) {
    let dead = |state: &&State| state.is(State::DEAD);
    let start = first + states.iter().skip(first).take_while(dead).count();
    (start, start + states.iter().skip(start).take(256).take_while(|state| !dead(state)).count())
}

impl Iterator for Live<'_> {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        if self.next >= self.gap {
            (self.next, self.gap) = next_run(self.states, self.next);
            if self.next >= self.gap {
                return None;
            }
        }
        self.next += 1;
        Some(self.next - 1)
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.gap - self.next, Some(self.states.len() - self.next))
    }
}

impl DoubleEndedIterator for Live<'_> {
    #[inline]
    fn next_back(&mut self) -> Option<usize> {
        let rest = self.states[self.next..].iter().rposition(|state| !state.is(State::DEAD));
        let last = self.next + rest?;
        (self.states, self.gap) = (&self.states[..last], self.gap.min(last));
        Some(last)
    }
}

#[cfg(test)]
mod tests {
    use alloc::{collections::VecDeque, vec::Vec};

    use super::*;

    #[test]
    fn both_ends_give_each_live_slot_once() {
        // Gaps that are absent, everywhere, frequent, and further apart than one look reaches.
        for (period, back) in [usize::MAX, 1, 2, 7, 600].into_iter().zip([3, 2, 900, 5, 4]) {
            let is_dead = |slot: usize| (slot + 1).is_multiple_of(period);
            let mut states = [State::default(); 1400];
            (0..1400).for_each(|slot| states[slot].set(State::DEAD, is_dead(slot)));
            let mut expected: VecDeque<_> = (0..1400).filter(|&slot| !is_dead(slot)).collect();
            let mut live = Live::new(&states, period == usize::MAX);
            assert_eq!(expected, live.clone().collect::<Vec<_>>());
            for step in 0..1403 {
                let (least, most) = live.size_hint();
                assert!(least <= expected.len() && Some(expected.len()) <= most);
                match step % back {
                    0 => assert_eq!(live.next_back(), expected.pop_back()),
                    _ => assert_eq!(live.next(), expected.pop_front()),
                }
            }
        }
    }
}
