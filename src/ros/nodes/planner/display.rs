//! Publishes the view, for as long as anyone is watching.

use std::time::{Duration, Instant};

use anyhow::Result;
use r2r::tf2_msgs::msg::TFMessage;
use r2r::visualization_msgs::msg::MarkerArray;

use crate::geometry::Pose;
use crate::ros::convert::{header, link_message, sibling_frame};
use crate::ros::runtime::{Job, LATCHED, Node, Outbox};
use crate::ros::view::{MapLayer, RobotLayer, Sheet};

/// The frame that the camera of config/explore.rviz follows.
const CAMERA_FRAME: &str = "siren_view";
/// The least time between two drawings of each layer.
const MAP_PERIOD: Duration = Duration::from_secs(1);
const ROBOT_PERIOD: Duration = Duration::from_millis(100);

/// The topics `explore/view/map` and `explore/view/robot`, and the camera's frame on `/tf_static`.
pub struct Display {
    map: Outbox<MarkerArray>,
    robot: Outbox<MarkerArray>,
    /// It is advertised once there is a view, so that a robot that nobody watches adds nothing to TF.
    camera: Option<Outbox<TFMessage>>,
    drawing: Option<Job<(MarkerArray, Sheet)>>,
    sheet: Sheet,
    /// The sheet that the camera was last aimed at.
    aimed_at: Option<Sheet>,
    /// When the map was last drawn, and the times of the maps and of the frontiers then.
    map_drawn: Option<(Instant, [Option<f64>; 2])>,
    robot_drawn: Option<(Instant, MarkerArray)>,
    map_frame: String,
}

impl Display {
    /// Advertises the markers.
    pub fn new(node: &mut Node) -> Result<Self> {
        Ok(Self {
            map: node.publish("explore/view/map", LATCHED)?,
            robot: node.publish("explore/view/robot", LATCHED)?,
            camera: None,
            drawing: None,
            sheet: Sheet::default(),
            aimed_at: None,
            map_drawn: None,
            robot_drawn: None,
            map_frame: node.params.map_frame.clone(),
        })
    }

    /// The length of a hundredth of the view's width, in metres.
    pub fn unit_m(&self) -> f64 {
        self.sheet.unit
    }

    /// Has the map drawn on another thread, if these times of its inputs are new. Publishes a drawing that is done.
    pub fn show_map(&mut self, times: [Option<f64>; 2], layer: impl FnOnce() -> MapLayer) -> Result<()> {
        if let Some((markers, sheet)) = Job::poll(&mut self.drawing)? {
            self.map.send(&markers);
            (self.sheet, self.robot_drawn) = (sheet, None);
        }
        let is_due = self.map_drawn.is_none_or(|(at, drawn)| drawn != times && at.elapsed() >= MAP_PERIOD);
        if is_due && times[0].is_some() && self.drawing.is_none() && self.map.listeners() > 0 {
            self.map_drawn = Some((Instant::now(), times));
            let (layer, frame) = (layer(), self.map_frame.clone());
            self.drawing = Some(Job::start(move || layer.draw(&frame)));
        }
        Ok(())
    }

    /// Publishes the robot's layer if it has changed.
    pub fn show_robot(&mut self, layer: &RobotLayer) {
        let is_due = self.robot_drawn.as_ref().is_none_or(|(at, _)| at.elapsed() >= ROBOT_PERIOD);
        if !is_due || self.robot.listeners() == 0 {
            return;
        }
        let markers = layer.draw(&self.map_frame, self.sheet);
        if self.robot_drawn.as_ref().is_none_or(|(_, drawn)| *drawn != markers) {
            self.robot.send(&markers);
        }
        self.robot_drawn = Some((Instant::now(), markers));
        self.aim_camera();
    }

    /// Advertises the camera's frame, once anyone watches.
    pub fn connect(&mut self, node: &mut Node) -> Result<()> {
        if self.camera.is_none() && self.robot.listeners() > 0 {
            self.camera = Some(node.publish("/tf_static", LATCHED)?);
        }
        Ok(())
    }

    fn aim_camera(&mut self) {
        let Some(camera) = &self.camera else { return };
        if self.aimed_at.replace(self.sheet) != Some(self.sheet) {
            let (position, height) = self.sheet.focus();
            let frame = sibling_frame(&self.map_frame, CAMERA_FRAME);
            let mut link = link_message(header(0.0, &self.map_frame), &frame, Pose { position, yaw: 0.0 });
            link.transform.translation.z = height;
            camera.send(&TFMessage { transforms: vec![link] });
        }
    }
}
