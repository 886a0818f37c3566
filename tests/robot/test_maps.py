"""The user's map in place of ours."""

from array import array

import numpy as np
import pytest
from map_msgs.msg import OccupancyGridUpdate
from nav_msgs.msg import OccupancyGrid
from rig.messages import cells, grid, header, pose
from rig.observer import LATCHED, RELIABLE, seconds
from rig.puppet import Puppet, mounting, scan
from siren_slam.msg import DispersionMap, Frontier, Frontiers


def room(resolution):
    """4 m by 3 m, with walls on three sides. Its free cells reach its last row."""
    values = np.zeros((round(3 / resolution), round(4 / resolution)), int)
    values[0], values[:, 0], values[:, -1] = 100, 100, 100
    return values


class Scene:
    """The mapper and the extractor, with a robot that stands still."""

    def __init__(self, processes, observer, topic="map", qos=LATCHED):
        parameters = {"costmap_topic": topic, "mapping.refresh_period_s": 0.1}
        self.nodes = processes.robot(parameters, names=["uncertainty_mapper", "frontier_extractor"])
        self.puppet, self.topic, self.time = Puppet(observer), topic, 100.0
        self.puppet.qos[topic] = qos
        self.maps = observer.listen("explore/map", OccupancyGrid, LATCHED)
        self.found = observer.listen("frontiers", Frontiers, LATCHED)
        self.puppet.send(tf_static=mounting())

    def run(self, until, what, **others):
        def messages(time):
            """The scan shows next to nothing, so that our own map adds nothing to theirs."""
            boxed_in = scan(time)
            boxed_in.ranges = array("f", [0.12] * len(boxed_in.ranges))
            return {"explore/pose": pose(time), "scan": boxed_in} | others

        self.time = self.puppet.repeat(until, what, messages, self.time)

    def show(self, message, **others):
        """Publishes a map until it has had time to come out, and returns its classical frontier cells."""
        count = len(self.maps)
        self.run(lambda: len(self.maps) > count + 2, "our copy of the map", **{self.topic: message} | others)
        self.run(lambda: self.found and seconds(self.found[-1].header.stamp) >= self.time - 1, "frontiers")
        classical = [one for one in self.found[-1].frontiers if one.kind == Frontier.CLASSICAL]
        return {(round(point.x, 2), round(point.y, 2)) for one in classical for point in one.points}

    def walls(self):
        return set(map(tuple, cells(self.maps[-1], 100).round(2).tolist()))


def test_graded_cells_give_the_same_frontiers_and_the_edge_is_one(processes, observer):
    scene, plain, random = Scene(processes, observer), room(0.05), np.random.default_rng(0)
    graded = np.where(plain == 0, random.integers(1, 46, plain.shape), random.integers(55, 100, plain.shape))
    first = scene.show(grid(graded, 0.05, (-1, -1, 0)))
    assert len(first) > 30 and {y for _, y in first} == {1.95}
    assert scene.show(grid(plain, 0.05, (-1, -1, 0))) == first


def test_a_map_that_grows_shifts_turns_and_shrinks_keeps_its_place(processes, observer):
    scene, values = Scene(processes, observer, qos=RELIABLE), room(0.05)
    first, walls = scene.show(grid(values, 0.05, (-1, -1, 0))), scene.walls()
    grown = np.pad(values, ((33, 0), (47, 11)), constant_values=-1)
    assert scene.show(grid(grown, 0.05, (-3.35, -2.65, 0))) == first and scene.walls() == walls
    assert scene.show(grid(np.rot90(values), 0.05, (3, -1, np.pi / 2))) == first and scene.walls() == walls
    assert {y for _, y in scene.show(grid(values[:40], 0.05, (-1, -1, 0)))} == {0.95}


def test_any_resolution_and_turn_leaves_no_hole_and_no_gap_in_a_wall(processes, observer):
    scene = Scene(processes, observer)
    for resolution, angle in [(0.02, 0), (0.1, 0), (0.25, 0), (0.07, 0.6), (0.2, 2.0)]:
        values = room(resolution)
        values[-1] = 100
        assert scene.show(grid(values, resolution, (-1.05, -0.987, angle))) == set()
        area = 0.01 * (len(cells(scene.maps[-1], 0)) + len(scene.walls()))
        assert 12 <= round(area, 2) < 13.5


def test_a_costmaps_margins_are_no_walls_and_its_updates_count(processes, observer):
    scene, values = Scene(processes, observer, "global_costmap/costmap"), room(0.05)
    values[1:8, 1:-1] = 99
    first = scene.show(grid(values, 0.05, (-1, -1, 0)))
    assert len(first) > 30 and (1.05, -0.75) not in scene.walls()
    lid = OccupancyGridUpdate(
        header=header(0, "map"), x=0, y=59, width=40, height=1, data=array("b", [100] * 40)
    )
    updates = {"global_costmap/costmap_updates": lid}
    scene.run(lambda: (0.95, 1.95) in scene.walls(), "the update", **updates)
    assert (1.05, 1.95) not in scene.walls()
    lid.x = 60
    scene.run(lambda: observer.said("beyond the last whole map"), "a warning", **updates)


def test_barely_seen_cells_and_a_margin_behind_a_wall_are_no_walls_and_no_frontiers(processes, observer):
    scene, values = Scene(processes, observer, "global_costmap/costmap"), room(0.05)
    values[-1] = 100
    assert scene.show(grid(np.pad(values, 6, constant_values=99), 0.05, (-1.3, -1.3, 0))) == set()
    walls = scene.walls()
    values[values == 100] = 90
    values[40:44, 40:44] = 50
    scene.show(grid(values, 0.05, (-1, -1, 0)))
    assert scene.walls() == walls


@pytest.mark.parametrize(
    ("field", "value", "words"),
    [
        ("width", 2**31, "the limit is 16777216"),
        ("width", 7, "4800 values for 7 x 60 cells"),
        ("resolution", 20.0, "would pass their limit"),
        ("resolution", float("nan"), "its resolution is NaN"),
    ],
)
def test_a_map_that_is_too_large_or_malformed_is_dropped_with_a_warning(
    processes, observer, field, value, words
):
    mapper, message = (
        processes.node("uncertainty_mapper", {"pose_source": "tf"}),
        grid(room(0.05), 0.05, (0, 0, 0)),
    )
    setattr(message.info, field, value)
    Puppet(observer).send(map=message)
    observer.wait(lambda: observer.said(words), "the warning")
    assert mapper.stop() == 0


def test_the_planner_waits_while_its_maps_fall_behind(processes, observer):
    processes.node("planner")
    robot, occupancy = Puppet(observer), grid(np.zeros((40, 40)), 0.1, (-2, -2, 0), 100)
    scale = {"sigma_max": 1.0, "box_side": 0.1, "log_odds": [0.0] * 1600}
    robot.qos["frontiers"] = LATCHED
    robot.send(map=occupancy, frontiers=Frontiers(header=occupancy.header))
    robot.send(dispersion_map=DispersionMap(header=occupancy.header, info=occupancy.info, **scale))
    robot.repeat(
        lambda: observer.diagnosed("planner", "its maps are old"),
        "it",
        lambda time: {"pose": pose(time)},
        105,
    )
