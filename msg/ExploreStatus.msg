# The planner's account of itself.

std_msgs/Header header           # The stamp of the last pose, and the map frame.
string state                     # Text: waiting, exploring, paused, returning or finished.
string detail                    # Text: what it is waiting for, or why the run was not saved.
string stop_reason               # Text: as in summary.json; empty while exploration goes on.
string run_folder                # Text: where this run was last saved; empty before that.
string checkpoint_folder         # Text: where its checkpoints go; empty until there is a map.
float64 distance_m               # m: travel so far.
float64 duration_s               # s: time so far, pauses aside.
uint32 decisions                 # Count: decisions so far.
geometry_msgs/Point[] unreached  # m: frontiers that it could not reach or remove.
