//! Finalising a finished coupled model: its children are put in numbering order and its couplings are sorted. Most
//! large models repeat their parts, so equal lists are kept once.
//! Without that sharing, DEVStone LI with a million components takes 17% more memory.

use std::hash::Hash;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::coupled::{Coupled, Member};
use crate::structure::{End, FAN};

/// A longer list is seldom repeated, and not worth hashing.
const LONGEST_SHARED: usize = 1 << 14;

#[derive(Clone)]
pub(crate) struct Finalised {
    pub members: Arc<Vec<Member>>,
    pub couplings: Arc<Vec<(End, End)>>,
}

/// Finalises coupled models, and remembers their lists so that equal ones are shared.
#[derive(Default)]
pub struct Finaliser {
    members: FxHashSet<Arc<Vec<Member>>>,
    couplings: FxHashSet<Arc<Vec<(End, End)>>>,
}

fn shared<T: Hash + Eq>(known: &mut FxHashSet<Arc<Vec<T>>>, mut list: Vec<T>) -> Arc<Vec<T>> {
    list.shrink_to_fit();
    let list = Arc::new(list);
    if list.len() > LONGEST_SHARED {
        return list;
    }
    known.get(&list).cloned().unwrap_or_else(|| {
        known.insert(list.clone());
        list
    })
}

impl Finaliser {
    /// Finalises `model`. Nothing may be added to it afterwards.
    pub fn finalise(&mut self, model: &mut Coupled) {
        if model.finalised.is_some() || model.mistake.is_some() {
            return;
        }
        match apply_select(model) {
            Ok(members) => {
                let mut couplings = std::mem::take(&mut model.couplings);
                couplings.sort_by_key(|coupling| coupling.0);
                let (members, couplings) = (shared(&mut self.members, members), shared(&mut self.couplings, couplings));
                model.finalised = Some(Finalised { members, couplings });
            }
            Err(mistake) => model.mistake = Some(mistake),
        }
    }
}

/// Takes the children out in numbering order, and renumbers the couplings to match.
fn apply_select(source: &mut Coupled) -> Result<Vec<Member>, String> {
    if source.selected.is_empty() {
        return Ok(std::mem::take(&mut source.members));
    }
    let mut places = vec![u32::MAX; source.members.len()];
    for (place, &position) in (0..).zip(&source.selected) {
        if std::mem::replace(&mut places[position as usize], place) != u32::MAX {
            return Err(format!("`{}` is selected twice", source.child_name(position)));
        }
    }
    let unselected = places.iter_mut().filter(|place| **place == u32::MAX);
    unselected.zip(source.selected.len() as u32..).for_each(|(place, next)| *place = next);
    let ends = source.couplings.iter_mut().flat_map(|(from, to)| [from, to]);
    let ends = ends.chain(source.fans.iter_mut().flatten().map(|member| &mut member.1));
    ends.filter(|end| end.child < FAN).for_each(|End { child, .. }| *child = places[*child as usize]);
    let mut members: Vec<_> = places.into_iter().zip(std::mem::take(&mut source.members)).collect();
    members.sort_unstable_by_key(|member| member.0);
    Ok(members.into_iter().map(|member| member.1).collect())
}
