"""Fixtures for every stage that runs ROS."""

import socket

import pytest
from rig.observer import Observer
from rig.processes import Processes


def pytest_sessionstart():
    if [name for _, name in socket.if_nameindex()] != ["lo"]:
        pytest.exit("DDS must stay on loopback: run these tests through scripts/test or scripts/isolated", 1)


@pytest.fixture
def processes(tmp_path):
    with Processes(tmp_path) as started:
        yield started


@pytest.fixture
def observer():
    with Observer() as node:
        yield node


@pytest.fixture
def namespaced_observer():
    with Observer("robot1") as node:
        yield node


@pytest.fixture
def udp_only(monkeypatch):
    """Keeps nodes off shared memory. The range LOCALHOST would bring its own transports."""
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "SUBNET")
    monkeypatch.setenv("FASTDDS_BUILTIN_TRANSPORTS", "UDPv4")


def pytest_terminal_summary(terminalreporter):
    """Shows what the tests that passed have printed: their measurements."""
    for report in terminalreporter.getreports("passed"):
        terminalreporter.write(report.capstdout)
