"""Stands in for ros_gz_sim's launch file, and hands `gz_args` to a program that writes them down."""

from launch import LaunchDescription
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node


def generate_launch_description():
    arguments = [LaunchConfiguration("gz_args")]
    return LaunchDescription([Node(package="ros_gz_sim", executable="gz", name="gz", arguments=arguments)])
