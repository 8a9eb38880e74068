//! The middle of a long [`Deque`](super::Deque): a B-tree indexed by position, whose nodes are shared between copies.
//!
//! A change copies only the shared nodes on its path (Driscoll, Sarnak, Sleator and Tarjan's path copying). A node
//! splits when it is too wide and goes when it is empty; thin nodes are not merged, which keeps the height
//! logarithmic in the number of insertions.

use std::sync::Arc;

const BITS: u32 = 4;
/// The most items in a leaf, and the most children of a branch.
pub(super) const WIDTH: usize = 1 << BITS;

#[derive(Clone)]
pub(super) struct Tree<T> {
    root: Node<T>,
    /// The levels of branches above the leaves.
    height: u32,
}

#[derive(Clone)]
enum Node<T> {
    Leaf(Arc<Vec<T>>),
    Branch(Arc<Vec<Child<T>>>),
}

#[derive(Clone)]
struct Child<T> {
    /// How many items this child and those before it hold.
    end: usize,
    node: Node<T>,
}

/// The child that holds item `index`, or else the last, and the item's index in that child. `height` is the children's.
#[inline]
fn find<T>(children: &[Child<T>], index: usize, height: u32) -> (usize, usize) {
    // The search starts where the item would be if every node were full, as most are.
    let last = children.len() - 1;
    let mut at = (index >> (BITS * (height + 1))).min(last);
    while at < last && children[at].end <= index {
        at += 1;
    }
    (at, index - if at == 0 { 0 } else { children[at - 1].end })
}

impl<T> Tree<T> {
    pub fn new() -> Tree<T> {
        Tree { root: Node::Leaf(Arc::default()), height: 0 }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.root.len()
    }

    /// The items from `index` to the end of its leaf.
    #[inline]
    pub fn run(&self, mut index: usize) -> &[T] {
        let (mut node, mut height) = (&self.root, self.height);
        loop {
            match node {
                Node::Leaf(items) => return &items[index..],
                Node::Branch(children) => {
                    height -= 1;
                    let (at, inner) = find(children, index, height);
                    (node, index) = (&children[at].node, inner);
                }
            }
        }
    }
}

impl<T: Clone> Tree<T> {
    pub fn item_mut(&mut self, mut index: usize) -> &mut T {
        let (mut node, mut height) = (&mut self.root, self.height);
        loop {
            match node {
                Node::Leaf(items) => return &mut Arc::make_mut(items)[index],
                Node::Branch(children) => {
                    height -= 1;
                    let (at, inner) = find(children, index, height);
                    (node, index) = (&mut Arc::make_mut(children)[at].node, inner);
                }
            }
        }
    }

    /// Lets `change` work on the leaf that holds item `index`, or on the last leaf if `index` is the tree's length.
    /// `change` is given the index in the leaf. It may take any items out, or add up to [`WIDTH`].
    pub fn edit<R>(&mut self, index: usize, change: impl FnOnce(&mut Vec<T>, usize) -> R) -> R {
        let (result, sibling) = self.root.edit(index, self.height, change);
        if let Some(node) = sibling {
            let first = Child { end: self.root.len(), node: self.root.clone() };
            let second = Child { end: first.end + node.len(), node };
            (self.root, self.height) = (Node::Branch(Arc::new(vec![first, second])), self.height + 1);
        }
        // A root has at least two children, so one edit never empties a branch at the root.
        while let Node::Branch(children) = &self.root
            && let [only] = &children[..]
        {
            (self.root, self.height) = (only.node.clone(), self.height - 1);
        }
        result
    }
}

impl<T> Node<T> {
    #[inline]
    fn len(&self) -> usize {
        match self {
            Node::Leaf(items) => items.len(),
            Node::Branch(children) => children.last().map_or(0, |child| child.end),
        }
    }
}

impl<T: Clone> Node<T> {
    /// Does a [`Tree::edit`] under this node. If that makes the node too wide, its right part is split off and returned.
    fn edit<R>(
        &mut self,
        index: usize,
        height: u32,
        change: impl FnOnce(&mut Vec<T>, usize) -> R,
    ) -> (R, Option<Node<T>>) {
        let length = self.len();
        // Growth at either end leaves full nodes behind it.
        let cut = |width: usize| match index {
            _ if width <= WIDTH => None,
            0 => Some(width - WIDTH),
            _ if index == length => Some(WIDTH),
            _ => Some(width / 2),
        };
        match self {
            Node::Leaf(items) => {
                let items = Arc::make_mut(items);
                let result = change(items, index);
                (result, cut(items.len()).map(|cut| Node::Leaf(split(items, cut).into())))
            }
            Node::Branch(children) => {
                let children = Arc::make_mut(children);
                let (at, inner) = find(children, index, height - 1);
                let (start, old_end) = (index - inner, children[at].end);
                let (result, sibling) = children[at].node.edit(inner, height - 1, change);
                let own_end = start + children[at].node.len();
                let new_end = own_end + sibling.as_ref().map_or(0, Node::len);
                children[at].end = own_end;
                children[at + 1..].iter_mut().for_each(|later| later.end = later.end - old_end + new_end);
                match sibling {
                    Some(node) => children.insert(at + 1, Child { end: new_end, node }),
                    None if own_end == start => _ = children.remove(at),
                    None => {}
                }
                let sibling = cut(children.len()).map(|cut| {
                    let (before, mut right) = (children[cut - 1].end, split(children, cut));
                    right.iter_mut().for_each(|child| child.end -= before);
                    Node::Branch(right.into())
                });
                (result, sibling)
            }
        }
    }
}

/// Splits `parts` at `cut`, and gives back the memory that the left half no longer needs.
fn split<T>(parts: &mut Vec<T>, cut: usize) -> Vec<T> {
    let right = parts.split_off(cut);
    parts.shrink_to(WIDTH);
    right
}
