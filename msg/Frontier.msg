# A connected stretch of cells that is worth a visit.

uint8 CLASSICAL=0    # Free cells beside unknown ones.
uint8 UNCERTAINTY=1  # Well-known free cells beside cells that are known much worse, or not at all.

uint8 kind                    # No unit: one of the constants.
geometry_msgs/Point[] points  # m: the centres of its cells.
float64 mean_jump             # m per cell: the mean jump in U across it; 0 for a classical frontier.
