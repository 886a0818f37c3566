uint32 id                     # No unit: given by the filter, and never reused.
geometry_msgs/Point position  # m
float64[4] covariance         # m^2: xx, xy, yx, yy.
