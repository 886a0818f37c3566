//! Dijkstra's shortest paths on a graph whose nodes are numbered. The caller walks the edges, and may stop early.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// A search in progress. Costs must not be negative.
pub struct Dijkstra {
    costs: Vec<f64>,
    /// The bits of a float that is not negative sort as it does.
    queue: BinaryHeap<Reverse<(u64, usize)>>,
}

impl Dijkstra {
    /// A search among some nodes that has reached none, and takes no way that costs `limit` or more.
    pub fn new(nodes: usize, limit: f64) -> Self {
        Self { costs: vec![limit; nodes], queue: BinaryHeap::new() }
    }

    /// Offers a way to a node. Returns whether it is the cheapest so far.
    pub fn relax(&mut self, node: usize, cost: f64) -> bool {
        let is_cheaper = cost < self.costs[node];
        if is_cheaper {
            self.costs[node] = cost;
            self.queue.push(Reverse((cost.to_bits(), node)));
        }
        is_cheaper
    }

    /// The cheapest node that has not been settled, and its final cost.
    pub fn settle(&mut self) -> Option<(usize, f64)> {
        loop {
            let Reverse((bits, node)) = self.queue.pop()?;
            if bits == self.costs[node].to_bits() {
                return Some((node, self.costs[node]));
            }
        }
    }
}
