# The pose of a scan as given from a node of the PoseGraph, so that it stays right when a loop closes.

std_msgs/Header header         # The stamp of the scan, and the map frame.
uint32 node                    # No unit: the index of the node.
PlanarEstimate node_from_base  # m and rad: the robot in the frame of the node.
