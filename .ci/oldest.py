"""Print pip constraints that pin every dependency, the tests' too, to its floor."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))[
    "project"
]
for requirement in project["dependencies"] + project["optional-dependencies"]["test"]:
    floor = re.match(r"([\w.-]+)(?:\[.*\])? *>= *([\d.]+)", requirement)
    if floor is None:
        raise SystemExit(f"pyproject.toml gives no oldest version for {requirement!r}: add >=")
    print(f"{floor[1]}=={floor[2]}")
