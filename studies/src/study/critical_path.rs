//! How much parallelism a run has, worked out from its sequential trace.

use std::collections::HashMap;
use std::sync::Arc;

use devs_core::Time;
use devs_core::event::OUTSIDE;
use devs_core::kernel::Kind;
use devs_core::shape::PORT_BITS;
use devs_core::structure::Structure;
use devs_core::trace::{Interest, Observer, What};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Parallelism {
    /// The longest chain of transitions in which each depends on the one before. A transition depends on its
    /// component's previous transition, and on those that made the values that it receives.
    pub critical_path: u64,
    /// How many distinct times have a transition. Preiss's average parallelism is transitions per instant.
    pub instants: u64,
}

#[derive(Clone, Copy, Default)]
struct Chain {
    /// The length of the longest chain that ends at the component's last transition.
    own: u64,
    /// The length of the longest chain that ends at a value sent to the component.
    heard: u64,
    /// The number of the component's latest post or output.
    sent: u64,
}

pub(super) struct Analysis<'a> {
    structure: Arc<Structure>,
    chains: Vec<Chain>,
    /// The chain behind each post that has not left yet, by its sender and number.
    posts: HashMap<(u32, u64), u64>,
    last_time: Option<Time>,
    found: &'a mut Parallelism,
}

impl<'a> Analysis<'a> {
    pub fn new(structure: &Arc<Structure>, found: &'a mut Parallelism) -> Analysis<'a> {
        let chains = vec![Chain::default(); structure.components.len()];
        Analysis { structure: structure.clone(), chains, posts: HashMap::new(), last_time: None, found }
    }
}

impl Observer for Analysis<'_> {
    fn interest(&self) -> Interest {
        Interest { emissions: true, transitions: true, ..Interest::default() }
    }

    fn record(&mut self, time: Time, what: &What) -> std::io::Result<()> {
        match *what {
            What::Emission(ref event) if event.sender != OUTSIDE => {
                let (sender, number) = (&mut self.chains[event.sender as usize], event.order >> PORT_BITS);
                sender.sent = sender.sent.max(number);
                let behind = self.posts.remove(&(event.sender, number)).unwrap_or(sender.own);
                self.structure.routes.follow(event, |target| {
                    self.chains
                        .get_mut(target.component as usize)
                        .into_iter()
                        .for_each(|chain| chain.heard = chain.heard.max(behind));
                });
            }
            What::Transition { component, kind, sent, .. } => {
                let chain = &mut self.chains[component as usize];
                if kind != Kind::Start {
                    chain.own = chain.own.max(chain.heard) + 1;
                    self.found.critical_path = self.found.critical_path.max(chain.own);
                    self.found.instants += u64::from(self.last_time.replace(time) != Some(time));
                }
                self.posts.extend((chain.sent + 1..=sent).map(|number| ((component, number), chain.own)));
                chain.sent = sent;
            }
            _ => {}
        }
        Ok(())
    }

    fn finish(&mut self, _: Time) -> std::io::Result<()> {
        Ok(())
    }
}
