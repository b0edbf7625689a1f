//! Sums whose rounding does not depend on who added what.
//!
//! Items are always merged in one binary tree: a range splits after the largest power of two below its length.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::team::{decode, encode};
use super::{Message, Team};
use crate::error::Result;

fn halves(items: &Range<usize>) -> (Range<usize>, Range<usize>) {
    let middle = items.start + items.len().next_power_of_two() / 2;
    (items.start..middle, middle..items.end)
}

fn reduce_on_threads<T: Send>(
    items: Range<usize>,
    work: &(dyn Fn(usize) -> Result<T> + Sync),
    merge: &(dyn Fn(T, T) -> T + Sync),
) -> Result<T> {
    if items.len() == 1 {
        return work(items.start);
    }
    let (left, right) = halves(&items);
    let (left, right) =
        rayon::join(|| reduce_on_threads(left, work, merge), || reduce_on_threads(right, work, merge));
    Ok(merge(left?, right?))
}

/// The largest subtrees of `node` that lie inside `share`, from left to right.
fn subtrees(node: Range<usize>, share: &Range<usize>) -> Vec<Range<usize>> {
    if node.end <= share.start || share.end <= node.start || share.is_empty() {
        Vec::new()
    } else if share.start <= node.start && node.end <= share.end {
        vec![node]
    } else {
        let (left, right) = halves(&node);
        [subtrees(left, share), subtrees(right, share)].concat()
    }
}

impl Team {
    /// Collective. Merges the results of `work` for all `items`, earlier ones on the left, and gives every
    /// rank the same bits on any number of ranks and threads. `items` must not be empty.
    pub fn reduce<T: Message>(
        &self,
        items: Range<usize>,
        work: impl Fn(usize) -> Result<T> + Sync,
        merge: impl Fn(T, T) -> T + Sync,
    ) -> Result<T> {
        use rayon::prelude::*;

        assert!(!items.is_empty(), "nothing to reduce");
        let shifted = |item: usize| work(items.start + item);
        let mine: Vec<Result<T>> = subtrees(0..items.len(), &self.share(items.len()))
            .into_par_iter()
            .map(|subtree| reduce_on_threads(subtree, &shifted, &merge))
            .collect();
        let mine = self.agree(mine.into_iter().collect::<Result<Vec<T>>>())?;
        let total = self.climb(0..items.len(), items.len(), &mut mine.into_iter(), &merge);
        self.on_root(|| total.expect("rank 0 owns the first item"))
    }

    /// Finishes the tree across ranks. A node's value ends on the rank that owns its first item.
    fn climb<T: Message>(
        &self,
        node: Range<usize>,
        len: usize,
        mine: &mut dyn Iterator<Item = T>,
        merge: &dyn Fn(T, T) -> T,
    ) -> Option<Result<T>> {
        let (first, last) = (self.owner(node.start, len), self.owner(node.end - 1, len));
        if !(first..=last).contains(&self.rank()) {
            return None;
        }
        if first == last {
            return mine.next().map(Ok);
        }
        let (left, right) = halves(&node);
        let right_owner = self.owner(right.start, len);
        match (self.climb(left, len, mine, merge), self.climb(right, len, mine, merge)) {
            (Some(left), right) => {
                let right = right.unwrap_or_else(|| decode(&self.transport.receive(right_owner))?);
                Some(left.and_then(|left| self.guard(|| Ok(merge(left, right?)))))
            }
            (None, Some(right)) => {
                self.transport.send(first, &encode(&right));
                None
            }
            (None, None) => None,
        }
    }
}

/// A reduction in progress: the finished subtrees of its tree. It can stop after any of them, and go on with
/// another team, without changing the result.
#[derive(Serialize, Deserialize)]
pub struct Partials<T> {
    /// Item counts, descending, each with the merged value of those items.
    subtrees: Vec<(usize, T)>,
}

impl<T> Default for Partials<T> {
    fn default() -> Self {
        Self { subtrees: Vec::new() }
    }
}

impl<T> Partials<T> {
    pub fn done(&self) -> usize {
        self.subtrees.iter().map(|(len, _)| len).sum()
    }

    /// The next whole subtree of `0..len`, of about `wanted` items if the items done so far allow it.
    pub fn next_items(&self, wanted: usize, len: usize) -> Range<usize> {
        let allowed = self.subtrees.last().map_or(usize::MAX, |&(smallest, _)| smallest);
        self.done()..len.min(self.done() + wanted.next_power_of_two().min(allowed))
    }

    /// Adds the merged value of the items that [`Self::next_items`] named.
    pub fn push(&mut self, mut len: usize, mut value: T, merge: impl Fn(T, T) -> T) {
        while let Some((_, left)) = self.subtrees.pop_if(|(left_len, _)| *left_len == len) {
            (len, value) = (2 * len, merge(left, value));
        }
        self.subtrees.push((len, value));
    }

    pub fn finish(self, merge: impl Fn(T, T) -> T) -> Option<T> {
        self.subtrees.into_iter().rev().map(|(_, value)| value).reduce(|right, left| merge(left, right))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bracket(left: String, right: String) -> String {
        format!("({left} {right})")
    }

    #[test]
    fn stopping_anywhere_gives_the_same_tree() {
        let team = Team::alone();
        let name = |item: usize| Ok(item.to_string());
        assert_eq!(team.reduce(0..7, name, bracket).unwrap(), "(((0 1) (2 3)) ((4 5) 6))");
        for (len, pattern) in (1..70).flat_map(|len| (1..12).map(move |pattern| (len, pattern))) {
            let mut partials = Partials::default();
            while partials.done() < len {
                let items = partials.next_items((partials.done() + 3) * pattern % 13 + 1, len);
                partials.push(items.len(), team.reduce(items, name, bracket).unwrap(), bracket);
            }
            assert_eq!(partials.finish(bracket), team.reduce(0..len, name, bracket).ok());
        }
    }
}
