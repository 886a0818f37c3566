std_msgs/Header header  # The stamp of the map that they were found in, and the map frame.
Frontier[] frontiers    # No unit: those of both kinds.
