//! What stands in for `mpi.rs` in a build without MPI, where every team is one rank.

use super::traffic::Traffic;
use crate::error::{Result, bad_input};

pub(super) enum World {}

impl World {
    pub fn start() -> Result<Self> {
        Err(bad_input!(
            "a launcher started several tasks, but this mdmine was built without MPI, so each would run the \
             whole job. Start one task with --threads, or build mdmine with its default features"
        ))
    }

    pub fn rank_and_size(&self) -> (usize, usize) {
        match *self {}
    }

    pub fn is_open_mpi() -> bool {
        false
    }
}

pub(super) struct Transport {
    pub traffic: Traffic,
}

/// Collective calls are what they are for one rank, which has nobody to send to.
impl Transport {
    pub fn new() -> Self {
        Self { traffic: Traffic::default() }
    }

    pub fn least(&self, value: i64) -> i64 {
        value
    }

    pub fn broadcast(&self, _from: usize, _bytes: &mut Vec<u8>) {}

    pub fn all_gather(&self, mine: &[u8]) -> Vec<Vec<u8>> {
        vec![mine.into()]
    }

    pub fn sum(&self, _counts: &mut [u64]) {}

    pub fn send(&self, to: usize, _bytes: &[u8]) {
        unreachable!("there is no rank {to}")
    }

    pub fn receive(&self, from: usize) -> Vec<u8> {
        unreachable!("there is no rank {from}")
    }

    pub fn send_note(&self, to: usize, _note: [u64; 2]) {
        unreachable!("there is no rank {to}")
    }

    pub fn poll_note(&self) -> Option<(usize, [u64; 2])> {
        None
    }
}
