"""Reads the tables of docs/nodes.md."""

import re
from xml.etree import ElementTree

from .processes import ROOT, SHARE


def table(heading):
    """The cells of each row of a table, without their backticks."""
    section = (ROOT / "docs/nodes.md").read_text().split(f"## {heading}\n")[1].split("\n## ")[0]
    rows = re.findall(r"^\| `.*", section, re.M)
    return [[cell.strip() for cell in row.replace("`", "").split("|")[1:-1]] for row in rows]


def listed_arguments(launch):
    """The default of each argument that the manual lists for `explore`, `sim` or `gazebo`."""
    column = 1 + ["explore", "sim", "gazebo"].index(launch)
    return {row[0]: row[column].strip('"') for row in table("Launch arguments") if row[column]}


def declared_arguments(launch):
    """The same from the launch file, with paths from the package's share folder."""
    arguments = ElementTree.parse(SHARE / f"launch/{launch}.launch.xml").iter("arg")
    return {arg.get("name"): arg.get("default").split("siren_slam)/")[-1] for arg in arguments}
