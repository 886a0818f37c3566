//! The graph's nodes on another SLAM's map.

use siren_slam::internals::geometry::Pose;
use siren_slam::internals::slam::{Anchor, ForeignFrame};

use super::{Drive, LAP, furnished_room};

#[test]
fn what_hangs_from_the_nodes_follows_when_the_other_slam_closes_its_loop() {
    let (mut drive, mut frame, mut anchors) =
        (Drive::new(furnished_room(), (1.5, 1.5), ""), ForeignFrame::default(), vec![]);
    let mut note = |drive: &mut Drive, drift: f64, frame: &mut ForeignFrame| {
        let truth = drive.simulator.true_pose();
        let theirs = Pose::new(drift, 0.0, 0.0) * truth;
        frame.follow(drive.graph(), theirs, &drive.slam.estimate(), truth);
        let anchor = frame.anchor(Anchor { given: Some(theirs), ..drive.slam.anchor().unwrap() });
        assert!(anchor.resolve(&frame.nodes(drive.graph())).unwrap().pose.minus(theirs).norm() < 1e-9);
        anchors.push((anchor, truth));
    };
    drive.follow_with(&LAP, |drive| note(drive, 0.01 * drive.simulator.time(), &mut frame));
    assert!(frame.revision == 0 && drive.simulator.time() > 40.0);
    note(&mut drive, 0.0, &mut frame);
    let nodes = frame.nodes(drive.graph());
    let error = |(anchor, truth): &(Anchor, Pose)| {
        (anchor.resolve(&nodes).unwrap().pose.position - truth.position).norm()
    };
    let errors = Vec::from_iter(anchors.iter().map(error));
    assert!(errors[errors.len() * 3 / 4] < 0.05 && errors[errors.len() / 2] < 0.05, "{errors:.2?}");
}
