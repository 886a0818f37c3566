"""Measures the CPU time and memory of the five robot nodes. See docs/results.md.

Usage: python3 -m rig.cost WORLD WARM_UP_SECONDS SECONDS [KEY=VALUE...]

Times are simulated ones, so with a higher `speed` the shares are still those of real time.
"""

import os
import sys
import tempfile
from pathlib import Path

from siren_slam.msg import ExploreStatus

from .observer import LATCHED, Observer, seconds
from .processes import GRAPH_NODES, ROBOT_NODES, Processes


def usage(pid):
    """A process's CPU seconds, and its resident megabytes."""
    fields = Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()
    ticks, pages = int(fields[11]) + int(fields[12]), int(fields[21])
    return ticks / os.sysconf("SC_CLK_TCK"), pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def main(world, warm_up, duration, *settings):
    parameters = {"world": world, "use_sim_time": True} | dict(setting.split("=") for setting in settings)
    with (
        tempfile.TemporaryDirectory() as folder,
        Processes(Path(folder)) as processes,
        Observer() as observer,
    ):
        status = observer.listen("explore/status", ExploreStatus, LATCHED)
        is_graph = parameters.get("profile") == "robot"
        nodes = processes.robot(parameters, names=GRAPH_NODES if is_graph else ROBOT_NODES)
        processes.node("simulator", parameters)

        def at(time):
            observer.wait(
                lambda: status and seconds(status[-1].header.stamp) >= time, "time to pass", 2 * time + 60
            )
            return seconds(status[-1].header.stamp), {name: usage(node.pid) for name, node in nodes.items()}

        (start, before), (end, after) = at(float(warm_up)), at(float(warm_up) + float(duration))
        rows = {
            name: ((after[name][0] - before[name][0]) / (end - start), before[name][1], after[name][1])
            for name in nodes
        }
        rows["all five"] = tuple(map(sum, zip(*rows.values(), strict=True)))
        for name, (share, first, last) in rows.items():
            print(f"{name:20} {share:6.1%} of a core, {first:5.1f} MB then {last:5.1f} MB")
        print(f"at the end: {status[-1].state} {status[-1].stop_reason} after {status[-1].distance_m:.0f} m")


if __name__ == "__main__":
    main(*sys.argv[1:])
