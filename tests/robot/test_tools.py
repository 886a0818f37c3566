"""What rviz2's 2D Goal Pose and Publish Point send, on the topics that config/explore.rviz gives them."""

import math
from pathlib import Path

import pytest
import yaml
from geometry_msgs.msg import Point, PointStamped, PoseStamped
from rig import floor, rviz
from rig.base import Base
from rig.messages import header, place
from rig.observer import LATCHED
from rig.processes import SHARE
from rig.stand_in_nav2 import Nav2
from rig.stand_in_slam import Slam
from std_msgs.msg import Bool
from visualization_msgs.msg import MarkerArray

TOOLS = yaml.safe_load((SHARE / "config/explore.rviz").read_text())["Visualization Manager"]["Tools"]
TOPICS = {tool["Class"].split("/")[1]: tool["Topic"]["Value"] for tool in TOOLS if "Topic" in tool}


class User:
    """Someone who clicks, and reads the view."""

    def __init__(self, base, goal_topic=TOPICS["SetGoal"]):
        self.base, observer = base, base.observer
        self.goals = observer.speak(goal_topic, PoseStamped, listeners=1)
        self.clicks = observer.speak(TOPICS["PublishPoint"], PointStamped, listeners=1)
        self.views = observer.listen("explore/view/robot", MarkerArray, LATCHED)

    def sees(self, words):
        return self.views and words in rviz.texts(self.views[-1])

    def wait_for(self, words):
        self.base.run(lambda: self.sees(words), f"`{words}` in the view", limit=math.inf, patience=120)

    def send_goal(self, x, y, heading=0.0, frame="map"):
        """Returns the reply. A planner that a busy machine has left waiting refuses, and is asked again."""
        goal, observer = PoseStamped(header=header(0, frame)), self.base.observer
        place(goal.pose, x, y, heading)
        while True:
            count = len(observer.said("The goal", "planner"))
            self.goals.publish(goal)
            self.base.wait(lambda count=count: len(observer.said("The goal", "planner")) > count, "a reply")
            reply = observer.said("The goal", "planner")[count]
            if "waiting" not in reply or self.base.status.state == "paused":
                return reply

    def draw(self, *corners):
        for x, y in [*corners, corners[0]]:
            self.clicks.publish(PointStamped(header=header(0, "map"), point=Point(x=float(x), y=float(y))))


@pytest.mark.parametrize("driver", ["path_follower", "nav2"])
def test_a_goal_sends_the_robot_there_and_exploration_goes_on(processes, observer, driver):
    base = Base(observer, floor.THREE_ROOMS, nodes=4 if driver == "nav2" else 5)
    if driver == "nav2":
        Slam(base), Nav2(base)
    processes.robot({"driver": driver} | ({"pose_source": "tf"} if driver == "nav2" else {}))
    user = User(base, TOPICS["SetGoal"] if driver == "nav2" else "goal_pose")
    user.wait_for("Driving to see unmapped space")
    assert "was accepted" in user.send_goal(1.0, -1.2, 2.0)
    base.run(lambda: observer.said("was reached") or observer.said("was given up"), "the goal", limit=120)
    assert observer.said("was reached")
    assert math.dist(base.truth[:2], (1.0, -1.2)) < 0.45
    assert abs(math.remainder(base.truth[2] - 2.0, math.tau)) < 0.3
    assert base.finish()["stop_reason"] == "explored"

    user.send_goal(0.05, -2.03)
    user.wait_for("was refused: it is in")
    user.send_goal(0.0, 0.0, frame="odom")
    user.wait_for("its frame is `odom`")
    assert base.status.state == "finished"
    rviz.check(user.views[-1], {"map"})


def test_a_boundary_is_drawn_while_paused_and_one_that_crosses_itself_changes_nothing(processes, observer):
    base = Base(observer, floor.THREE_ROOMS)
    processes.robot({"start_paused": True})
    user = User(base)
    user.wait_for("Paused")
    user.send_goal(1.0, 1.0)
    user.wait_for("the robot is paused")
    user.draw((-1, -3), (7, -3), (7, 3), (-1, 3))
    user.wait_for("The boundary is set")
    user.draw((-7, -3), (7, 3), (7, -3), (-7, 4))
    user.wait_for("it crosses itself")
    assert rviz.points(user.views[-1], "boundary").min(axis=0) == pytest.approx((-1, -3), abs=0.1)

    base.resume.publish(Bool(data=True))
    assert base.finish()["stop_reason"] == "explored"
    assert min(x for x, _ in base.trail) > -1 and max(x for x, _ in base.trail) > 1
    saved = yaml.safe_load(Path(base.status.run_folder, "config.yaml").read_text())
    assert saved["mission"]["boundary_m"] == [-1, -3, 7, -3, 7, 3, -1, 3]


def test_a_boundary_that_is_drawn_after_the_budget_is_spent_is_saved(processes, observer):
    base = Base(observer, floor.THREE_ROOMS)
    processes.robot({"mission.max_distance_m": 1.0})
    user = User(base)
    assert base.finish()["stop_reason"] == "budget"
    user.draw((-7, -3), (7, -3), (7, 3), (-7, 3))
    config = Path(base.status.run_folder, "config.yaml")

    def saved():
        return yaml.safe_load(config.read_text())["mission"]["boundary_m"]

    base.wait(saved, "the boundary in config.yaml")
    assert saved() == [-7, -3, 7, -3, 7, 3, -7, 3]
