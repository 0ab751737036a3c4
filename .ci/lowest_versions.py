"""Prints each dependency that users install, pinned to the lowest version that pyproject.toml allows."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = [group for name, group in project["optional-dependencies"].items() if name != "dev"]
for requirement in sorted(set().union(project["dependencies"], *extras)):
    if ">=" not in requirement:
        raise SystemExit(f"pyproject.toml gives no lowest version for {requirement}")
    print(requirement.partition(",")[0].replace(">=", "=="))
