"""A stand-in for Nav2: a real action server with its interface and habits. It reads the true floor plan."""

import math
from collections import Counter, deque

import numpy as np
from geometry_msgs.msg import Point32, Polygon, PolygonStamped
from nav2_msgs.action import NavigateToPose
from nav_msgs.msg import Path
from rclpy.action import ActionServer, CancelResponse, GoalResponse

from . import floor
from .messages import header, position
from .observer import yaw

CELL, CLEARANCE, TOLERANCE, RADIUS = 0.1, 0.32, 0.25, 0.22
# Its error codes: the robot makes no headway, it names no cause, and the robot or the goal is off its map.
NO_PROGRESS, NO_CODE, START_OFF_MAP, GOAL_OFF_MAP = 104, 0, 203, 204
STEPS = [(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (1, -1), (-1, 1), (-1, -1)]


class Nav2:
    """It takes the shortest way to one goal at a time, and reports a goal that is replaced as aborted.

    It gets to a cancel after `cancel_delay` seconds, and then ends whichever goal it has, as Nav2 does.
    It keeps to the old path for up to a second, and the new goal succeeds if that path ends meanwhile.
    It slows down near a goal, and stops short. A goal in a wall succeeds from nearby. It recovers for 25 s
    from a goal that it cannot drive to or for which `fails` is true, and then gives up. It aborts at once
    unless it `has_tf` and both ends are on the map of `slam`, and rejects all goals unless `is_active`.
    """

    def __init__(self, base, cancel_delay=0.0, fails=lambda _: False, slam=None):
        self.base, self.cancel_delay, self.fails, self.is_active = base, cancel_delay, fails, True
        self.handle, self.cancel_at, self.goals, self.endings, self.verdicts = None, None, [], Counter(), {}
        self.slam, self.has_tf, self.path, self.replans_at, self.gives_up_at = slam, True, None, None, None
        self.failure_code = NO_PROGRESS
        self.footprint = base.observer.speak("global_costmap/published_footprint", PolygonStamped)
        ends = np.array(base.walls).reshape(-1, 2)
        corners = zip(ends.min(axis=0) / CELL, ends.max(axis=0) / CELL, strict=True)
        cells = np.stack(np.meshgrid(*(np.arange(int(low), int(high)) for low, high in corners)), -1).reshape(
            -1, 2
        )
        self.free = set(map(tuple, cells[floor.clearance(base.walls, cells * CELL) > CLEARANCE].tolist()))
        self.plan = base.observer.speak("plan", Path)
        self.server = ActionServer(
            base.observer.node,
            NavigateToPose,
            "navigate_to_pose",
            self.report,
            goal_callback=lambda _: GoalResponse.ACCEPT if self.is_active else GoalResponse.REJECT,
            handle_accepted_callback=self.accept,
            cancel_callback=self.cancel,
            result_timeout=5,
        )
        base.parts.append(self.step)

    def accept(self, handle):
        is_driving = bool(self.handle and self.path)
        self.end("replaced")
        self.handle, self.goal = handle, handle.request.pose.pose
        self.goals.append(position(self.goal))
        self.replans_at = self.base.time + is_driving * self.base.random.uniform(0, 1)
        self.plan.publish(Path(header=header(self.base.time, "map")))

    def replan(self):
        robot, goal, self.replans_at = self.base.truth[:2], self.goals[-1], None
        for code, is_met in [
            (NO_CODE, not self.has_tf),
            (START_OFF_MAP, self.slam and not self.slam.covers(robot)),
            (GOAL_OFF_MAP, self.slam and not self.slam.covers(goal)),
        ]:
            if is_met:
                return self.end(code)
        self.path = None if self.fails(goal) else self.search(robot, goal)
        self.gives_up_at = self.base.time + 25

    def cancel(self, _):
        self.cancel_at = self.base.time + self.cancel_delay
        return CancelResponse.ACCEPT

    def end(self, how):
        if handle := self.handle:
            self.endings[how] += 1
            self.handle, self.verdicts[bytes(handle.goal_id.uuid)] = None, how
            if how != "replaced":
                self.base.drive(0.0, 0.0)
            handle.execute()

    def report(self, handle):
        how = self.verdicts.pop(bytes(handle.goal_id.uuid))
        (
            handle.canceled
            if handle.is_cancel_requested
            else handle.succeed
            if how == "arrived"
            else handle.abort
        )()
        return NavigateToPose.Result(error_code=how if isinstance(how, int) else 0)

    def nearest(self, point):
        x, y = np.round(point / CELL).astype(int).tolist()
        near = [
            (x + dx, y + dy) for dx in range(-5, 6) for dy in range(-5, 6) if (x + dx, y + dy) in self.free
        ]
        return min(near, key=lambda cell: math.dist(cell, point / CELL), default=None)

    def search(self, start, goal):
        start, goal = self.nearest(start), self.nearest(goal)
        towards, queue = {goal: None}, deque([goal] if goal else [])
        while queue and start not in towards:
            cell = queue.popleft()
            for dx, dy in STEPS:
                if (other := (cell[0] + dx, cell[1] + dy)) in self.free and other not in towards:
                    towards[other] = cell
                    queue.append(other)
        path = []
        while start in towards and start:
            path.append(np.array(start) * CELL)
            start = towards[start]
        return path

    def step(self):
        base = self.base
        if self.has_tf and round(base.time * 10) % 10 == 0:
            corners = base.truth[:2] + RADIUS * np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])
            outline = Polygon(points=[Point32(x=x, y=y) for x, y in corners.tolist()])
            self.footprint.publish(PolygonStamped(header=header(base.time, "map"), polygon=outline))
        if self.cancel_at is not None and base.time >= self.cancel_at:
            self.cancel_at = None
            self.end("cancelled")
        if not self.handle or self.handle.is_cancel_requested:
            return
        if self.replans_at is not None and base.time >= self.replans_at:
            self.replan()
        if not self.handle or not self.path:
            return self.handle and base.time >= self.gives_up_at and self.end(self.failure_code)
        while len(self.path) > 1 and math.dist(self.path[0], base.truth[:2]) < 0.3:
            self.path.pop(0)
        offset = self.path[0] - base.truth[:2]
        is_there = len(self.path) == 1 and math.hypot(*offset) < TOLERANCE
        bearing = yaw(self.goal.orientation) if is_there else math.atan2(offset[1], offset[0])
        error = math.remainder(bearing - base.truth[2], math.tau)
        if is_there and (abs(error) < TOLERANCE or self.replans_at is not None):
            return self.end("arrived")
        speed = 0.2 if math.dist(self.path[-1], base.truth[:2]) < 0.55 else 0.5
        base.drive(speed if abs(error) < 0.5 and not is_there else 0.0, float(np.clip(4 * error, -2, 2)))
        feedback = NavigateToPose.Feedback(distance_remaining=CELL * len(self.path))
        if round(base.time * 10) % 10 == 0:
            self.handle.publish_feedback(feedback)
