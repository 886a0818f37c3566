//! The graph's nodes on another SLAM's map.

use siren_slam::internals::geometry::Pose;
use siren_slam::internals::map::Anchor;
use siren_slam::internals::slam::{ExternalPose, Slam, SlamSetup};

use super::{Drive, LAP, furnished_room};

#[test]
fn what_hangs_from_the_nodes_follows_when_the_other_slam_closes_its_loop() {
    let mut drive = Drive::new(furnished_room(), (1.5, 1.5), "");
    let setup = SlamSetup { has_external_poses: true, ..drive.config.for_slam() };
    drive.slam = Slam::new(&setup, drive.simulator.true_pose());
    drive.forget_maps();
    let mut anchors = vec![];
    let mut note = |drive: &Drive| {
        let (theirs, anchor) =
            ((drive.external)(&drive.simulator).unwrap(), drive.slam.placement().anchor.unwrap());
        assert!(drive.graph().resolve(&anchor).unwrap().pose().minus(theirs.pose()).norm() < 1e-9);
        anchors.push((anchor, drive.simulator.true_pose()));
    };

    // For as long as the other SLAM only drifts, no node moves on its map.
    drive.external =
        |truth| Some(ExternalPose::Live(Pose::new(0.01 * truth.time(), 0.0, 0.0) * truth.true_pose()));
    let mut placed = vec![];
    drive.follow_with(&LAP, |drive| {
        note(drive);
        let now = Vec::from_iter(drive.graph().nodes().iter().map(|node| node.external.unwrap()));
        assert!(now.starts_with(&placed));
        placed = now;
    });
    assert!(drive.simulator.time() > 40.0);

    drive.external = |truth| Some(ExternalPose::Live(truth.true_pose()));
    drive.stand(1);
    note(&drive);
    let error = |(anchor, truth): &(Anchor, Pose)| {
        (drive.graph().resolve(anchor).unwrap().pose().position - truth.position).norm()
    };
    let errors = Vec::from_iter(anchors.iter().map(error));
    assert!(errors[errors.len() * 3 / 4] < 0.05 && errors[errors.len() / 2] < 0.05, "{errors:.2?}");
}
