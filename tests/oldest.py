"""Print the lowest versions that pyproject.toml allows, as pip constraints, for `make test-oldest`.

torch keeps its version in constraints.txt, and pip chooses the tools that have no lower bound. This
runs before anything is installed, so it needs only the standard library.
"""

import re
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]


def lowest(pyproject, tested):
    project = tomllib.loads(pyproject)["project"]
    extras = [each for extra in project["optional-dependencies"].values() for each in extra]
    bounds = (re.match(r"([\w.-]+).*>=\s*([\w.]+)", x) for x in (*project["dependencies"], *extras))
    pins = [f"{bound[1]}=={bound[2]}" for bound in bounds if bound and bound[1] != "torch"]
    return pins + re.findall(r"(?m)^torch==\S+", tested)


if __name__ == "__main__":
    texts = [(ROOT / name).read_text() for name in ("pyproject.toml", "constraints.txt")]
    print("\n".join(lowest(*texts)))
