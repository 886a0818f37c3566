# Parameters for all nodes. Copy this file and pass it as params_file:=FILE.
# The keys are those of `siren explore --set`; docs/parameters.md and docs/nodes.md list them.
/**:
  ros__parameters:
    map_frame: map
    robot_base_frame: base_link
    stamped_cmd_vel: false
    out: runs/ros
    # sigma_max: 1.0
    # robot:
    #   radius_m: 0.2
    #   max_speed_m_s: 0.3
