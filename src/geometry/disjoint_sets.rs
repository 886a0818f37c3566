//! Connected components by union-find.

/// Sets of the numbers below some count. Each is named by its lowest member.
pub struct DisjointSets(Vec<usize>);

impl DisjointSets {
    /// Each number on its own.
    pub fn new(count: usize) -> Self {
        Self((0..count).collect())
    }

    /// The name of a member's set.
    pub fn root(&mut self, mut member: usize) -> usize {
        while self.0[member] != member {
            self.0[member] = self.0[self.0[member]];
            member = self.0[member];
        }
        member
    }

    /// Joins the sets of two members. Returns whether they were apart.
    pub fn join(&mut self, one: usize, other: usize) -> bool {
        let (one, other) = (self.root(one), self.root(other));
        self.0[one.max(other)] = one.min(other);
        one != other
    }
}
