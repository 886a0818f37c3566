"""Calls the independent scorer of the shared reference data."""

import json
import os
import subprocess

import pytest

from .processes import ROOT

SHARED = ROOT.parent / "shared"

needs_shared = pytest.mark.skipif(
    not SHARED.is_dir() and not os.environ.get("CI"), reason="reads the shared reference data"
)


def write_path(file, points):
    file.write_text("x,y\n" + "".join(f"{x},{y}\n" for x, y in points))
    return file


def score(trajectory, layout="L3"):
    """The referee's figures for a CSV of true positions in the warehouse."""
    command = [os.environ["SIREN_PYTHON"], SHARED / "tools/referee.py", SHARED / "paper/warehouse.yaml"]
    return json.loads(subprocess.check_output([*command, layout, trajectory]))
