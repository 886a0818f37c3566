<!-- Explores a world with the built-in simulator. docs/nodes.md describes the nodes. -->
<launch>
  <group>
    <push-ros-namespace namespace="$(var namespace '')"/>
    <set_remap from="/tf" to="tf"/>
    <set_remap from="/tf_static" to="tf_static"/>
    <set_remap from="/clock" to="clock"/>

    <!-- Later values win: each node's ros_args, then the arguments that were given. Nodes skip `default`. -->
    <let name="own_file" value="$(find-pkg-share siren_slam)/config/explore.yaml"/>
    <let name="file" value="$(var params_file $(var own_file))"/>
    <set_parameter name="both_slam_nodes" value="true"/>
    <set_parameter name="use_sim_time" value="true"/>
    <set_parameter name="world" value="$(var world default)"/>
    <set_parameter name="planner" value="$(var planner default)"/>
    <set_parameter name="sigma_max" value="$(var sigma_max default)"/>
    <set_parameter name="seed" value="$(var seed default)"/>
    <set_parameter name="speed" value="$(var speed default)"/>

    <!-- It comes first, since a launch that cannot find it leaves the nodes before it running. -->
    <node pkg="rviz2" exec="rviz2" name="rviz2" if="$(var rviz true)"
          args="-d $(find-pkg-share siren_slam)/config/explore.rviz"/>
    <node pkg="siren_slam" exec="simulator" name="simulator" output="screen"
          ros_args="-p world:=warehouse-l3 --params-file $(var file)"/>
    <!-- Only the one that slam.backend names works. -->
    <node pkg="siren_slam" exec="graph_slam" name="graph_slam" output="screen"
          ros_args="-p world:=warehouse-l3 --params-file $(var file)"/>
    <node pkg="siren_slam" exec="kf_slam" name="kf_slam" output="screen"
          ros_args="-p world:=warehouse-l3 --params-file $(var file)"/>
    <node pkg="siren_slam" exec="uncertainty_mapper" name="uncertainty_mapper" output="screen"
          ros_args="-p world:=warehouse-l3 --params-file $(var file)"/>
    <node pkg="siren_slam" exec="frontier_extractor" name="frontier_extractor" output="screen"
          ros_args="-p world:=warehouse-l3 --params-file $(var file)"/>
    <node pkg="siren_slam" exec="planner" name="planner" output="screen"
          ros_args="-p world:=warehouse-l3 --params-file $(var file)"/>
    <node pkg="siren_slam" exec="path_follower" name="path_follower" output="screen"
          ros_args="-p world:=warehouse-l3 --params-file $(var file)"/>
  </group>

  <!-- Declared last, so that an argument which is left out does not override params_file. -->
  <group>
    <arg name="world" default="warehouse-l3" description="A built-in name, an SDF file or a map_server YAML"/>
    <arg name="planner" default="gain" description="gain, or pps1 to pps4"/>
    <arg name="sigma_max" default="1.0" description="The largest accepted standard deviation, in metres"/>
    <arg name="seed" default="0" description="The source of all randomness"/>
    <arg name="speed" default="1.0" description="The top speed, in multiples of real time"/>
    <arg name="namespace" default="" description="Of every topic, tf and clock included"/>
    <arg name="rviz" default="true" description="Whether to open rviz2"/>
    <arg name="params_file" default="$(find-pkg-share siren_slam)/config/explore.yaml"
         description="Any other parameters"/>
  </group>
</launch>
