# A pose in the plane, with its covariance along the axes of the frame that it is given in.

float64 x              # m
float64 y              # m
float64 yaw            # rad
float64[9] covariance  # m^2, m rad and rad^2: of x, y and yaw, row by row.
