"""Single nodes, fed by a fake robot: stamps, mountings, and messages that cannot be used."""

import math
from array import array

import numpy as np
import pytest
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Quaternion, TransformStamped, Twist
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from rig.observer import BEST_EFFORT, LATCHED, RELIABLE, seconds, yaw
from sensor_msgs.msg import LaserScan
from siren_slam.msg import DispersionMap, Siren
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage

ANGLES = np.linspace(-math.pi, math.pi, 360, endpoint=False)
# A room that no mirroring or turn maps onto itself. Its walls run through the middles of cells.
WALLS = {"left": -1.05, "right": 3.05, "bottom": -1.55, "top": 2.55}


def header(time, frame):
    return Header(stamp=Time(sec=int(time), nanosec=round(time % 1 * 1e9) % 10**9), frame_id=frame)


def turn(angle):
    return Quaternion(z=math.sin(angle / 2), w=math.cos(angle / 2))


def scan(time, x=0.0, y=0.0, angles=ANGLES):
    """The room from (x, y), with the beams at these angles in the room's frame."""
    with np.errstate(divide="ignore"):
        across = np.abs((np.where(np.cos(angles) > 0, WALLS["right"], WALLS["left"]) - x) / np.cos(angles))
        along = np.abs((np.where(np.sin(angles) > 0, WALLS["top"], WALLS["bottom"]) - y) / np.sin(angles))
    limits = {"angle_min": -math.pi, "angle_increment": math.tau / 360, "range_min": 0.1, "range_max": 8.0}
    return LaserScan(header=header(time, "laser"), ranges=array("f", np.minimum(across, along)), **limits)


def mounting(time=0, x=0.0, rotation=None):
    link = TransformStamped(header=header(time, "base_link"), child_frame_id="laser")
    link.transform.translation.x, link.transform.rotation = x, rotation or Quaternion()
    return TFMessage(transforms=[link])


def pose(time, x=0.0, heading=0.0, variance=0.01):
    message = PoseWithCovarianceStamped(header=header(time, "map"))
    message.pose.pose.position.x, message.pose.pose.orientation = x, turn(heading)
    message.pose.covariance[[0, 7]] = variance
    return message


def odometry(time, x=0.0):
    message = Odometry(header=header(time, "odom"), child_frame_id="base_link")
    message.pose.pose.position.x = x
    return message


class Robot:
    """Publishers, each made when it is first used."""

    def __init__(self, observer, scan_qos=RELIABLE):
        self.observer, self.publishers = observer, {}
        self.qos = {"scan": scan_qos} | dict.fromkeys(("tf_static", "plan", "map", "dispersion_map"), LATCHED)

    def send(self, **messages):
        for topic, message in messages.items():
            if topic not in self.publishers:
                qos = self.qos.get(topic, RELIABLE)
                self.publishers[topic] = self.observer.speak(topic, type(message), qos, listeners=1)
            self.publishers[topic].publish(message)

    def repeat(self, until, what, messages, start=100.0):
        """Sends messages(time) for ever later times until a condition holds. Returns the next time."""
        for step in range(1200):
            time = round(start + step * 0.05, 2)
            if until():
                return time
            self.send(**messages(time))
            self.observer.pause(0.02)
        raise AssertionError(f"gave up waiting for {what}")


def test_the_mapper_takes_the_pose_at_the_scans_stamp_and_the_mounting_from_tf(processes, observer):
    """The robot drives and spins, its poses fall between the scans, and its LiDAR hangs upside down."""
    processes.node("uncertainty_mapper")
    robot, maps = Robot(observer), observer.listen("map", OccupancyGrid, LATCHED)
    robot.send(tf_static=mounting(x=0.3, rotation=Quaternion(x=1.0, w=0.0)))

    def state(time):
        return 1 + math.sin(time / 2), 3 * time

    def messages(time):
        x, heading = state(time)
        sweep = scan(time, x + 0.3 * math.cos(heading), 0.3 * math.sin(heading), heading - ANGLES)
        return {"scan": sweep, "pose": pose(time + 0.025, *state(time + 0.025))}

    robot.repeat(lambda: len(maps) > 3, "maps", messages)
    info = maps[-1].info
    rows, columns = np.nonzero(np.array(maps[-1].data).reshape(info.height, info.width) == 100)
    x, y = info.origin.position.x + (columns + 0.5) * 0.1, info.origin.position.y + (rows + 0.5) * 0.1
    gaps = [x - WALLS["left"], x - WALLS["right"], y - WALLS["bottom"], y - WALLS["top"]]
    assert len(x) > 140 and np.abs(gaps).min(axis=0).max() < 0.01


@pytest.mark.parametrize("qos", [RELIABLE, BEST_EFFORT], ids=["reliable", "best_effort"])
def test_no_scan_is_lost_while_tf_and_odometry_lag(processes, observer, qos):
    processes.node("kf_slam", {"start": [1.0, 2.0, 0.5]})
    robot, poses = Robot(observer, qos), observer.listen("pose", PoseWithCovarianceStamped)

    def messages(time):
        return {"scan": scan(time), "tf": mounting(time - 0.06), "odom": odometry(time - 0.06)}

    robot.repeat(lambda: len(poses) > 60, "poses", messages)
    assert np.diff([seconds(message.header.stamp) for message in poses[10:]]) == pytest.approx(0.05)
    last = poses[-1].pose.pose
    assert (last.position.x, last.position.y, yaw(last.orientation)) == pytest.approx((1, 2, 0.5), abs=0.01)


def test_a_missing_frame_and_a_silent_topic_are_each_named_once(processes, observer):
    processes.node("kf_slam", {"robot_base_frame": "chassis"})
    robot = Robot(observer)
    robot.send(tf_static=mounting())
    observer.speak("wheel/odometry", Odometry)
    time = robot.repeat(lambda: observer.said("nothing on `odom`"), "warnings", lambda time: {"scan": scan(time)})
    robot.repeat(lambda: observer.said("jumped back"), "a last warning", lambda time: {"scan": scan(time)}, time - 50)
    [frame], [topic] = observer.said("`chassis`"), observer.said("`odom`")
    assert "base_link, laser" in frame and "/wheel/odometry" in topic


def test_kf_slam_goes_on_after_the_clock_jumps_back_and_odometry_holds_nan(processes, observer):
    processes.node("kf_slam")
    robot, poses = Robot(observer), observer.listen("pose", PoseWithCovarianceStamped)
    robot.send(tf_static=mounting())

    def messages(time):
        return {"odom": odometry(time), "scan": scan(time)}

    time = robot.repeat(lambda: poses, "a pose", messages)
    robot.send(odom=odometry(time, math.nan))
    robot.repeat(lambda: seconds(poses[-1].header.stamp) < 100, "a pose in the new time", messages, start=5.0)
    observer.wait(lambda: observer.said("jumped back") and observer.said("on `odom`: a position is NaN"), "warnings")
    assert not observer.said("beginning again")


def test_the_mapper_survives_poses_that_cannot_be_used(processes, observer):
    mapper, _ = processes.node("uncertainty_mapper"), processes.node("frontier_extractor")
    robot, scores = Robot(observer), observer.listen("siren", Siren, LATCHED)
    robot.send(tf_static=mounting())
    far = pose(0, 3000.0)
    far.pose.pose.position.y = 3000.0
    huge = scan(0)
    huge.ranges = array("f", [1.0] * 100_001)
    cases = {
        "covariance is zero": (scan(0), pose(0, variance=0.0)),
        "covariance holds NaN": (scan(0), pose(0, variance=math.nan)),
        "would pass its limit": (scan(0), far),
        "the limit is 100000": (huge, pose(0)),
    }
    time = 100.0
    for words, (sweep, estimate) in cases.items():

        def messages(time, sweep=sweep, estimate=estimate):
            sweep.header.stamp = estimate.header.stamp = header(time, "").stamp
            return {"pose": estimate, "scan": sweep}

        time = robot.repeat(lambda words=words: observer.said(words), words, messages, time + 5)
    observer.wait(lambda: scores, "a score")
    assert all(math.isfinite(score.siren) and 15 < score.explored_m2 < 20 for score in scores)
    assert mapper.stop() == 0


@pytest.mark.parametrize(
    ("width", "resolution", "words"),
    [(2**31, 0.1, "the limit is"), (3, 0.1, "4 values for 3 x 2 cells"), (2, math.nan, "`mapping.cell_size_m`")],
)
def test_a_malformed_map_is_dropped_with_a_warning(processes, observer, width, resolution, words):
    extractor = processes.node("frontier_extractor")
    message = DispersionMap(header=header(1, "map"), sigma_max=1.0, box_side=0.1, log_odds=[0.0] * 4)
    message.info.width, message.info.height, message.info.resolution = width, 2, resolution
    Robot(observer).send(dispersion_map=message)
    observer.wait(lambda: observer.said(words), "the warning")
    assert extractor.stop() == 0


@pytest.mark.parametrize("loss", ["scans", "plan"])
def test_on_the_wall_clock_the_follower_stops_without_scans_or_a_sound_plan(processes, observer, loss):
    processes.node("path_follower")
    robot, commands = Robot(observer), observer.listen("cmd_vel", Twist)
    plan = Path(header=header(0, "map"), poses=[PoseStamped(), PoseStamped()])
    plan.poses[1].pose.position.x = 2.0
    robot.send(tf_static=mounting(), plan=plan)

    def messages(time):
        return {"pose": pose(time), "scan": scan(time)}

    time = robot.repeat(lambda: commands and commands[-1].linear.x > 0.25, "full speed", messages)
    if loss == "plan":
        plan.poses[1].pose.position.x = math.inf
        robot.send(plan=plan)
        robot.repeat(lambda: commands[-1] == Twist() and observer.said("on `plan`"), "a stop", messages, time)
    else:
        observer.wait(lambda: commands[-1] == Twist() and observer.said("stopped: no scan"), "a stop")
