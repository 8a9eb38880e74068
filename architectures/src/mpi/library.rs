//! The calls into the MPI library. Batches are byte strings on one tag, so they arrive in order for each pair.

use mpi::datatype::PartitionMut;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, MatchedReceiveVec, Source};

use super::ranks::Library;

struct World {
    world: SimpleCommunicator,
    /// Dropping the universe finalises MPI.
    _universe: Universe,
}

pub(super) fn initialise() -> Result<Box<dyn Library>, String> {
    let (universe, _) = mpi::initialize_with_threading(mpi::Threading::Funneled)
        .ok_or("MPI has already been started, by another thread or library")?;
    Ok(Box::new(World { world: universe.world(), _universe: universe }))
}

impl Library for World {
    fn rank(&self) -> usize {
        self.world.rank() as usize
    }

    fn size(&self) -> usize {
        self.world.size() as usize
    }

    fn send(&self, batches: &[(usize, Vec<u8>)], waiting: &mut dyn FnMut()) {
        mpi::request::scope(|scope| {
            let requests: Vec<_> = batches
                .iter()
                .map(|(to, bytes)| self.world.process_at_rank(*to as i32).immediate_send(scope, &bytes[..]))
                .collect();
            for mut request in requests {
                while let Err(unfinished) = request.test() {
                    request = unfinished;
                    waiting();
                }
            }
        });
    }

    fn receive(&self) -> Option<Vec<u8>> {
        self.world.any_process().immediate_matched_probe().map(|message| message.matched_receive_vec().0)
    }

    fn all_gather(&self, own: &[u8]) -> Vec<Vec<u8>> {
        let mut lengths = vec![0u64; self.size()];
        self.world.all_gather_into(&(own.len() as u64), &mut lengths[..]);
        let mut all = vec![Vec::new(); self.size()];
        // MPI counts in 31 bits, so long strings go in pieces.
        let piece = (1 << 30) / self.size() as u64;
        for start in (0..lengths.iter().copied().max().unwrap_or(0)).step_by(piece as usize) {
            let counts: Vec<i32> =
                lengths.iter().map(|length| length.saturating_sub(start).min(piece) as i32).collect();
            let offsets: Vec<i32> =
                counts.iter().scan(0, |sum, count| Some(std::mem::replace(sum, *sum + count))).collect();
            let mut bytes = vec![0u8; counts.iter().sum::<i32>() as usize];
            let mine = &own[own.len().min(start as usize)..][..counts[self.rank()] as usize];
            self.world
                .all_gather_varcount_into(mine, &mut PartitionMut::new(&mut bytes[..], &counts[..], &offsets[..]));
            for ((whole, offset), count) in all.iter_mut().zip(offsets).zip(counts) {
                whole.extend_from_slice(&bytes[offset as usize..][..count as usize]);
            }
        }
        all
    }

    fn abort(&self) -> ! {
        self.world.abort(101)
    }
}
