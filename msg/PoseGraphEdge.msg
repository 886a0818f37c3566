# A measurement between two nodes of a PoseGraph.

uint8 TRACKED=0  # The robot tracked its way from one node to the other.
uint8 GAP=1      # It lost its way between them.
uint8 CLOSURE=2  # It recognised a place.

uint8 kind                  # No unit: one of the constants.
uint32 older                # No unit: the index of a node.
uint32 newer                # No unit: the index of a later node.
PlanarEstimate measurement  # m and rad: the newer node in the frame of the older.
