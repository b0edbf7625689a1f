//! Dynamic balancing. Rank 0's main thread deals items to whichever rank's threads have run out.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::{Message, Team};
use crate::error::Result;

/// How long a main thread sleeps between looks at its mail. Shorter sleeps cost the workers CPU time.
const POLL: Duration = Duration::from_micros(500);

#[derive(Default)]
struct Cards {
    items: VecDeque<usize>,
    /// No more will be dealt.
    closed: bool,
}

/// The items that one rank holds and its threads have not begun.
#[derive(Default)]
struct Hand {
    cards: Mutex<Cards>,
    dealt: Condvar,
}

impl Hand {
    fn cards(&self) -> MutexGuard<'_, Cards> {
        self.cards.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn add(&self, items: Range<usize>, closed: bool) {
        let mut cards = self.cards();
        cards.items.extend(items);
        cards.closed = closed;
        self.dealt.notify_all();
    }

    fn take(&self) -> Option<usize> {
        let waiting = self.dealt.wait_while(self.cards(), |cards| cards.items.is_empty() && !cards.closed);
        waiting.unwrap_or_else(PoisonError::into_inner).items.pop_front()
    }
}

impl Team {
    /// Collective. Like [`Team::map`], for items of very uneven cost. Put the costly ones first if you can.
    pub fn map_balanced<T: Message>(
        &self,
        items: Range<usize>,
        work: impl Fn(usize) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        self.agree(Ok(()))?;
        let (hand, failed) = (Hand::default(), AtomicBool::new(false));
        let finished = Mutex::new(Vec::new());
        let play = || {
            while let Some(item) = hand.take().filter(|_| !failed.load(Ordering::Relaxed)) {
                // Until the item succeeds, so that a panic also stops the dealing.
                let mut alarm = Alarm(Some(&failed));
                let outcome = work(item);
                alarm.0.take_if(|_| outcome.is_ok());
                finished.lock().unwrap_or_else(PoisonError::into_inner).push((item, outcome));
            }
        };
        rayon::in_place_scope(|scope| {
            (0..rayon::current_num_threads()).for_each(|_| scope.spawn(|_| play()));
            match (self.size(), self.rank()) {
                (1, _) => hand.add(items.clone(), true),
                (_, 0) => self.transport.timed(|| self.deal(items.clone(), &hand, &failed)),
                _ => self.transport.timed(|| self.ask(&hand, &failed)),
            }
        });
        let mut finished = finished.into_inner().unwrap_or_else(PoisonError::into_inner);
        finished.sort_by_key(|&(item, _)| item);
        let mine: Result<Vec<(usize, T)>> =
            finished.into_iter().map(|(item, value)| Ok((item, value?))).collect();
        let mut all = self.concat(mine?)?;
        all.sort_by_key(|&(item, _)| item);
        Ok(all.into_iter().map(|(_, value)| value).collect())
    }

    fn deal(&self, mut deck: Range<usize>, hand: &Hand, failed: &AtomicBool) {
        let threads = rayon::current_num_threads();
        let first_deal = deck.len().div_ceil(32 * self.size());
        // Deals shrink towards the end, so that the ranks finish together.
        let draw = |deck: &mut Range<usize>| {
            let len = deck.len().div_ceil(8 * self.size()).min(first_deal).max(threads).min(deck.len());
            deck.start += len;
            deck.start - len..deck.start
        };
        let mut asking = self.size() - 1;
        loop {
            if failed.load(Ordering::Relaxed) {
                deck.start = deck.end;
            }
            if deck.is_empty() || hand.cards().items.len() < threads.max(deck.len() / 64 / self.size()) {
                hand.add(draw(&mut deck), deck.is_empty());
            }
            if asking == 0 && deck.is_empty() {
                return hand.add(0..0, true);
            }
            let Some((rank, [has_failed, _])) = self.transport.poll_note() else {
                std::thread::sleep(POLL);
                continue;
            };
            if has_failed != 0 {
                deck.start = deck.end;
            }
            let dealt = draw(&mut deck);
            asking -= usize::from(dealt.is_empty());
            self.transport.send_note(rank, [dealt.start as u64, dealt.end as u64]);
        }
    }

    fn ask(&self, hand: &Hand, failed: &AtomicBool) {
        // Asking before the hand is empty hides the time that the answer takes.
        let mut reserve = rayon::current_num_threads();
        loop {
            while hand.cards().items.len() >= reserve && !failed.load(Ordering::Relaxed) {
                std::thread::sleep(POLL);
            }
            self.transport.send_note(0, [failed.load(Ordering::Relaxed).into(), 0]);
            let dealt = loop {
                match self.transport.poll_note() {
                    Some((_, [start, end])) => break start as usize..end as usize,
                    None => std::thread::sleep(POLL),
                }
            };
            hand.add(dealt.clone(), dealt.is_empty());
            if dealt.is_empty() {
                return;
            }
            reserve = rayon::current_num_threads().max(dealt.len() / 2);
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
