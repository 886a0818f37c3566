"""Floor plans made of straight walls, which a test may change as the robot drives."""

import numpy as np


def box(left, bottom, right, top):
    corners = [(left, bottom), (right, bottom), (right, top), (left, top)]
    return [(*corners[index - 1], *corners[index]) for index in range(4)]


# Two rooms of 4 m by 4 m, with a door of 1 m. The robot starts at the origin.
DOOR = (2.03, 0.5, 2.03, 1.5)
TWO_ROOMS = [*box(-2.03, -2.03, 6.03, 2.03), (2.03, -2.03, 2.03, 0.5), (2.03, 1.5, 2.03, 2.03)]
# A hall with a room at each end, each hidden behind its door.
THREE_ROOMS = [
    *box(-6.03, -2.03, 6.03, 2.03),
    *TWO_ROOMS[4:],
    (-2.03, 2.03, -2.03, -0.5),
    (-2.03, -1.5, -2.03, -2.03),
]
# A house of 12 m by 10 m: five rooms off a passage, doors of 0.9 m, and furniture.
HOUSE = [
    *box(-1.53, -5.03, 10.53, 5.03),
    *[(left, 0.83, right, 0.83) for left, right in [(-1.53, 0.6), (1.5, 4.4), (5.3, 8.6), (9.5, 10.53)]],
    *[(left, -0.83, right, -0.83) for left, right in [(-1.53, 2.0), (2.9, 7.0), (7.9, 10.53)]],
    *[(2.53, 0.83, 2.53, 5.03), (6.83, 0.83, 6.83, 5.03), (4.53, -5.03, 4.53, -0.83)],
    *box(-1.53, 3.43, 0.33, 5.03),
    *box(4.23, 2.63, 5.23, 3.43),
    *box(0.43, -3.43, 1.83, -2.63),
    *box(8.93, -5.03, 10.53, -3.03),
]
HOUSE_FLOOR_M2 = 12.06 * 10.06 - 1.86 * 1.6 - 1.0 * 0.8 - 1.4 * 0.8 - 1.6 * 2.0


def cast(walls, origin, angles):
    """The distance to the first wall at each angle, or infinity."""
    walls = np.array(walls)
    (x, y), (dx, dy) = (walls[:, :2] - origin).T, (walls[:, 2:] - walls[:, :2]).T
    cos, sin = np.cos(angles)[:, None], np.sin(angles)[:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        across = cos * dy - sin * dx
        distance, share = (x * dy - y * dx) / across, (x * sin - y * cos) / across
    return np.where((distance > 0) & (share >= 0) & (share <= 1), distance, np.inf).min(axis=1)


def clearance(walls, points):
    """The distance from each point to the nearest wall."""
    walls = np.array(walls)
    along, offset = walls[:, 2:] - walls[:, :2], np.asarray(points)[..., None, :] - walls[:, :2]
    share = np.clip((offset * along).sum(-1) / (along * along).sum(-1), 0, 1)
    return np.linalg.norm(offset - share[..., None] * along, axis=-1).min(axis=-1)
