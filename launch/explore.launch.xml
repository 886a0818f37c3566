<!-- Explores with your own robot, by default beside your SLAM and Nav2. See docs/your-robot.md. -->
<launch>
  <group>
    <push-ros-namespace namespace="$(var namespace '')"/>
    <set_remap from="/tf" to="$(var tf_topic tf)"/>
    <set_remap from="/tf_static" to="$(var tf_topic tf)_static"/>
    <set_remap from="scan" to="$(var scan_topic scan)"/>
    <set_remap from="odom" to="$(var odom_topic odom)"/>
    <set_remap from="imu" to="$(var imu_topic imu)"/>
    <set_remap from="cmd_vel" to="$(var cmd_vel_topic cmd_vel)"/>

    <!-- It comes first, since a launch that cannot find it leaves the nodes before it running. -->
    <node pkg="rviz2" exec="rviz2" name="rviz2" if="$(var rviz false)"
          args="-d $(find-pkg-share siren_slam)/config/explore.rviz" ros_args="-p use_sim_time:=$(var use_sim_time false)"/>

    <!-- Later values win: each node's ros_args, then the arguments that were given. Nodes skip `default`. -->
    <let name="own_file" value="$(find-pkg-share siren_slam)/config/explore.yaml"/>
    <let name="file" value="$(var params_file $(var own_file))"/>
    <set_parameter name="both_slam_nodes" value="true"/>
    <set_parameter name="scan_topics" value="$(var scan_topics default)"/>
    <set_parameter name="pose_source" value="$(var pose_source default)"/>
    <set_parameter name="costmap_topic" value="$(var costmap_topic default)"/>
    <set_parameter name="driver" value="$(var driver default)"/>
    <set_parameter name="planner" value="$(var planner default)"/>
    <set_parameter name="sigma_max" value="$(var sigma_max default)"/>
    <set_parameter name="start_paused" value="$(var start_paused default)"/>
    <set_parameter name="explore_lite_status" value="$(var explore_lite_status default)"/>
    <set_parameter name="resume" value="$(var resume default)"/>
    <set_parameter name="start" value="$(var start default)"/>
    <set_parameter name="use_sim_time" value="$(var use_sim_time default)"/>

    <!-- Only the one that slam.backend names works. -->
    <node pkg="siren_slam" exec="graph_slam" name="graph_slam" output="screen"
          ros_args="-p pose_source:=tf -p driver:=nav2 --params-file $(var file)"/>
    <node pkg="siren_slam" exec="kf_slam" name="kf_slam" output="screen"
          ros_args="-p pose_source:=tf -p driver:=nav2 --params-file $(var file)"/>
    <node pkg="siren_slam" exec="uncertainty_mapper" name="uncertainty_mapper" output="screen"
          ros_args="-p pose_source:=tf -p driver:=nav2 --params-file $(var file)"/>
    <node pkg="siren_slam" exec="frontier_extractor" name="frontier_extractor" output="screen"
          ros_args="-p pose_source:=tf -p driver:=nav2 --params-file $(var file)"/>
    <node pkg="siren_slam" exec="planner" name="planner" output="screen"
          ros_args="-p pose_source:=tf -p driver:=nav2 --params-file $(var file)"/>
    <!-- It ends at once unless it is the driver. -->
    <node pkg="siren_slam" exec="path_follower" name="path_follower" output="screen" if="$(var follower true)"
          ros_args="-p pose_source:=tf -p driver:=nav2 --params-file $(var file)"/>
  </group>

  <!-- Declared last, so that an argument which is left out does not override params_file. -->
  <group>
    <arg name="pose_source" default="tf"
         description="tf, graph_slam, kf_slam, or a topic of PoseWithCovarianceStamped or Odometry"/>
    <arg name="costmap_topic" default="auto"
         description="Your map, or none for ours. auto is map if pose_source is tf, and else none"/>
    <arg name="driver" default="nav2" description="nav2, path_follower, or advice to command nothing"/>
    <arg name="planner" default="gain" description="gain, or pps1 to pps4"/>
    <arg name="sigma_max" default="1.0" description="The largest accepted standard deviation, in metres"/>
    <arg name="start_paused" default="false" description="Whether to wait for true on explore/resume"/>
    <arg name="explore_lite_status" default="false" description="Whether explore/status has explore_lite's message"/>
    <arg name="resume" default="" description="A run folder whose checkpoint to go on from"/>
    <arg name="start" default="" description="With resume, where the robot stands: x,y or x,y,yaw"/>
    <arg name="use_sim_time" default="false" description="Whether time comes from /clock"/>
    <arg name="rviz" default="false" description="Whether to open rviz2"/>
    <arg name="namespace" default="" description="Of the nodes and their topics"/>
    <arg name="scan_topic" default="scan" description="The LaserScan"/>
    <arg name="scan_topics" default=""
         description="In place of scan_topic: one or more topics of LaserScan or PointCloud2, with commas between them"/>
    <arg name="odom_topic" default="odom" description="The Odometry"/>
    <arg name="imu_topic" default="imu" description="The Imu, if there is one"/>
    <arg name="cmd_vel_topic" default="cmd_vel" description="For the driver path_follower"/>
    <arg name="tf_topic" default="tf" description="/tf, if a namespaced robot shares that and prefixes its frames"/>
    <arg name="follower" default="true" description="false, if path_follower runs on another host"/>
    <arg name="params_file" default="$(find-pkg-share siren_slam)/config/explore.yaml"
         description="Any other parameters, or explore_lite's file"/>
  </group>
</launch>
