<!-- Explores a world with a robot in Gazebo Harmonic. See docs/gazebo.md. -->
<launch>
  <arg name="world" default="warehouse-l3" description="A built-in name or an SDF file"/>
  <arg name="start" default="default" description="X,Y or X,Y,YAW, in place of the world's own start"/>
  <arg name="planner" default="default" description="gain, or pps1 to pps4"/>
  <arg name="sigma_max" default="default" description="The largest accepted standard deviation, in metres"/>
  <arg name="headless" default="false" description="Whether to run Gazebo without its window"/>
  <arg name="rviz" default="true" description="Whether to open rviz2"/>
  <arg name="use_sim_time" default="true" description="Whether time comes from Gazebo's clock"/>
  <arg name="params_file" default="$(find-pkg-share siren_slam)/config/explore.yaml"
       description="Any other parameters"/>

  <!-- These end the launch before anything has started, if ros_gz is not installed. -->
  <let name="spawner" value="$(find-pkg-prefix ros_gz_sim)/lib/ros_gz_sim/create"/>
  <let name="bridge_package" value="$(find-pkg-prefix ros_gz_bridge)"/>

  <!-- The siren program reads the world, and ends the launch here if it cannot be used. -->
  <let name="share" value="$(find-pkg-share siren_slam)"/>
  <let name="programs" value="$(find-pkg-prefix siren_slam)/lib/siren_slam"/>
  <let name="siren" value='"$(var programs)/siren" gazebo-launch'/>
  <let name="ask" value='$(var siren) "--worlds=$(var share)/worlds" "--world=$(var world)" "--start=$(var start)"'/>
  <let name="world_file" value="$(command '$(var ask) path')"/>
  <let name="x" value="$(command '$(var ask) x')"/>
  <let name="y" value="$(command '$(var ask) y')"/>
  <let name="yaw" value="$(command '$(var ask) yaw')"/>
  <set_env name="GZ_SIM_RESOURCE_PATH" value="$(command '$(var ask) resources')"/>

  <!-- It comes first, since a launch that cannot find it leaves the processes before it running. -->
  <node pkg="rviz2" exec="rviz2" name="rviz2" if="$(var rviz)" args="-d $(var share)/config/explore.rviz">
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>

  <!-- Gazebo is started directly. ros_gz's launch file goes through a shell, and so leaves it running at the end. -->
  <set_env name="GZ_SIM_SYSTEM_PLUGIN_PATH" value="$(env GZ_SIM_SYSTEM_PLUGIN_PATH ''):$(env LD_LIBRARY_PATH '')"/>
  <let name="gui_file" value="$(command '$(var ask) gui')"/>
  <executable cmd="$(var programs)/run_gazebo -r --gui-config $(var gui_file) $(var world_file)" name="gazebo" output="screen"
              on_exit="shutdown" unless="$(var headless)"/>
  <executable cmd="$(var programs)/run_gazebo -r -s --headless-rendering $(var world_file)" name="gazebo" output="screen"
              on_exit="shutdown" if="$(var headless)"/>
  <executable name="spawn_robot" output="screen" on_exit="shutdown"
              cmd="$(var programs)/spawn_robot $(var spawner) -file $(var share)/models/robot.sdf -name siren
                   -x $(var x) -y $(var y) -Y $(var yaw) --ros-args -r __node:=spawn_robot"/>
  <node pkg="ros_gz_bridge" exec="parameter_bridge" name="gazebo_bridge" output="screen" on_exit="shutdown">
    <param name="config_file" value="$(var share)/config/gazebo_bridge.yaml"/>
  </node>
  <node pkg="siren_slam" exec="gazebo_robot" name="gazebo_robot" output="screen" on_exit="shutdown"/>

  <group>
    <!-- These come after each node's ros_args, and so win over params_file. Nodes skip `default`. -->
    <set_parameter name="both_slam_nodes" value="true"/>
    <set_parameter name="use_sim_time" value="$(var use_sim_time)"/>
    <set_parameter name="world" value="$(var world)"/>
    <set_parameter name="planner" value="$(var planner)"/>
    <set_parameter name="sigma_max" value="$(var sigma_max)"/>
    <!-- Odometry reads zero at the start. With this, the map's frame is the world's, like ground_truth's. -->
    <set_parameter name="start" value="$(var x),$(var y),$(var yaw)"/>
    <!-- What the robot and the bridge need. -->
    <set_parameter name="robot_base_frame" value="base_link"/>
    <set_parameter name="stamped_cmd_vel" value="false"/>
    <set_parameter name="driver" value="path_follower"/>

    <!-- Only the one that slam.backend names works. -->
    <node pkg="siren_slam" exec="graph_slam" name="graph_slam" output="screen"
          ros_args="--params-file $(var params_file)"/>
    <node pkg="siren_slam" exec="kf_slam" name="kf_slam" output="screen"
          ros_args="--params-file $(var params_file)"/>
    <node pkg="siren_slam" exec="uncertainty_mapper" name="uncertainty_mapper" output="screen"
          ros_args="--params-file $(var params_file)"/>
    <node pkg="siren_slam" exec="frontier_extractor" name="frontier_extractor" output="screen"
          ros_args="--params-file $(var params_file)"/>
    <!-- So a parameter that is refused ends the launch. -->
    <node pkg="siren_slam" exec="planner" name="planner" output="screen" on_exit="shutdown"
          ros_args="--params-file $(var params_file)"/>
    <!-- DiffDrive keeps its last command for ever. If the follower is killed, the next one stops the robot. -->
    <node pkg="siren_slam" exec="path_follower" name="path_follower" output="screen" respawn="true"
          ros_args="--params-file $(var params_file)"/>
  </group>
</launch>
