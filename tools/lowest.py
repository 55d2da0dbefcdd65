"""Print each dependency of the package and its tests, pinned to the lowest version that pyproject.toml allows."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
tested = "report", "dask", "video", "resample", "demo", "test"
extras = [line for name in tested for line in project["optional-dependencies"][name]]
for requirement in project["dependencies"] + extras:
    if ">=" in requirement:
        print(requirement.replace(">=", "=="))
