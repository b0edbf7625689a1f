//! Dynamic balancing. Three items in four are dealt round without a word; every fourth lies in a deck on rank 0,
//! from which its own threads draw one at a time and its main thread serves the other ranks.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::{Message, Team};
use crate::error::Result;

/// A main thread's sleep between looks at its mail. It grows with the quiet, as each look costs the workers time.
fn doze(quiet_since: Instant) {
    let sleep = (quiet_since.elapsed() / 8).clamp(Duration::from_micros(100), Duration::from_millis(2));
    std::thread::sleep(sleep);
}

/// The deck is the last cards. It stands for items from all over, because costs often rise or fall along them.
fn item_of(card: usize, deck: &Range<usize>) -> usize {
    if card < deck.start { card + deck.len().min(card / 3) } else { 4 * (card - deck.start) + 3 }
}

struct Cards {
    /// What this rank holds and its threads have not begun.
    held: VecDeque<usize>,
    /// Empty except on rank 0.
    deck: Range<usize>,
    /// Whether this rank may still be dealt more.
    is_asking: bool,
}

struct Hand {
    cards: Mutex<Cards>,
    dealt: Condvar,
}

impl Hand {
    fn cards(&self) -> MutexGuard<'_, Cards> {
        self.cards.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn add(&self, items: Range<usize>, is_asking: bool) {
        let mut cards = self.cards();
        cards.held.extend(items);
        cards.is_asking = is_asking;
        self.dealt.notify_all();
    }

    fn take(&self) -> Option<usize> {
        let waiting = self.dealt.wait_while(self.cards(), |cards| cards.held.is_empty() && cards.is_asking);
        let mut cards = waiting.unwrap_or_else(PoisonError::into_inner);
        cards.held.pop_front().or_else(|| cards.deck.next())
    }
}

impl Team {
    /// Collective. Like [`Team::map`], for items of very uneven cost.
    pub fn map_balanced<T: Message>(
        &self,
        items: Range<usize>,
        work: impl Fn(usize) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        self.in_order(self.deal_out(items, work)?)
    }

    /// Collective. The items that fell to this rank, ascending, with their results. Which they are depends on the clock.
    pub fn deal_out<T: Send>(
        &self,
        items: Range<usize>,
        work: impl Fn(usize) -> Result<T> + Sync,
    ) -> Result<Vec<(usize, T)>> {
        self.agree(Ok(()))?;
        let in_deck = (items.len() / 4).min(items.len().saturating_sub(self.size()));
        let deck = items.len() - in_deck..items.len();
        let cards = Cards {
            held: (0..deck.start).skip(self.rank()).step_by(self.size()).collect(),
            deck: if self.is_root() { deck.clone() } else { 0..0 },
            is_asking: !self.is_root() && !deck.is_empty(),
        };
        let (hand, failed) =
            (Hand { cards: Mutex::new(cards), dealt: Condvar::new() }, AtomicBool::new(false));
        let finished = Mutex::new(Vec::new());
        let play = || {
            while let Some(card) = hand.take().filter(|_| !failed.load(Ordering::Relaxed)) {
                let item = items.start + item_of(card, &deck);
                // Until the item succeeds, so that a panic also stops the dealing.
                let mut alarm = Alarm(Some(&failed));
                let outcome = work(item);
                alarm.0.take_if(|_| outcome.is_ok());
                finished.lock().unwrap_or_else(PoisonError::into_inner).push((item, outcome));
            }
        };
        rayon::in_place_scope(|scope| {
            (0..rayon::current_num_threads()).for_each(|_| scope.spawn(|_| play()));
            if self.size() > 1 && !deck.is_empty() {
                self.transport.timed(|| {
                    if self.is_root() { self.deal(&hand, &failed) } else { self.ask(&hand, &failed) }
                });
            }
        });
        let mut finished = finished.into_inner().unwrap_or_else(PoisonError::into_inner);
        finished.sort_by_key(|&(item, _)| item);
        finished.into_iter().map(|(item, value)| Ok((item, value?))).collect()
    }

    /// Answers the other ranks until each has been told that the deck is empty.
    fn deal(&self, hand: &Hand, failed: &AtomicBool) {
        let (mut asking, mut last_note) = (self.size() - 1, Instant::now());
        while asking > 0 {
            let Some((rank, [has_failed, threads])) = self.transport.poll_note() else {
                doze(last_note);
                continue;
            };
            last_note = Instant::now();
            let dealt = {
                let deck = &mut hand.cards().deck;
                if has_failed != 0 || failed.load(Ordering::Relaxed) {
                    deck.start = deck.end;
                }
                // Deals shrink with the deck, so that there are few of them and the ranks finish together.
                let len = deck.len().div_ceil(2 * self.size()).max(threads as usize).min(deck.len());
                deck.start += len;
                [deck.start - len, deck.start].map(|end| end as u64)
            };
            asking -= usize::from(dealt[0] == dealt[1]);
            self.transport.send_note(rank, dealt);
        }
    }

    fn ask(&self, hand: &Hand, failed: &AtomicBool) {
        let (threads, mut last_deal) = (rayon::current_num_threads(), hand.cards().held.len());
        loop {
            // Asking early hides the time that the answer takes. Asking earlier would hoard the last items.
            let (reserve, dealt_at) = (threads.max(last_deal / 4), Instant::now());
            while hand.cards().held.len() >= reserve && !failed.load(Ordering::Relaxed) {
                doze(dealt_at);
            }
            self.transport.send_note(0, [failed.load(Ordering::Relaxed).into(), threads as u64]);
            let asked_at = Instant::now();
            let dealt = loop {
                match self.transport.poll_note() {
                    Some((_, [start, end])) => break start as usize..end as usize,
                    None => doze(asked_at),
                }
            };
            hand.add(dealt.clone(), !dealt.is_empty());
            if dealt.is_empty() {
                return;
            }
            last_deal = dealt.len();
        }
    }
}

/// Raises its flag when dropped.
struct Alarm<'a>(Option<&'a AtomicBool>);

impl Drop for Alarm<'_> {
    fn drop(&mut self) {
        if let Some(flag) = self.0 {
            flag.store(true, Ordering::Relaxed);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_item_has_one_card() {
        for (len, in_deck) in (0..40).flat_map(|len| (0..=len / 4).map(move |in_deck| (len, in_deck))) {
            let mut items: Vec<usize> = (0..len).map(|card| item_of(card, &(len - in_deck..len))).collect();
            items.sort_unstable();
            assert!(items.into_iter().eq(0..len), "{in_deck} of {len}");
        }
    }
}
