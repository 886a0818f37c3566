"""A large map travels as changes, and a late joiner still gets all of it."""

from nav_msgs.msg import OccupancyGrid
from rig.messages import pose
from rig.observer import LATCHED, seconds
from rig.puppet import Puppet, mounting, scan
from siren_slam.msg import Siren


def test_a_late_joiner_lays_the_changes_over_the_last_whole_map(processes, observer):
    """The robot is seen in three rooms. The first two span 4 million cells, which go out whole every 20 s."""
    processes.node("uncertainty_mapper")
    robot = Puppet(observer)
    whole, changes = (observer.listen(topic, OccupancyGrid, LATCHED) for topic in ("map", "map_changes"))
    robot.send(tf_static=mounting())

    def at(x, y):
        return lambda time: {"pose": pose(time, x, y=y), "scan": scan(time)}

    time = robot.repeat(lambda: whole, "a map", at(0, 0))
    time = robot.repeat(
        lambda: changes and changes[-1].info.origin.position.x > 100, "changes", at(200, 200), time
    )
    time = robot.repeat(lambda: whole[-1].info.width > 2000, "a large map", at(200, 200), time + 20)
    count = len(whole)
    robot.repeat(lambda: changes[-1].info.origin.position.x < 195, "more changes", at(190, 200), time)
    assert len(whole) == count and len(changes[-1].data) < len(whole[-1].data) / 100

    processes.node("frontier_extractor")
    scores = observer.listen("siren", Siren, LATCHED)
    observer.wait(
        lambda: scores and seconds(scores[-1].header.stamp) > seconds(whole[-1].header.stamp), "a score"
    )
    assert 3 * 16.8 < scores[-1].explored_m2 < 3 * 18
