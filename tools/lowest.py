"""Print each dependency of the package and its tests, pinned to the lowest version that pyproject.toml allows."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]


def expanded(requirements):
    """With each mention of the project's own extras replaced by what they require."""
    for requirement in requirements:
        name, _, extras = requirement.removesuffix("]").partition("[")
        if name == project["name"]:
            for extra in extras.split(","):
                yield from expanded(project["optional-dependencies"][extra.strip()])
        else:
            yield requirement


for requirement in expanded(project["dependencies"] + project["optional-dependencies"]["test"]):
    if ">=" in requirement:
        print(requirement.replace(">=", "=="))
