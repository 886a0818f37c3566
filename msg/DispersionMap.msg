# How well the place of each cell is known, without loss. Its dispersion probability (DP) is
# 1 / (1 + exp(-log_odds)): the chance that the cell truly lies within a box around its mapped place.

std_msgs/Header header     # The stamp of the newest scan in it, and the map frame.
nav_msgs/MapMetaData info  # As in an OccupancyGrid: m and cells. map_load_time changes with each new map.
float64 sigma_max          # m: the largest accepted standard deviation.
float64 box_side           # m: the side s of the box.
float32[] log_odds         # nat: one per cell, row by row from the origin. NaN where never seen.
