//! The message that Livox's drivers publish in place of a PointCloud2.

pub(super) const ADVICE: &str =
    "set `xfer_format` to 0 in the Livox driver's launch file to get a PointCloud2";

/// Whether a type is `CustomMsg` of livox_ros_driver, livox_ros_driver2 or livox_interfaces. All have one layout.
pub(super) fn is_custom_message(message_type: &str) -> bool {
    message_type.starts_with("livox_") && message_type.ends_with("/CustomMsg")
}

/// How to get a PointCloud2 from a driver that publishes some type, such as `livox_ros_driver2/msg/CustomMsg`.
pub fn cloud_advice(message_type: &str) -> Option<&'static str> {
    is_custom_message(message_type).then_some(ADVICE)
}
