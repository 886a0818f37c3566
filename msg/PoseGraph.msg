# The pose graph of graph_slam.

std_msgs/Header header  # The stamp of the last scan, and the map frame.
uint64 revision         # Count: rises whenever existing nodes have changed.
PlanarEstimate[] nodes  # m and rad: each with its marginal covariance. A node keeps its index for good.
PoseGraphEdge[] edges   # No unit: in the order added.
