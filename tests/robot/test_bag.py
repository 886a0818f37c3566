"""A recorded TurtleBot3, republished on its own topics."""

import json
import sqlite3
import subprocess
from contextlib import closing
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
import yaml
from rclpy.serialization import deserialize_message
from rig.observer import BEST_EFFORT, LATCHED, RELIABLE, seconds
from rig.processes import GRAPH_NODES, PROGRAMS
from rig.referee import SHARED, needs_shared
from sensor_msgs.msg import LaserScan
from siren_slam.msg import Heartbeat, Siren
from std_srvs.srv import Trigger

BAG = SHARED / "data/logs/tb3_gazebo_walker"
# How many of the nodes listen to each.
TOPICS = {"/tf_static": 2, "/tf": 2, "/odom": 1, "/imu": 1, "/scan": 3}


def read_cells(folder):
    """The shade of each cell of a run's map that is known, by its place."""
    shape = np.load(folder / "dispersion.npy").shape
    shades = np.frombuffer((folder / "map.pgm").read_bytes()[-shape[0] * shape[1] :], np.uint8).reshape(
        shape
    )[::-1]
    left, bottom, _ = (
        round(10 * value) for value in yaml.safe_load((folder / "map.yaml").read_text())["origin"]
    )
    return {
        (left + x, bottom + y): shade for (y, x), shade in np.ndenumerate(shades) if shade in (0, 254, 255)
    }


@needs_shared
def test_the_nodes_make_the_same_map_as_siren_replay(processes, observer):
    replayed = processes.folder / "replayed"
    command = [PROGRAMS / "siren", "replay", BAG, "--poses", "slam", "--out", replayed]
    subprocess.run(command, check=True, capture_output=True)

    parameters = {"driver": "advice", "start_paused": True, "robot_base_frame": "base_footprint"}
    processes.robot(parameters, names=GRAPH_NODES)
    beats = observer.listen("explore/heartbeat", Heartbeat, BEST_EFFORT)
    scores = observer.listen("siren", Siren, LATCHED)
    with closing(sqlite3.connect(f"file:{next(BAG.glob('*.db3'))}?immutable=1", uri=True)) as bag:
        query = "SELECT name, type, data FROM messages JOIN topics ON topics.id = topic_id ORDER BY timestamp"
        recording = [row for row in bag.execute(query) if row[0] in TOPICS]
    publishers = {}
    for topic, kind in {row[:2] for row in recording}:
        package, _, name = kind.split("/")
        qos = LATCHED if topic == "/tf_static" else RELIABLE
        publishers[topic] = observer.speak(
            topic, getattr(import_module(f"{package}.msg"), name), qos, TOPICS[topic]
        )
    for node in ("graph_slam", "uncertainty_mapper", "planner"):
        observer.wait(lambda node=node: observer.diagnosed(node, "ok") or observer.diagnosed(node, ""), node)

    def has_answered(time):
        last = next((beat for beat in reversed(beats) if beat.node == "graph_slam"), None)
        return last and seconds(last.stamp) >= time and not last.is_busy

    stamps = []
    for topic, _, data in recording:
        if topic == "/scan":
            stamps.append(seconds(deserialize_message(data, LaserScan).header.stamp))
            if len(stamps) > 5:
                observer.wait(lambda: has_answered(stamps[-3]), "graph_slam to keep up")
        publishers[topic].publish(data)
        observer.pause(0.0005)
    observer.wait(lambda: scores and seconds(scores[-1].header.stamp) > stamps[-1] - 1.3, "the last map")
    live = Path(observer.call("explore/save", Trigger).message)

    ours, theirs = read_cells(live), read_cells(replayed)
    same = sum(ours.get(cell) == shade for cell, shade in theirs.items()) / len(ours | theirs)
    siren = [json.loads((folder / "summary.json").read_text())["siren"] for folder in (live, replayed)]
    print(
        f"bag: {same:.1%} of {len(theirs)} cells as in siren replay; SiREn {siren[0]:.1f} and {siren[1]:.1f}"
    )
    assert same > 0.97 and siren[0] == pytest.approx(siren[1], rel=0.03)
