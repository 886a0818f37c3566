// Usage: bridge [TOPIC ROS_TYPE GAZEBO_TYPE DIRECTION]...
// Carries topics between Gazebo and ROS 2, reliable and volatile as ros_gz_bridge does. It refuses a pair of types that
// it does not know, so that a slip in config/gazebo_bridge.yaml fails a test.

#include <gz/msgs/clock.pb.h>
#include <gz/msgs/empty.pb.h>
#include <gz/msgs/imu.pb.h>
#include <gz/msgs/laserscan.pb.h>
#include <gz/msgs/odometry.pb.h>
#include <gz/msgs/pose_v.pb.h>
#include <gz/msgs/twist.pb.h>
#include <rcl/rcl.h>

#include <csignal>
#include <geometry_msgs/msg/twist.hpp>
#include <gz/transport/Node.hh>
#include <iostream>
#include <nav_msgs/msg/odometry.hpp>
#include <rosgraph_msgs/msg/clock.hpp>
#include <rosidl_typesupport_cpp/message_type_support.hpp>
#include <sensor_msgs/msg/imu.hpp>
#include <sensor_msgs/msg/laser_scan.hpp>
#include <std_msgs/msg/empty.hpp>
#include <tf2_msgs/msg/tf_message.hpp>
#include <thread>

using rosidl_typesupport_cpp::get_message_type_support_handle;

volatile std::sig_atomic_t is_running = 1;

void check(bool is_done, const std::string &what) {
  if (!is_done) {
    std::cerr << "bridge: cannot " << what << std::endl;
    std::_Exit(1);
  }
}

std::string value_of(const gz::msgs::Header &header, const std::string &key) {
  for (const auto &entry : header.data()) {
    if (entry.key() == key) return entry.value(0);
  }
  return "";
}

template <class To> void copy(const gz::msgs::Vector3d &from, To &to) {
  to.set__x(from.x()).set__y(from.y()).set__z(from.z());
}

void copy(const gz::msgs::Quaternion &from, geometry_msgs::msg::Quaternion &to) {
  to.set__x(from.x()).set__y(from.y()).set__z(from.z()).set__w(from.w());
}

void copy(const gz::msgs::Time &from, builtin_interfaces::msg::Time &to) {
  to.set__sec(from.sec()).set__nanosec(from.nsec());
}

void copy(const gz::msgs::Header &from, std_msgs::msg::Header &to) {
  copy(from.stamp(), to.stamp);
  to.frame_id = value_of(from, "frame_id");
}

void copy(const gz::msgs::Empty &, std_msgs::msg::Empty &) {}

void copy(const gz::msgs::Clock &from, rosgraph_msgs::msg::Clock &to) { copy(from.sim(), to.clock); }

void copy(const gz::msgs::LaserScan &from, sensor_msgs::msg::LaserScan &to) {
  copy(from.header(), to.header);
  to.set__angle_min(from.angle_min()).set__angle_max(from.angle_max()).set__angle_increment(from.angle_step());
  to.set__range_min(from.range_min()).set__range_max(from.range_max());
  to.ranges.assign(from.ranges().begin(), from.ranges().end());
  to.intensities.assign(from.intensities().begin(), from.intensities().end());
}

void copy(const gz::msgs::IMU &from, sensor_msgs::msg::Imu &to) {
  copy(from.header(), to.header);
  copy(from.orientation(), to.orientation);
  copy(from.angular_velocity(), to.angular_velocity);
  copy(from.linear_acceleration(), to.linear_acceleration);
}

void copy(const gz::msgs::Odometry &from, nav_msgs::msg::Odometry &to) {
  copy(from.header(), to.header);
  to.child_frame_id = value_of(from.header(), "child_frame_id");
  copy(from.pose().position(), to.pose.pose.position);
  copy(from.pose().orientation(), to.pose.pose.orientation);
  copy(from.twist().linear(), to.twist.twist.linear);
  copy(from.twist().angular(), to.twist.twist.angular);
}

void copy(const gz::msgs::Pose_V &from, tf2_msgs::msg::TFMessage &to) {
  for (const auto &pose : from.pose()) {
    auto &link = to.transforms.emplace_back();
    copy(pose.header(), link.header);
    link.child_frame_id = value_of(pose.header(), "child_frame_id");
    copy(pose.position(), link.transform.translation);
    copy(pose.orientation(), link.transform.rotation);
  }
}

// Subscribes in Gazebo if these are the types that were named. Returns whether they are.
template <class Gazebo, class Ros>
bool carry_to_ros(gz::transport::Node &gazebo, rcl_node_t &ros, char **entry) {
  if (entry[1] != std::string(rosidl_generator_traits::name<Ros>()) || entry[2] != Gazebo().GetTypeName()) return false;
  auto publisher = rcl_get_zero_initialized_publisher();
  const auto options = rcl_publisher_get_default_options();
  check(!rcl_publisher_init(&publisher, &ros, get_message_type_support_handle<Ros>(), entry[0], &options), "advertise");
  std::function<void(const Gazebo &)> pass_on = [publisher](const Gazebo &from) {
    Ros to;
    copy(from, to);
    check(!rcl_publish(&publisher, &to, nullptr), "publish");
  };
  return gazebo.Subscribe(entry[0], pass_on);
}

// Passes commands on to Gazebo for as long as the program runs.
void carry_commands(gz::transport::Node::Publisher publisher, rcl_subscription_t subscription) {
  for (geometry_msgs::msg::Twist from; is_running;) {
    if (rcl_take(&subscription, &from, nullptr, nullptr) != RCL_RET_OK) {
      std::this_thread::sleep_for(std::chrono::milliseconds(5));
      continue;
    }
    gz::msgs::Twist to;
    to.mutable_linear()->set_x(from.linear.x);
    to.mutable_angular()->set_z(from.angular.z);
    publisher.Publish(to);
  }
}

int main(int count, char **words) {
  for (int signal : {SIGINT, SIGTERM}) std::signal(signal, [](int) { is_running = 0; });
  auto context = rcl_get_zero_initialized_context();
  auto init_options = rcl_get_zero_initialized_init_options();
  auto ros = rcl_get_zero_initialized_node();
  const auto node_options = rcl_node_get_default_options();
  check(!rcl_init_options_init(&init_options, rcl_get_default_allocator()) &&
            !rcl_init(0, nullptr, &init_options, &context) &&
            !rcl_node_init(&ros, "gazebo_bridge", "", &context, &node_options),
        "start ROS 2");
  gz::transport::Node gazebo;
  std::vector<std::thread> threads;
  for (char **entry = words + 1; entry + 4 <= words + count; entry += 4) {
    const std::string topic = entry[0], ros_type = entry[1], gazebo_type = entry[2], direction = entry[3];
    if (direction == "ROS_TO_GZ" && ros_type == "geometry_msgs/msg/Twist" && gazebo_type == "gz.msgs.Twist") {
      auto subscription = rcl_get_zero_initialized_subscription();
      const auto options = rcl_subscription_get_default_options();
      const auto *type = get_message_type_support_handle<geometry_msgs::msg::Twist>();
      check(!rcl_subscription_init(&subscription, &ros, type, entry[0], &options), "subscribe");
      threads.emplace_back(carry_commands, gazebo.Advertise<gz::msgs::Twist>(topic), subscription);
      continue;
    }
    check(direction == "GZ_TO_ROS" &&
              (carry_to_ros<gz::msgs::Clock, rosgraph_msgs::msg::Clock>(gazebo, ros, entry) ||
               carry_to_ros<gz::msgs::Empty, std_msgs::msg::Empty>(gazebo, ros, entry) ||
               carry_to_ros<gz::msgs::IMU, sensor_msgs::msg::Imu>(gazebo, ros, entry) ||
               carry_to_ros<gz::msgs::LaserScan, sensor_msgs::msg::LaserScan>(gazebo, ros, entry) ||
               carry_to_ros<gz::msgs::Odometry, nav_msgs::msg::Odometry>(gazebo, ros, entry) ||
               carry_to_ros<gz::msgs::Pose_V, tf2_msgs::msg::TFMessage>(gazebo, ros, entry)),
          "carry " + topic);
  }
  for (auto &thread : threads) thread.join();
  std::_Exit(0);
}
