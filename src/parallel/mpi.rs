//! Bytes between ranks. Waiting ranks sleep, and messages travel in pieces because MPI counts are 32-bit.

use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use mpi::Threading;
use mpi::collective::SystemOperation;
use mpi::datatype::PartitionMut;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Root, Source};

use super::traffic::Traffic;
use crate::error::{Result, failure};

const LARGEST_PIECE: usize = 1 << 30;
const DATA_TAG: i32 = 0;
const NOTE_TAG: i32 = 1;

/// Sleeps a little longer each time. A spinning rank would take its core from one that has work.
struct Backoff(Instant);

impl Backoff {
    fn new() -> Self {
        Self(Instant::now())
    }

    fn wait(&self) {
        let waited = self.0.elapsed();
        if waited < Duration::from_micros(200) {
            std::thread::yield_now();
        } else {
            std::thread::sleep((waited / 32).min(Duration::from_micros(500)));
        }
    }
}

/// Holds MPI open until it is dropped.
pub(super) struct World(Universe);

impl World {
    pub fn start() -> Result<Self> {
        let started = mpi::initialize_with_threading(Threading::Funneled);
        started
            .map(|(universe, _)| Self(universe))
            .ok_or_else(|| failure!("MPI was already started in this process"))
    }

    pub fn rank_and_size(&self) -> (usize, usize) {
        (self.0.world().rank() as usize, self.0.world().size() as usize)
    }

    pub fn is_open_mpi() -> bool {
        mpi::environment::library_version().is_ok_and(|version| version.starts_with("Open MPI"))
    }
}

pub(super) struct Transport {
    piece: usize,
    pub traffic: Traffic,
}

fn world() -> SimpleCommunicator {
    SimpleCommunicator::world()
}

impl Transport {
    pub fn new() -> Self {
        let asked = std::env::var("MDMINE_MESSAGE_BYTES").ok().and_then(|text| text.parse::<usize>().ok());
        Self { piece: asked.unwrap_or(LARGEST_PIECE).clamp(8, LARGEST_PIECE), traffic: Traffic::default() }
    }

    fn book(&self, bytes: usize) {
        self.traffic.bytes.fetch_add(bytes as u64, Ordering::Relaxed);
        self.traffic.pieces.fetch_add(1, Ordering::Relaxed);
    }

    /// The least of all ranks' values. They are signed, because MPICH 4.0 compares unsigned ones as if they were.
    pub fn least(&self, value: i64) -> i64 {
        let mut least = 0i64;
        self.traffic.timed(|| {
            mpi::request::scope(|scope| {
                let mut request =
                    world().immediate_all_reduce_into(scope, &value, &mut least, SystemOperation::min());
                let backoff = Backoff::new();
                while let Err(pending) = request.test() {
                    request = pending;
                    backoff.wait();
                }
            });
        });
        least
    }

    pub fn broadcast(&self, from: usize, bytes: &mut Vec<u8>) {
        self.traffic.timed(|| {
            let world = world();
            let sender = world.process_at_rank(from as i32);
            let mut len = bytes.len() as u64;
            sender.broadcast_into(&mut len);
            bytes.resize(len as usize, 0);
            for piece in bytes.chunks_mut(self.piece) {
                sender.broadcast_into(piece);
                if world.rank() as usize == from {
                    self.book(piece.len());
                }
            }
        });
    }

    pub fn all_gather(&self, mine: &[u8]) -> Vec<Vec<u8>> {
        self.traffic.timed(|| {
            let world = world();
            let mut lens = vec![0u64; world.size() as usize];
            world.all_gather_into(&(mine.len() as u64), &mut lens[..]);
            // The offsets of a gather are 32-bit too, so all ranks' parts together make one piece.
            let part = (self.piece.min(16 << 20) / lens.len()).max(1);
            let longest = lens.iter().copied().max().unwrap_or(0) as usize;
            let mut gathered: Vec<Vec<u8>> =
                lens.iter().map(|&len| Vec::with_capacity(len as usize)).collect();
            let mut piece = Vec::new();
            for start in (0..longest).step_by(part) {
                let counts: Vec<i32> =
                    lens.iter().map(|&len| (len as usize).saturating_sub(start).min(part) as i32).collect();
                let offsets: Vec<i32> =
                    counts.iter().scan(0, |end, count| Some(std::mem::replace(end, *end + count))).collect();
                piece.resize(counts.iter().sum::<i32>() as usize, 0u8);
                let sent = &mine[start.min(mine.len())..(start + part).min(mine.len())];
                world.all_gather_varcount_into(
                    sent,
                    &mut PartitionMut::new(&mut piece[..], &counts[..], &offsets[..]),
                );
                self.book(sent.len());
                for ((bytes, &offset), &count) in gathered.iter_mut().zip(&offsets).zip(&counts) {
                    bytes.extend_from_slice(&piece[offset as usize..(offset + count) as usize]);
                }
            }
            gathered
        })
    }

    pub fn sum(&self, counts: &mut [u64]) {
        self.traffic.timed(|| {
            for piece in counts.chunks_mut(self.piece.min(16 << 20) / 8) {
                let mine = piece.to_vec();
                world().all_reduce_into(&mine[..], piece, SystemOperation::sum());
                self.book(8 * piece.len());
            }
        });
    }

    pub fn send(&self, to: usize, bytes: &[u8]) {
        self.traffic.timed(|| {
            let world = world();
            let receiver = world.process_at_rank(to as i32);
            receiver.send_with_tag(&(bytes.len() as u64), DATA_TAG);
            for piece in bytes.chunks(self.piece) {
                receiver.send_with_tag(piece, DATA_TAG);
                self.book(piece.len());
            }
        });
    }

    pub fn receive(&self, from: usize) -> Vec<u8> {
        self.traffic.timed(|| {
            let world = world();
            let sender = world.process_at_rank(from as i32);
            let backoff = Backoff::new();
            while sender.immediate_probe_with_tag(DATA_TAG).is_none() {
                backoff.wait();
            }
            let (len, _) = sender.receive_with_tag::<u64>(DATA_TAG);
            let mut bytes = vec![0u8; len as usize];
            for piece in bytes.chunks_mut(self.piece) {
                sender.receive_into_with_tag(piece, DATA_TAG);
            }
            bytes
        })
    }

    /// Sends a short note that the receiver picks up with [`Self::poll_note`].
    pub fn send_note(&self, to: usize, note: [u64; 2]) {
        world().process_at_rank(to as i32).send_with_tag(&note[..], NOTE_TAG);
        self.book(size_of_val(&note));
    }

    /// A note from any rank, with its sender, if one has arrived.
    pub fn poll_note(&self) -> Option<(usize, [u64; 2])> {
        let world = world();
        let sender = world.any_process().immediate_probe_with_tag(NOTE_TAG)?.source_rank();
        let mut note = [0u64; 2];
        world.process_at_rank(sender).receive_into_with_tag(&mut note[..], NOTE_TAG);
        Some((sender as usize, note))
    }
}
