"""graph_slam on a stand-in robot: loops, a kidnap, and a pose that is another's."""

import json
import math
import signal
from pathlib import Path

import numpy as np
import pytest
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import OccupancyGrid
from rig import floor, rviz
from rig.base import Base
from rig.messages import position
from rig.observer import LATCHED
from rig.processes import GRAPH_NODES
from siren_slam.msg import PoseGraph, PoseGraphEdge
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

# A bare corridor, 2 m wide, round a block. The robot starts in a corner that has two cupboards.
RING = [
    *floor.box(-1.03, -1.03, 21.03, 9.03),
    *floor.box(1.03, 1.03, 19.03, 7.03),
    *floor.box(2.03, -1.03, 2.83, -0.63),
    *floor.box(-1.03, 1.63, -0.73, 2.13),
]
ADVICE = {"pose_source": "graph_slam", "driver": "advice", "start_paused": True}


def lead(base, route, before_step=lambda: None):
    for goal in route:
        while math.hypot(*(offset := goal - base.truth[:2])) > 0.15:
            bearing = math.remainder(math.atan2(offset[1], offset[0]) - base.truth[2], math.tau)
            base.drive(1.0 if abs(bearing) < 0.2 else 0.0, np.clip(3 * bearing, -1.5, 1.5))
            before_step()
            base.step()


def stray_walls(grid, walls, up_to_x=math.inf):
    """How many occupied cells lie more than 15 cm from every true wall."""
    rows, columns = np.nonzero(np.array(grid.data).reshape(grid.info.height, grid.info.width) > 50)
    centres = (np.column_stack([columns, rows]) + 0.5) * grid.info.resolution + position(grid.info.origin)
    return (floor.clearance(walls, centres[centres[:, 0] < up_to_x]) > 0.15).sum()


@pytest.mark.parametrize("hears_edits", [True, False], ids=["from edits", "from pose_graph alone"])
def test_a_loop_closure_redraws_the_map_topic_and_the_stored_trajectory(processes, observer, hears_edits):
    """Someone else's SLAM may publish `pose`, `pose_graph` and its anchors, and no edits."""
    base, maps = Base(observer, RING, nodes=4), observer.listen("map", OccupancyGrid, LATCHED)
    graphs = observer.listen("pose_graph", PoseGraph, LATCHED)
    markers = observer.listen("pose_graph/markers", MarkerArray, LATCHED)
    processes.node("graph_slam", ADVICE, [] if hears_edits else ["-r", "explore/map_edits:=unheard"])
    processes.robot(ADVICE, names=GRAPH_NODES[1:4])
    base.wait(lambda: maps, "a map")

    random = np.random.default_rng(1)

    def slip():
        """The wheels are noisy everywhere. On the way back they also count too much, where no wall tells."""
        bias = 0.004 if base.truth[1] > 7 and 6 < base.truth[0] < 14 else 0.0
        error = base.speed * random.normal(bias, 0.015)
        base.wheels[:2] += error * np.array([math.cos(base.wheels[2]), math.sin(base.wheels[2])])

    lead(base, [(20, 0), (20, 8), (2, 8)], slip)
    base.drive(0.0, 0.0)
    base.wait(lambda: stray_walls(maps[-1], RING, 4) > 10, "walls out of place")
    lead(base, [(0, 8), (0, 0), (4, 0)])
    base.wait(lambda: stray_walls(maps[-1], RING, 4) < 3, "the redrawn map")

    def is_the_ring(edge):
        return edge.kind == PoseGraphEdge.CLOSURE and edge.newer > edge.older + 20

    base.wait(lambda: any(map(is_the_ring, graphs[-1].edges)), "the closure")
    base.wait(lambda: sum(bool(marker.points) for marker in markers[-1].markers) >= 2, "edges and closures")
    rviz.check(markers[-1], {"map"})

    folder = Path(observer.call("explore/save", Trigger).message)
    summary = json.loads((folder / "summary.json").read_text())
    assert summary["slam_backend"] == "graph" and summary["loop_closures"] > 0
    assert (folder / "graph.g2o").read_text().count("VERTEX_SE2") > 20
    trajectory = np.loadtxt(folder / "trajectory.tum")
    assert trajectory[trajectory[:, 2] > 4, 1].min() == pytest.approx(0, abs=0.2)


def test_a_kidnap_is_reported_until_the_robot_is_found(processes, observer):
    base = Base(observer, floor.HOUSE, nodes=4)
    poses = observer.listen("pose", PoseWithCovarianceStamped)
    maps = observer.listen("map", OccupancyGrid, LATCHED)
    processes.launch("explore.launch.xml", **ADVICE)
    base.wait(lambda: maps, "a map")
    lead(base, [(1.05, 0), (1.05, 2)])
    base.drive(0.0, 0.0)
    # A room that is not on the map, and is like none that is. The passage looks much the same from both ends.
    base.truth = np.array([7.45, -3.0, 2.5])
    base.wait(lambda: observer.diagnosed("graph_slam", "lost"), "diagnostics")
    assert poses[-1].pose.covariance[0] > 100
    lead(base, [(7.45, 0), (1.05, 0), (1.05, 2), (1.05, 0)])
    base.drive(0.0, 0.0)
    base.wait(lambda: observer.said("found again at"), "the end of it")
    base.wait(lambda: math.dist(position(poses[-1].pose.pose), base.truth[:2]) < 0.2, "the right pose")
    assert stray_walls(maps[-1], floor.HOUSE) == 0


def test_a_restarted_mapper_draws_the_whole_map_again(udp_only, processes, observer):
    base, maps = Base(observer, floor.HOUSE, nodes=4), observer.listen("map", OccupancyGrid, LATCHED)
    nodes = processes.robot(ADVICE, names=GRAPH_NODES[:4])
    base.wait(lambda: maps, "a map")
    at_first = np.count_nonzero(np.array(maps[-1].data) == 0)
    lead(base, [(1.05, 0), (1.05, 2), (1.05, 0), (7.45, 0)])
    base.drive(0.0, 0.0)
    before = np.count_nonzero(np.array(maps[-1].data) == 0)
    assert before > 1.5 * at_first

    nodes["uncertainty_mapper"].stop(signal.SIGKILL)
    observer.drain(maps), maps.clear()
    processes.node("uncertainty_mapper", ADVICE)
    base.wait(
        lambda: maps and np.count_nonzero(np.array(maps[-1].data) == 0) > 0.98 * before, "the whole map"
    )
    assert stray_walls(maps[-1], floor.HOUSE) == 0
