//! The order of the stops: an open travelling salesman's tour from the robot, by simulated annealing.

use rand::Rng;

/// The distances between the stops, of which the first is the robot.
pub struct Distances {
    pub between: Vec<Vec<f32>>,
    /// What each stop adds to the tour's cost for each metre before it is reached.
    pub urgency: Vec<f32>,
}

impl Distances {
    /// The cost of visiting the stops in some order, which leaves the robot out.
    fn cost(&self, order: &[usize]) -> f32 {
        let (mut from, mut length, mut waiting) = (0, 0.0, 0.0);
        for &to in order {
            length += self.between[from][to];
            (from, waiting) = (to, waiting + self.urgency[to] * length);
        }
        length + waiting
    }

    /// An order with the stops that it lacks, each put where it adds least.
    fn completed(&self, mut order: Vec<usize>) -> Vec<usize> {
        for stop in 1..self.between.len() {
            if !order.contains(&stop) {
                let with = |at: usize| [&order[..at], &[stop], &order[at..]].concat();
                let orders = (0..=order.len()).map(with).map(|order| (self.cost(&order), order));
                order = orders.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(vec![], |(_, order)| order);
            }
        }
        order
    }

    /// The best order found from a guess at part of it, in some number of changes. Its first `fixed` stops stay.
    pub fn best_order(
        &self,
        guess: Vec<usize>,
        fixed: usize,
        changes: usize,
        rng: &mut impl Rng,
    ) -> Vec<usize> {
        let first = guess[..fixed].to_vec();
        let mut order = self.completed(guess);
        order.retain(|stop| !first.contains(stop));
        order.splice(..0, first);
        let (mut cost, free) = (self.cost(&order), order.len() - fixed);
        let (mut best, mut changed) = ((cost, order.clone()), order.clone());
        let changes = changes.min(10 * free.pow(3));
        // At first a change that adds an average leg is kept one time in e.
        let initial_temperature = cost / order.len().max(1) as f32;
        for change in (0..changes).filter(|_| free > 1) {
            changed.clone_from(&order);
            let [a, b] = [(); 2].map(|()| fixed + rng.random_range(0..free));
            let part = &mut changed[a.min(b)..=a.max(b)];
            let shift = rng.random_range(0..part.len());
            match rng.random_range(0..4) {
                0 => part.reverse(),
                1 => part.rotate_left(shift),
                2 => part.rotate_left(1),
                _ => part.rotate_right(1),
            }
            let (new, temperature) =
                (self.cost(&changed), initial_temperature * (1.0 - change as f32 / changes as f32).powi(2));
            if new <= cost || new < cost - temperature * rng.random::<f32>().ln() {
                std::mem::swap(&mut order, &mut changed);
                cost = new;
                if cost < best.0 {
                    best = (cost, order.clone());
                }
            }
        }
        best.1
    }
}
