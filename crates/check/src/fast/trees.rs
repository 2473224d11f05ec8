//! The two segment trees of the stack check. Node `i` has the children `2i` and `2i + 1`.

use super::timeline::Span;

/// Counts the cores that cover each instant.
pub(super) struct Cover {
    nodes: Vec<Changes>,
    /// Nodes still to visit, each with the count just before it. Kept to save allocating.
    work: Vec<(usize, i32)>,
}

/// The changes in the count across a node's instants.
#[derive(Clone, Copy, Default)]
struct Changes {
    total: i32,
    least_prefix: i32,
}

impl Cover {
    pub(super) fn new(changes: &[i32]) -> Self {
        let leaves = changes.len().next_power_of_two();
        let mut cover = Self {
            nodes: vec![Changes::default(); 2 * leaves],
            work: Vec::new(),
        };
        for (leaf, &change) in cover.nodes[leaves..].iter_mut().zip(changes) {
            *leaf = Changes {
                total: change,
                least_prefix: change,
            };
        }
        (1..leaves).rev().for_each(|node| cover.refresh(node));
        cover
    }

    fn refresh(&mut self, node: usize) {
        let (left, right) = (self.nodes[2 * node], self.nodes[2 * node + 1]);
        self.nodes[node] = Changes {
            total: left.total + right.total,
            least_prefix: left.least_prefix.min(left.total + right.least_prefix),
        };
    }

    pub(super) fn remove(&mut self, core: Span) {
        let leaves = self.nodes.len() / 2;
        let (mut left, mut right) = (leaves + core.start as usize, leaves + core.end as usize);
        for (leaf, change) in [(left, -1), (right, 1)] {
            self.nodes[leaf].total += change;
            self.nodes[leaf].least_prefix += change;
        }
        while left > 1 {
            (left, right) = (left / 2, right / 2);
            self.refresh(left);
            if right != left {
                self.refresh(right);
            }
        }
    }

    /// Appends the runs of uncovered instants inside `within` to `runs`.
    pub(super) fn find_free(&mut self, within: Span, runs: &mut Vec<Span>) {
        let leaves = self.nodes.len() / 2;
        self.work.push((1, 0));
        while let Some((node, before)) = self.work.pop() {
            let span = leaves_under(node, leaves);
            if span.end <= within.start
                || within.end <= span.start
                || before + self.nodes[node].least_prefix > 0
            {
                continue;
            }
            if node < leaves {
                self.work
                    .push((2 * node + 1, before + self.nodes[2 * node].total));
                self.work.push((2 * node, before));
            } else if let Some(run) = runs.last_mut().filter(|run| run.end == span.start) {
                run.end = span.end;
            } else {
                runs.push(span);
            }
        }
    }
}

fn leaves_under(node: usize, leaves: usize) -> Span {
    let height = node.leading_zeros() - leaves.leading_zeros();
    let start = ((node << height) - leaves) as u32;
    Span {
        start,
        end: start + (1 << height),
    }
}

/// The calls that hold no uncovered instant yet.
pub(super) struct Waiting {
    /// Each call with the index of its value, by start.
    calls: Vec<(Span, u32)>,
    /// The latest end among the calls still waiting under each node, or 0.
    ends: Vec<u32>,
    work: Vec<usize>,
}

impl Waiting {
    pub(super) fn new(mut calls: Vec<(Span, u32)>) -> Self {
        calls.sort_unstable_by_key(|(span, _)| span.start);
        let leaves = calls.len().next_power_of_two();
        let mut ends = vec![0; 2 * leaves];
        for (leaf, (span, _)) in ends[leaves..].iter_mut().zip(&calls) {
            *leaf = span.end;
        }
        for node in (1..leaves).rev() {
            ends[node] = ends[2 * node].max(ends[2 * node + 1]);
        }
        Self {
            calls,
            ends,
            work: Vec::new(),
        }
    }

    /// Takes out each call that shares an instant with `run`, and tells `released` its value.
    pub(super) fn release(&mut self, run: Span, mut released: impl FnMut(usize)) {
        let leaves = self.ends.len() / 2;
        self.work.push(1);
        while let Some(mut node) = self.work.pop() {
            if self.ends[node] <= run.start {
                continue;
            }
            let (first, value) = self.calls[leaves_under(node, leaves).start as usize];
            if run.end <= first.start {
                // Nodes are visited from left to right, so the rest start later still.
                self.work.clear();
            } else if node < leaves {
                self.work.extend([2 * node + 1, 2 * node]);
            } else {
                released(value as usize);
                let mut end = 0;
                while node > 0 && self.ends[node] != end {
                    self.ends[node] = end;
                    end = end.max(self.ends[node ^ 1]);
                    node /= 2;
                }
            }
        }
    }
}
