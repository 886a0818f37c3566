"""Rewrites a ROS 1 bag with rosbags, with each LaserScan as a MultiEchoLaserScan and one topic after another.

Usage: rewrite_ros1_bag.py SOURCE DESTINATION BZ2|LZ4
"""

import sys

import numpy as np
from rosbags.rosbag1 import Reader, Writer
from rosbags.typesys import Stores, get_typestore

STORE = get_typestore(Stores.ROS1_NOETIC)
SCAN, ECHOES = "sensor_msgs/msg/LaserScan", "sensor_msgs/msg/MultiEchoLaserScan"


def with_second_echoes(data):
    scan = vars(STORE.deserialize_ros1(data, SCAN))
    for field in ("ranges", "intensities"):
        pairs = (np.array([value, value + 1], np.float32) for value in scan[field])
        scan[field] = [STORE.types["sensor_msgs/msg/LaserEcho"](pair) for pair in pairs]
    return STORE.serialize_ros1(STORE.types[ECHOES](**scan), ECHOES)


def main(source, destination, compression):
    writer = Writer(destination)
    writer.set_compression(Writer.CompressionFormat[compression])
    writer.chunk_threshold = 1 << 16
    with Reader(source) as reader, writer:
        for old in reader.connections:
            if old.msgtype == SCAN:
                new = writer.add_connection(old.topic, ECHOES, typestore=STORE)
            else:
                new = writer.add_connection(old.topic, old.msgtype, msgdef=old.msgdef.data, md5sum=old.digest)
            for _, time, data in reader.messages([old]):
                writer.write(new, time, with_second_echoes(data) if old.msgtype == SCAN else data)


if __name__ == "__main__":
    main(*sys.argv[1:])
