"""Reads the tables of the manual."""

import re

from .processes import ROOT


def table(heading, page="nodes.md"):
    """The cells of each row of a table, without their backticks."""
    section = (ROOT / "docs" / page).read_text().split(f"## {heading}\n")[1].split("\n## ")[0]
    rows = re.findall(r"^\| `.*", section, re.M)
    return [[cell.strip() for cell in row.replace("`", "").split("|")[1:-1]] for row in rows]
