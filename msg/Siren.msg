# The map's signed relative entropy (SiREn), and what lies behind it.

std_msgs/Header header       # The stamp of the map that was scored, and the map frame.
float64 siren                # nat m^2: it rises with both coverage and quality.
float64 sigma_max            # m: the standard deviation at which a cell counts for nothing.
float64 explored_m2          # m^2: the area seen.
float64 beyond_sigma_max_m2  # m^2: the part of it that is known worse than sigma_max.
float64 median_u_m           # m: the median uncertainty U of the area seen, as of the last whole map.
