# Edits to the map of graph_slam or kf_slam. Whoever applies them in order has the same map.
std_msgs/Header header  # The stamp of the last scan, and the map frame.
uint64 life             # No unit: as in Heartbeat. It changes when SLAM begins another map.
uint64 sequence         # Count: rises by one with each message that is not whole.
bool is_whole           # No unit: whether the edits make the map as of `sequence` from an empty one.
uint8[] data            # No unit: JSON in a Zstandard frame. It may gain new kinds of edit in any release.
