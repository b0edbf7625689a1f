//! Dynamic load balancing. Three items in four are assigned round-robin without a word; every fourth lies in a
//! pool on rank 0, from which its own threads draw one at a time and its main thread serves the other ranks.
//! A ticket is an item's place in that order.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::{Message, Team};
use crate::error::Result;

/// A main thread's sleep between looks at its mail. It grows with the quiet, as each look costs the workers time.
fn back_off(quiet_since: Instant) {
    let sleep = (quiet_since.elapsed() / 8).clamp(Duration::from_micros(100), Duration::from_millis(2));
    std::thread::sleep(sleep);
}

/// The pool is the last tickets. It stands for items from all over, because costs often rise or fall along them.
fn item_of(ticket: usize, pool: &Range<usize>) -> usize {
    if ticket < pool.start { ticket + pool.len().min(ticket / 3) } else { 4 * (ticket - pool.start) + 3 }
}

struct Tickets {
    /// What this rank holds and its threads have not begun.
    held: VecDeque<usize>,
    /// Empty except on rank 0.
    pool: Range<usize>,
    /// Whether this rank may still be granted more.
    is_asking: bool,
}

struct WorkQueue {
    tickets: Mutex<Tickets>,
    granted: Condvar,
}

impl WorkQueue {
    fn tickets(&self) -> MutexGuard<'_, Tickets> {
        self.tickets.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn add(&self, items: Range<usize>, is_asking: bool) {
        let mut tickets = self.tickets();
        tickets.held.extend(items);
        tickets.is_asking = is_asking;
        self.granted.notify_all();
    }

    fn take(&self) -> Option<usize> {
        let waiting =
            self.granted.wait_while(self.tickets(), |tickets| tickets.held.is_empty() && tickets.is_asking);
        let mut tickets = waiting.unwrap_or_else(PoisonError::into_inner);
        tickets.held.pop_front().or_else(|| tickets.pool.next())
    }
}

impl Team {
    /// Collective. Like [`Team::map`], for items of very uneven cost.
    pub fn map_balanced<T: Message>(
        &self,
        items: Range<usize>,
        work: impl Fn(usize) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        self.in_order(self.map_on_demand(items, work)?)
    }

    /// Collective. The items that fell to this rank, ascending, with their results. Which they are depends on the clock.
    pub fn map_on_demand<T: Send>(
        &self,
        items: Range<usize>,
        work: impl Fn(usize) -> Result<T> + Sync,
    ) -> Result<Vec<(usize, T)>> {
        self.agree(Ok(()))?;
        let in_pool = (items.len() / 4).min(items.len().saturating_sub(self.size()));
        let pool = items.len() - in_pool..items.len();
        let tickets = Tickets {
            held: (0..pool.start).skip(self.rank()).step_by(self.size()).collect(),
            pool: if self.is_root() { pool.clone() } else { 0..0 },
            is_asking: !self.is_root() && !pool.is_empty(),
        };
        let (queue, failed) =
            (WorkQueue { tickets: Mutex::new(tickets), granted: Condvar::new() }, AtomicBool::new(false));
        let finished = Mutex::new(Vec::new());
        let work_off = || {
            while let Some(ticket) = queue.take().filter(|_| !failed.load(Ordering::Relaxed)) {
                let item = items.start + item_of(ticket, &pool);
                // Until the item succeeds, so that a panic also stops the grants.
                let mut guard = FailureGuard(Some(&failed));
                let outcome = work(item);
                guard.0.take_if(|_| outcome.is_ok());
                finished.lock().unwrap_or_else(PoisonError::into_inner).push((item, outcome));
            }
        };
        rayon::in_place_scope(|scope| {
            (0..rayon::current_num_threads()).for_each(|_| scope.spawn(|_| work_off()));
            if self.size() > 1 && !pool.is_empty() {
                self.transport.traffic.timed(|| {
                    if self.is_root() { self.serve(&queue, &failed) } else { self.ask(&queue, &failed) }
                });
            }
        });
        let mut finished = finished.into_inner().unwrap_or_else(PoisonError::into_inner);
        finished.sort_by_key(|&(item, _)| item);
        finished.into_iter().map(|(item, value)| Ok((item, value?))).collect()
    }

    /// Answers the other ranks until each has been told that the pool is empty.
    fn serve(&self, queue: &WorkQueue, failed: &AtomicBool) {
        let (mut asking, mut last_note) = (self.size() - 1, Instant::now());
        while asking > 0 {
            let Some((rank, [has_failed, threads])) = self.transport.poll_note() else {
                back_off(last_note);
                continue;
            };
            last_note = Instant::now();
            let granted = {
                let pool = &mut queue.tickets().pool;
                if has_failed != 0 || failed.load(Ordering::Relaxed) {
                    pool.start = pool.end;
                }
                // Grants shrink with the pool, so that there are few of them and the ranks finish together.
                let len = pool.len().div_ceil(2 * self.size()).max(threads as usize).min(pool.len());
                pool.start += len;
                [pool.start - len, pool.start].map(|end| end as u64)
            };
            asking -= usize::from(granted[0] == granted[1]);
            self.transport.send_note(rank, granted);
        }
    }

    fn ask(&self, queue: &WorkQueue, failed: &AtomicBool) {
        let (threads, mut last_grant) = (rayon::current_num_threads(), queue.tickets().held.len());
        loop {
            // Asking early hides the time that the answer takes. Asking earlier would hoard the last items.
            let (reserve, granted_at) = (threads.max(last_grant / 4), Instant::now());
            while queue.tickets().held.len() >= reserve && !failed.load(Ordering::Relaxed) {
                back_off(granted_at);
            }
            self.transport.send_note(0, [failed.load(Ordering::Relaxed).into(), threads as u64]);
            let asked_at = Instant::now();
            let granted = loop {
                match self.transport.poll_note() {
                    Some((_, [start, end])) => break start as usize..end as usize,
                    None => back_off(asked_at),
                }
            };
            queue.add(granted.clone(), !granted.is_empty());
            if granted.is_empty() {
                return;
            }
            last_grant = granted.len();
        }
    }
}

/// Raises its flag when dropped.
struct FailureGuard<'a>(Option<&'a AtomicBool>);

impl Drop for FailureGuard<'_> {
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
    fn every_item_has_one_ticket() {
        for (len, in_pool) in (0..40).flat_map(|len| (0..=len / 4).map(move |in_pool| (len, in_pool))) {
            let mut items: Vec<usize> =
                (0..len).map(|ticket| item_of(ticket, &(len - in_pool..len))).collect();
            items.sort_unstable();
            assert!(items.into_iter().eq(0..len), "{in_pool} of {len}");
        }
    }
}
