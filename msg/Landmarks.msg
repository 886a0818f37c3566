# The filter's landmarks, and enough for a planner to predict the filter's covariance.

std_msgs/Header header        # The stamp of the last scan, and the map frame.
Landmark[] landmarks          # No unit: all of them.
uint32[] keys                 # No unit: indices of the landmarks in joint_covariance.
float64[] joint_covariance    # m^2: one axis, as a square matrix. The robot first, then each key.
float64 step                  # m: travel per filter step.
float64 process_variance      # m^2 per step: Q.
float64 measurement_variance  # m^2: R.
