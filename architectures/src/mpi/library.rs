//! The calls into the MPI library. Batches are byte strings, which arrive in order for each pair of ranks. MPI counts
//! in 31 bits, so a long string goes in pieces.

use std::cell::{Cell, RefCell};
use std::sync::atomic::{AtomicBool, Ordering};

use mpi::datatype::PartitionMut;
use mpi::environment::{self, Universe};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, MatchedReceiveVec, Source};

use super::launcher;
use super::ranks::Library;

/// The most bytes that one call is given.
const PIECE: usize = 1 << 30;

/// The tag of a batch's last piece.
const LAST: i32 = 0;
/// The tag of a piece that more of its batch follows.
const MORE: i32 = 1;

/// Whether some thread has a [`World`]. The library is asked to serve only one thread.
static IN_USE: AtomicBool = AtomicBool::new(false);

struct World {
    /// A communicator of our own, so that the messages of a program that uses MPI itself never meet ours.
    world: SimpleCommunicator,
    piece: Cell<usize>,
    /// By rank, the pieces that have come of a batch that is not yet whole.
    partial: RefCell<Vec<Vec<u8>>>,
    /// Dropping the universe finalises MPI. There is none if the program initialised MPI, and so must finalise it.
    universe: Option<Universe>,
}

pub(super) fn initialise() -> Result<Box<dyn Library>, String> {
    if environment::is_finalized() {
        return Err("MPI has been finalised in this process, and cannot be started again".into());
    } else if IN_USE.swap(true, Ordering::AcqRel) {
        return Err("another thread of this process is using MPI; make all runs on MPI from one thread".into());
    }
    let universe = mpi::initialize_with_threading(mpi::Threading::Funneled).map(|(universe, _)| universe);
    let world = SimpleCommunicator::world().duplicate();
    let partial = RefCell::new(vec![Vec::new(); world.size() as usize]);
    let world = World { world, piece: Cell::new(PIECE), partial, universe };
    if let Some(evidence) = launcher::evidence_of_peers().filter(|_| world.size() == 1) {
        let version = environment::library_version().unwrap_or_default();
        let name = version.split(['\n', ',', '\0']).next().unwrap_or_default().split_whitespace().collect::<Vec<_>>();
        return Err(format!(
            "the launcher has started several processes ({evidence}), but MPI finds this one alone, so each would run \
             the whole model and write the same files. Use the mpiexec that belongs to this build's library ({}), or \
             give srun the --mpi= option that the library needs",
            name.join(" ")
        ));
    }
    Ok(Box::new(world))
}

impl Drop for World {
    fn drop(&mut self) {
        // A program may have finalised MPI before this thread ends, and then a communicator must not be freed.
        if environment::is_finalized() {
            std::mem::forget(std::mem::replace(&mut self.world, SimpleCommunicator::world()));
        }
        IN_USE.store(false, Ordering::Release);
    }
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
            let mut requests = Vec::with_capacity(batches.len());
            for (to, bytes) in batches {
                let (to, mut rest) = (self.world.process_at_rank(*to as i32), &bytes[..]);
                while rest.len() > self.piece.get() {
                    let (piece, after) = rest.split_at(self.piece.get());
                    requests.push(to.immediate_send_with_tag(scope, piece, MORE));
                    rest = after;
                }
                requests.push(to.immediate_send_with_tag(scope, rest, LAST));
            }
            for mut request in requests {
                while let Err(unfinished) = request.test() {
                    request = unfinished;
                    waiting();
                }
            }
        });
    }

    fn receive(&self) -> Option<Vec<u8>> {
        loop {
            let (mut piece, status) = self.world.any_process().immediate_matched_probe()?.matched_receive_vec::<u8>();
            let batch = &mut self.partial.borrow_mut()[status.source_rank() as usize];
            if batch.is_empty() {
                *batch = piece;
            } else {
                batch.append(&mut piece);
            }
            if status.tag() == LAST {
                return Some(std::mem::take(batch));
            }
        }
    }

    fn all_gather(&self, own: &[u8]) -> Vec<Vec<u8>> {
        let mut lengths = vec![0u64; self.size()];
        self.world.all_gather_into(&(own.len() as u64), &mut lengths[..]);
        let mut all = vec![Vec::new(); self.size()];
        let piece = (self.piece.get() / self.size()).max(1) as u64;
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

    fn set_piece(&self, bytes: usize) {
        self.piece.set(bytes.clamp(1, PIECE));
    }

    fn is_ours(&self) -> bool {
        self.universe.is_some()
    }

    fn abort(&self) -> ! {
        self.world.abort(101)
    }
}
