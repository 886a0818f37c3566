# Each node of the robot sends one per scan. The robot stops when a node falls silent.

builtin_interfaces/Time stamp  # s: the stamp of the newest scan that the node has dealt with.
string node                    # Text: its program's name, such as kf_slam.
uint64 life                    # No unit: changes when the node restarts or drops what it knew.
bool is_busy                   # No unit: whether it is at long work, which a fast simulator waits for.
