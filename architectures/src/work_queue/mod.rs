//! Reed's dynamic node assignment: nodes have no fixed processor, and idle processors take them from one shared work
//! queue. This is a way of scheduling and not of carrying messages, so it has its own two loops and no `Machine`.

mod emulated;
mod live;

use devs_node::{NodeId, Status};
pub(crate) use emulated::emulate;
pub(crate) use live::run_live;

/// The most turns of its own work that a node has before it goes back on the queue.
const QUANTUM: usize = 64;

/// Runs a node that has been taken off the queue: it receives all its messages, and then works for up to a quantum.
/// `take_turn` gives the node one turn, with or without a message, and returns its new status. Returns the last status.
fn dispatch<M>(
    mut status: Status,
    inbox: &mut Vec<(NodeId, M)>,
    mut take_turn: impl FnMut(Option<(NodeId, M)>) -> Status,
) -> Status {
    let (mut messages, mut left) = (inbox.drain(..), QUANTUM);
    while status != Status::Finished {
        let message = messages.next();
        if message.is_none() {
            if status == Status::Waiting || left == 0 {
                break;
            }
            left -= 1;
        }
        status = take_turn(message);
    }
    status
}
