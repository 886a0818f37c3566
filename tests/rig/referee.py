"""Calls the independent scorer of the shared reference data."""

import json
import os
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from .processes import PROGRAMS, ROOT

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


def built_in_scores(layout, seeds, folder):
    """The referee's SiREn for each of the first seeds of `siren explore`."""

    def alone(seed):
        out = folder / str(seed)
        command = [
            PROGRAMS / "siren",
            "explore",
            f"warehouse-{layout.lower()}",
            f"--seed={seed}",
            "--out",
            out,
        ]
        subprocess.run(command, check=True, capture_output=True)
        return score(out / "trajectory.csv", layout)["siren"]

    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(alone, range(seeds)))
