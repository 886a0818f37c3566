//! Keyframes: the scans that the maps are made of, each with its pose and covariance.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::spacing::Pacer;
use super::{Anchor, KeyframeSpacing, Placement, PoseGraph};
use crate::geometry::PoseEstimate;
use crate::sensing::Scan;

/// A node keeps this many keyframes, so that their number follows the area mapped and not the time spent.
const PER_NODE: usize = 8;
/// The newest of them are never dropped: it takes that many to redraw a door that has opened.
const PROTECTED: usize = 4;
/// A keyframe is revised once what it saw at this range has moved by this much, both in metres.
const TYPICAL_RANGE_M: f64 = 4.0;
const VISIBLE_SHIFT_M: f64 = 0.04;
/// It is also revised once its sigma there has changed by this ratio. Beams blur a cell by at least the second.
const VISIBLE_RATIO: f64 = 1.15;
const BLUR_M: f64 = 0.04;

/// A cleaned scan with a pose and a covariance.
#[derive(Clone, Debug)]
pub struct Keyframe {
    /// Rises with each keyframe.
    pub id: u64,
    /// What the LiDAR saw.
    pub scan: Arc<Scan>,
    /// From where.
    pub estimate: PoseEstimate,
    /// What ties it to a pose graph. One that has no anchor never changes.
    pub anchor: Option<Anchor>,
    /// Whether travel made it a keyframe. One that only a turn or time did improves no cell's uncertainty.
    pub has_moved: bool,
}

/// What has become of the keyframes.
#[derive(Clone, Debug, Default)]
pub struct KeyframeChanges {
    /// Those whose estimate has changed by an amount that shows.
    pub revised: Vec<Keyframe>,
    /// The new one.
    pub added: Option<Keyframe>,
    /// The id of one that the new one makes redundant.
    pub dropped: Option<u64>,
}

/// Chooses the keyframes, and keeps those that may yet change.
#[derive(Clone, Debug)]
pub struct Keyframes {
    pacer: Pacer,
    range_m: f32,
    /// By the node of their anchor, oldest first.
    kept: BTreeMap<usize, Vec<Keyframe>>,
    count: u64,
    /// Of the graph that their estimates are from.
    revision: u64,
}

/// Whether a map would look different if a keyframe were drawn from the other estimate.
pub fn differs_visibly(old: &PoseEstimate, new: &PoseEstimate) -> bool {
    let shift = new.pose.minus(old.pose);
    let blur = |estimate: &PoseEstimate| {
        let variances = estimate.covariance.diagonal();
        variances.x + variances.y + TYPICAL_RANGE_M.powi(2) * variances.z + 2.0 * BLUR_M.powi(2)
    };
    shift.xy().norm() + TYPICAL_RANGE_M * shift.z.abs() > VISIBLE_SHIFT_M
        || (blur(old) / blur(new)).ln().abs() > 2.0 * VISIBLE_RATIO.ln()
}

/// Of a node's keyframes, the one that a newer one comes nearest to. If they tie, one that a standstill made goes.
fn most_redundant(keyframes: &[Keyframe]) -> Option<usize> {
    let pose = |keyframe: &Keyframe| keyframe.anchor.unwrap_or_default().node_from_base.pose;
    let novelty = |index: usize| {
        let gaps =
            keyframes[index + 1..].iter().map(|newer| pose(newer).minus(pose(&keyframes[index])).norm());
        gaps.fold(f64::INFINITY, f64::min) + if keyframes[index].has_moved { VISIBLE_SHIFT_M } else { 0.0 }
    };
    (0..keyframes.len().saturating_sub(PROTECTED)).min_by(|&a, &b| novelty(a).total_cmp(&novelty(b)))
}

impl Keyframes {
    /// None yet.
    pub fn new(spacing: KeyframeSpacing) -> Self {
        Self {
            pacer: Pacer::new(spacing),
            range_m: f32::INFINITY,
            kept: BTreeMap::new(),
            count: 0,
            revision: 0,
        }
    }

    /// The same, but keeping nothing of a scan beyond a range.
    pub fn within(self, range_m: f64) -> Self {
        Self { range_m: range_m as f32, ..self }
    }

    /// Takes over those of a checkpoint.
    pub fn restore(&mut self, keyframes: Vec<Keyframe>) {
        for keyframe in keyframes {
            self.count = self.count.max(keyframe.id + 1);
            keyframe.anchor.inspect(|anchor| self.kept.entry(anchor.node).or_default().push(keyframe));
        }
    }

    /// How many there have been.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// Those that may yet change, oldest first.
    pub fn kept(&self) -> impl Iterator<Item = &Keyframe> {
        let mut kept: Vec<_> = self.kept.values().flatten().collect();
        kept.sort_by_key(|keyframe| keyframe.id);
        kept.into_iter()
    }

    /// Places them anew if the graph has been solved since the last call.
    pub fn revise(&mut self, graph: Option<&PoseGraph>) -> KeyframeChanges {
        let graph =
            graph.filter(|graph| std::mem::replace(&mut self.revision, graph.revision()) != graph.revision());
        let Some(graph) = graph else { return KeyframeChanges::default() };
        let revise = |keyframe: &mut Keyframe| {
            let estimate = keyframe.anchor?.resolve(graph.nodes())?;
            keyframe.estimate = Some(estimate).filter(|new| differs_visibly(&keyframe.estimate, new))?;
            Some(keyframe.clone())
        };
        KeyframeChanges {
            revised: self.kept.values_mut().flatten().filter_map(revise).collect(),
            ..Default::default()
        }
    }

    /// [`Self::revise`], and makes a scan a keyframe if one is due.
    pub fn offer(
        &mut self,
        scan: &Scan,
        placement: &Placement,
        graph: Option<&PoseGraph>,
    ) -> KeyframeChanges {
        let (mut changes, Placement { estimate, anchor }) = (self.revise(graph), *placement);
        let due = estimate.is_finite().then(|| self.pacer.take_turn(scan.time, estimate.pose)).flatten();
        let Some(has_moved) = due else { return changes };
        let scan = Arc::new(scan.without_intensities().within(self.range_m));
        let keyframe = changes.added.insert(Keyframe { id: self.count, scan, estimate, anchor, has_moved });
        self.count += 1;
        if let Some(anchor) = anchor {
            let kept = self.kept.entry(anchor.node).or_default();
            kept.push(keyframe.clone());
            changes.dropped =
                most_redundant(kept).filter(|_| kept.len() > PER_NODE).map(|index| kept.remove(index).id);
        }
        changes
    }
}
