//! Sums the filter up for the planner: every landmark's covariance, and the joint one of a few.

use nalgebra::{DMatrix, Matrix2};

use super::catalogue::Record;
use super::filter::{Filter, entry};
use crate::slam::{Landmark, LandmarkMap, MAX_KEY_LANDMARKS, NoiseModel};

impl LandmarkMap {
    /// The map of the listed landmarks, each with its number in the filter.
    pub(super) fn of(filter: &Filter, listed: &[(usize, &Record)], noise: NoiseModel) -> Self {
        let covariance = filter.covariances();
        let describe = |&(index, record): &(usize, &Record)| Landmark {
            id: record.id,
            position: filter.position(index),
            covariance: Matrix2::from_fn(|a, b| covariance(entry(index) + a.min(b), entry(index) + a.max(b))),
        };
        let landmarks: Vec<Landmark> = listed.iter().map(describe).collect();
        let keys = choose_keys(&landmarks, |index| listed[index].1.sightings);
        let entries: Vec<usize> =
            [0].into_iter().chain(keys.iter().map(|&key| entry(listed[key].0))).collect();
        let mut joint_covariance = DMatrix::zeros(entries.len(), entries.len());
        for (row, &a) in entries.iter().enumerate() {
            for (column, &b) in entries[..=row].iter().enumerate() {
                joint_covariance[(row, column)] = (covariance(a, b) + covariance(a + 1, b + 1)) / 2.0;
            }
        }
        joint_covariance.fill_upper_triangle_with_lower_triangle();
        Self { landmarks, keys, joint_covariance, noise }
    }
}

/// Takes the landmark furthest from those taken, again and again. Seldom seen ones count as nearer.
fn choose_keys(landmarks: &[Landmark], sightings: impl Fn(usize) -> u32) -> Vec<usize> {
    const WELL_SEEN: u32 = 30;
    if landmarks.len() <= MAX_KEY_LANDMARKS {
        return (0..landmarks.len()).collect();
    }
    let mut gaps = vec![1e9; landmarks.len()];
    let mut keys = vec![];
    while keys.len() < MAX_KEY_LANDMARKS {
        let merit = |index: &usize| gaps[*index] * f64::from(sightings(*index).clamp(1, WELL_SEEN));
        // In reverse, so that the oldest wins a tie.
        let Some(key) = (0..gaps.len()).rev().max_by(|a, b| merit(a).total_cmp(&merit(b))) else { break };
        for (gap, landmark) in gaps.iter_mut().zip(landmarks) {
            *gap = (landmark.position - landmarks[key].position).norm().min(*gap);
        }
        gaps[key] = -1.0;
        keys.push(key);
    }
    keys.sort_unstable();
    keys
}
