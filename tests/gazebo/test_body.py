"""The robot's body and LiDAR in Classic's physics, without the robot's nodes."""

import math

import numpy as np
import pytest
from geometry_msgs.msg import Twist, Vector3
from nav_msgs.msg import Odometry
from rig.observer import seconds, yaw
from rig.processes import SHARE
from sensor_msgs.msg import LaserScan

from .classic.server import Server, needs_classic
from .description import Robot, number
from .harmonic import Harmonic, on_cube_map

pytestmark = needs_classic
ROBOT = Robot(SHARE / "models/robot.sdf")
WAREHOUSE = SHARE / "worlds/warehouse-l3.sdf"


def twist(speed, turn_rate):
    return Twist(linear=Vector3(x=speed), angular=Vector3(z=turn_rate))


def test_it_goes_where_its_wheels_say_and_stays_level():
    with Server(SHARE / "worlds/open-field.sdf", ROBOT, (0, 0, 0)) as server:
        gazebo, pitches = Harmonic(server), []
        for command in (0.3, 0.0), (0.0, 0.0), (0.0, 1.2), (0.3, -0.6), (0.0, 0.0):
            for _ in range(100):
                gazebo.drive(twist(*command), 0.02)
                pitches.append(server.state.pitch)
        end = server.state
    # Each change of the rate of turn lags by its square over twice the drive's acceleration.
    lag = (1.2**2 - 1.8**2 + 0.6**2) / (2 * number(ROBOT.drive, "max_angular_acceleration"))
    assert end.yaw == pytest.approx(2 * 1.2 - 2 * 0.6 - lag, abs=0.02) and math.hypot(end.x, end.y) > 0.6
    assert gazebo.wheel_pose == pytest.approx([end.x, end.y, end.yaw], abs=0.02)
    # A beam at the LiDAR's range rises or falls by less than 2 cm.
    assert np.abs(pitches).max() * ROBOT.range_max < 0.02
    assert end.contacts == 0


def test_touching_a_wall_is_counted_from_a_radius_of_20_cm():
    with Server(WAREHOUSE, ROBOT, (-12, 8.5, math.pi / 2)) as server:
        while not server.drive(0.1, 0, 0.02).contacts:
            assert server.state.y < 8.81
        assert server.state.y == pytest.approx(8.8, abs=0.005)


def test_the_cube_map_makes_ranges_step_on_a_slanted_wall():
    with Server(WAREHOUSE, ROBOT, (-10, 8.5, 0.1)) as server:
        exact, _ = server.scan()
        server.aim(on_cube_map(ROBOT.angles))
        stepped, _ = server.scan()
    on_wall = (ROBOT.angles > 0.01) & (ROBOT.angles < 2.9)
    assert stepped[on_wall] == pytest.approx(
        0.5 / np.sin(0.1 + on_cube_map(ROBOT.angles[on_wall])), abs=0.002
    )
    assert np.abs(stepped[on_wall] - exact[on_wall]).max() > 0.05


def built_in_scans(processes, observer, world, start):
    """Forty scans without noise, each with its true pose, from a drive along an arc."""
    scans, truth = observer.listen("scan", LaserScan), observer.listen("ground_truth", Odometry)
    parameters = {
        "world": world,
        "start": start,
        "sim.range_noise_m": 0.0,
        "sim.period_s": 0.3,
        "speed": 50.0,
    }
    simulator = processes.node("simulator", parameters)
    wheels, pairs = observer.speak("cmd_vel", Twist, listeners=1), {}

    def drive():
        wheels.publish(twist(0.3, 0.07))
        poses = {seconds(message.header.stamp): message.pose.pose for message in truth}
        for scan in scans:
            if place := poses.get(seconds(scan.header.stamp)):
                pairs[place.position.x, place.position.y, yaw(place.orientation)] = scan
        return len(pairs) >= 40

    observer.wait(drive, "scans from forty poses")
    simulator.stop()
    return pairs


@pytest.mark.parametrize(
    "world, start",
    [
        ("warehouse-l3", [-12.0, 7.0, -0.4]),
        ("warehouse-l1", [-1.0, -7.5, 0.0]),
        ("corridor", [3.5, 1.0, -0.4]),
    ],
)
def test_the_built_in_lidar_agrees_with_gazebo_within_1_cm(processes, observer, world, start):
    pairs = built_in_scans(processes, observer, world, start)
    errors, grazing, bright = [], 0, 0
    with Server(SHARE / f"worlds/{world}.sdf", ROBOT, start) as server:
        for (x, y, heading), scan in pairs.items():

            def cast(turn, x=x, y=y, heading=heading + scan.angle_min - ROBOT.angles[0]):
                server.place(x, y, heading + turn)
                return np.minimum((found := server.scan())[0], ROBOT.range_max), found[1]

            (ranges, intensities), (before, _), (after, _) = cast(0), cast(-1e-4), cast(1e-4)
            # A beam grazes if turning it by 0.006 degrees moves its end by a centimetre.
            is_clean = np.maximum(abs(before - ranges), abs(after - ranges)) < 0.01
            error = abs(np.minimum(scan.ranges, ROBOT.range_max) - ranges)
            assert error[is_clean].max() < 0.01
            is_hit = is_clean & (ranges < ROBOT.range_max - 0.01)
            assert np.array_equal(np.array(scan.intensities)[is_hit], intensities[is_hit])
            errors.extend(error[is_hit])
            grazing, bright = grazing + np.sum(~is_clean), bright + np.count_nonzero(intensities)
    print(f"{world}: {len(errors)} ranges agree within {max(errors) * 1e3:.3f} mm; {grazing} graze")
    assert len(errors) > 5000 and grazing < len(errors) / 200 and bright > 0
