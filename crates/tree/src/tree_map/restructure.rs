//! Splits and merges. Each replaces a whole branch, in three steps:
//!
//! 1. Freeze the branch's links, and those of any child branch that is to split or merge.
//! 2. Build the new nodes from the frozen ones.
//! 3. Swap the link to the branch.
//!
//! A frozen branch needs no descriptor. A writer that it holds up replaces it by a plain copy,
//! which thaws it, and the split or merge that has lost is tried again. No entry comes or goes
//! here, and the range of a node that stays can only grow.

use std::mem;

use cas_core::Backoff;
use cas_core::hazard::Guard;
use cas_core::sync::Arc;
use smallvec::SmallVec;

use super::TreeMap;
use super::branch::{Branch, Child, Children, Separator};
use super::leaf::Leaf;
use super::node::{Draft, Header, IS_TINY, Node, is_inline};
use super::search::{Cursor, Stale};

/// How often a write tries again after a lost race, before it leaves the tree's shape to a later one.
const RETRIES: usize = if IS_TINY { 0 } else { 3 };
/// More than any tree has levels. It ends a duel in which one thread merges what another splits.
const MOST_ROUNDS: usize = 32;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Repair {
    Split,
    /// Joins a node with a neighbour, and splits the two afresh if they are too long for one.
    Merge,
}

impl Repair {
    #[inline]
    pub(super) fn suits<K, V>(self, node: &Node<'_, K, V>) -> bool {
        match self {
            Self::Split => node.len() >= node.capacity(),
            Self::Merge => node.len() <= node.capacity().div_ceil(4),
        }
    }

    /// How many of `len` entries or children go to the first new node. The rest go to a second.
    fn first_share(self, len: usize, capacity: usize) -> usize {
        let fit_in_one = match self {
            Self::Split => 1,
            Self::Merge => (capacity * 3).div_ceil(4),
        };
        if len <= fit_in_one { len } else { len / 2 }
    }
}

/// What one replacement has made and means to unlink, and what keeps its parts readable meanwhile.
struct Plan<K, V> {
    drafts: SmallVec<[Draft<K, V>; 3]>,
    replaced: SmallVec<[*mut Header; 3]>,
    guards: SmallVec<[Guard; 2]>,
}

impl<K: Clone, V> Cursor<'_, K, V> {
    /// Repairs the nodes on `route` that need it, from the top down, so that each has room in its
    /// parent. It gives up after a few lost races.
    #[cold]
    pub(super) fn restructure(&mut self, repair: Repair, route: &dyn Fn(&Branch<K>) -> usize) {
        let mut lost = 0;
        for _ in 0..MOST_ROUNDS {
            match self.repair_topmost(repair, route) {
                Ok(false) => {}
                Err(Stale) if lost != RETRIES => lost += 1,
                Ok(true) | Err(Stale) => return,
            }
        }
    }

    /// Repairs the first node on `route` that needs it. Returns whether no more is left to do.
    fn repair_topmost(
        &mut self,
        repair: Repair,
        route: &dyn Fn(&Branch<K>) -> usize,
    ) -> Result<bool, Stale> {
        self.go_to_root();
        if repair == Repair::Split && repair.suits(&self.node()) {
            let is_leaf = matches!(self.node(), Node::Leaf(_));
            return self.replace(Some((repair, None))).map(|()| is_leaf);
        }
        while let Node::Branch(branch) = self.node() {
            let index = route(branch);
            let mut guard = self.map.domain.guard();
            let child = branch.links()[index].protect(&mut guard);
            if child.is_marked() {
                self.help();
                return Err(Stale);
            }
            // SAFETY: the link was not frozen after the guard had announced its node.
            let node = unsafe { Node::<K, V>::at(child.ptr()) };
            let is_leaf = matches!(node, Node::Leaf(_));
            let is_possible = match repair {
                Repair::Split => branch.len() < Branch::<K>::CAPACITY,
                Repair::Merge => branch.len() > 1,
            };
            let is_due = is_possible && repair.suits(&node);
            drop(guard);
            if is_due {
                return self.replace(Some((repair, Some(index)))).map(|()| is_leaf);
            }
            self.go_down(index)?;
            if self.is_frozen() {
                return Err(Stale);
            }
        }
        Ok(true)
    }

    /// Gets the branch in the cursor's link replaced, now that one of its links is frozen.
    #[cold]
    pub(super) fn help(&self) {
        // The thread that froze it is usually about to finish, and a plain copy would undo its work.
        if !Backoff::starting_at(8).spin_until(|| self.validate().is_err()) {
            self.thaw();
        }
    }

    /// Like `help`, without the pause.
    #[cold]
    pub(super) fn thaw(&self) {
        // If it fails, another thread has replaced the branch, or has frozen its parent.
        let _ = self.replace(None);
    }

    /// Replaces the node in the cursor's link. With no `repair` it is a branch, and is only copied.
    /// A repair names the child to repair, or none to split the root itself.
    fn replace(&self, repair: Option<(Repair, Option<usize>)>) -> Result<(), Stale> {
        let (_, top) = self.link();
        let mut plan = Plan {
            drafts: SmallVec::new(),
            replaced: SmallVec::new(),
            guards: SmallVec::new(),
        };
        let mut new_separator = None;
        let mut children = Children::new();
        // SAFETY: the cursor protects it.
        let group = match (unsafe { Node::<K, V>::at(top) }, repair) {
            (_, Some((_, None))) => {
                children.push(Child {
                    from: None,
                    node: top,
                });
                0..1
            }
            (Node::Branch(branch), _) => {
                branch.freeze(None, &mut children);
                plan.replaced.push(top);
                match repair {
                    // A child that has gone shifts the indices, and may be repair enough.
                    _ if children.len() < branch.len() => 0..0,
                    Some((Repair::Split, Some(index))) => index..index + 1,
                    Some((Repair::Merge, Some(0))) => 0..2,
                    Some((Repair::Merge, Some(index))) => index - 1..index + 1,
                    _ => 0..0,
                }
            }
            (Node::Leaf(_), _) => unreachable!("a leaf has no links to freeze"),
        };
        if let Some((repair, _)) = repair.filter(|_| !group.is_empty()) {
            let old = &children[group.clone()];
            let new = self.regroup(repair, old, &mut plan, &mut new_separator)?;
            children.drain(group.clone());
            children.insert_many(group.start, new);
        }
        let new_top = match children[..] {
            [] => None,
            [Child { node, .. }] if self.is_at_root() => Some(node),
            _ => Some(plan.add(Branch::draft(&children))),
        };
        if !self.swap(new_top) {
            return Err(Stale);
        }
        plan.drafts.drain(..).for_each(mem::forget);
        plan.guards.clear();
        // SAFETY: our CAS has unlinked them.
        unsafe { self.map.retire_nodes(&plan.replaced) };
        Ok(())
    }

    /// Deals the contents of `old`, one node or two neighbours, out to at most two new nodes.
    /// The result borrows from nodes that `plan` protects.
    fn regroup<'n>(
        &'n self,
        repair: Repair,
        old: &[Child<'n, K>],
        plan: &mut Plan<K, V>,
        new_separator: &'n mut Option<Arc<K>>,
    ) -> Result<SmallVec<[Child<'n, K>; 2]>, Stale> {
        let (mut leaves, mut grandchildren) = ([Leaf::EMPTY; 2], Children::new());
        for (child, leaf) in old.iter().zip(&mut leaves) {
            plan.guards.push(self.protect(child.node)?);
            plan.replaced.push(child.node);
            // SAFETY: the plan protects it from now on.
            match unsafe { Node::<K, V>::at(child.node) } {
                Node::Leaf(entries) => *leaf = entries,
                Node::Branch(branch) => branch.freeze(child.from, &mut grandchildren),
            }
        }
        let [left, right] = leaves;
        if left.len() == 0 {
            let share = repair.first_share(grandchildren.len(), Branch::<K>::CAPACITY);
            let groups = <[_; 2]>::from(grandchildren.split_at(share));
            let groups = groups.into_iter().filter(|group| !group.is_empty());
            return Ok(Iterator::collect(groups.map(|group| Child {
                from: group[0].from,
                node: plan.add(Branch::draft(group)),
            })));
        }

        let share = repair.first_share(left.len() + right.len(), Leaf::<K, V>::CAPACITY);
        let (a, c) = left.split_at(share.min(left.len()));
        let (b, d) = right.split_at(share - a.len());
        let from = match [c, d].into_iter().find(|run| run.len() > 0) {
            None => None,
            Some(run) if is_inline::<K>() => Some(Separator::Inline(&run.keys[0])),
            Some(run) => {
                let _guard = self.protect(run.pairs[0].as_ptr())?;
                // SAFETY: the guard protects the pair.
                let key = unsafe { &run.pairs[0].as_ref().0 }.clone();
                Some(Separator::Shared(&*new_separator.insert(Arc::new(key))))
            }
        };
        let groups = [(old[0].from, [a, b]), (from, [c, d])].into_iter();
        Ok(Iterator::collect(groups.filter_map(|(from, runs)| {
            let node = plan.add(Leaf::concat(runs)?);
            Some(Child { from, node })
        })))
    }
}

impl<K, V> Plan<K, V> {
    fn add(&mut self, draft: Draft<K, V>) -> *mut Header {
        let node = draft.as_ptr();
        self.drafts.push(draft);
        node
    }
}

impl<K, V> TreeMap<K, V> {
    /// # Safety
    ///
    /// This thread has unlinked `nodes`.
    unsafe fn retire_nodes(&self, nodes: &[*mut Header]) {
        let mut branches = 0;
        self.old_branches.join(&self.domain);
        for &node in nodes {
            // SAFETY: it is ours until it is retired, and its header says what it is.
            unsafe {
                if (*node).is_leaf() {
                    self.retire_leaf(node);
                } else {
                    self.old_branches.defer(node.cast());
                    branches += 1;
                }
            }
        }
        // Last, since it may drop a separator, whose drop may panic.
        (0..branches).for_each(|_| self.old_branches.tick());
    }
}
