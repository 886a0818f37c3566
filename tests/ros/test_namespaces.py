"""Two robots side by side."""

import json
from pathlib import Path

from rig.observer import LATCHED
from rig.processes import NODES
from siren_slam.msg import ExploreStatus

ROBOTS = {"robot1": ("warehouse-l1", "pps1", 0.8, 15), "robot2": ("corridor", "pps2", 1.5, 8)}


def test_two_namespaced_robots_share_no_topic(processes, observer):
    status = {name: observer.listen(f"/{name}/explore/status", ExploreStatus, LATCHED) for name in ROBOTS}
    for name, (world, planner, sigma_max, budget) in ROBOTS.items():
        parameters = {"mission": {"max_distance_m": budget}}
        arguments = {"world": world, "planner": planner, "sigma_max": sigma_max, "seed": 7, "speed": 20}
        processes.launch("sim.launch.xml", parameters, namespace=name, **arguments)
    observer.wait(lambda: all(heard and heard[-1].run_folder for heard in status.values()), "both ends", 300)

    node = observer.node
    for topic, _ in node.get_topic_names_and_types():
        ends = node.get_publishers_info_by_topic(topic) + node.get_subscriptions_info_by_topic(topic)
        for end in ends:
            assert (
                end.node_name not in NODES
                or topic in ("/rosout", "/diagnostics")
                or topic.startswith(end.node_namespace + "/")
            )
    assert {(name, f"/{robot}") for name in NODES for robot in ROBOTS} <= set(
        node.get_node_names_and_namespaces()
    )
    for name, (_, planner, sigma_max, budget) in ROBOTS.items():
        folder = Path(status[name][-1].run_folder)
        summary = json.loads((folder / "summary.json").read_text())
        assert (summary["stop_reason"], summary["collisions"], summary["sigma_max"]) == (
            "budget",
            0,
            sigma_max,
        )
        assert abs(summary["path_m"] - budget) < 1.5 and summary["pose_rmse_m"] < 0.5
        assert {f"planner: {planner}", "seed: 7"} <= set((folder / "config.yaml").read_text().splitlines())
