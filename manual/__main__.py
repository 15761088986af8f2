"""Writes the reference pages and the config's JSON Schema: python -m manual"""

from pathlib import Path

from manual import api, commands, keys, schema

ROOT = Path(__file__).parents[1]
_NOTICE = "<!-- `make docs` writes this page from the code. -->\n\n"


def generated() -> dict[Path, str]:
    pages = {"api": api.page(), "commands": commands.page(), "config": keys.page()}
    found = {ROOT / "docs" / "reference" / f"{name}.md": _NOTICE + x for name, x in pages.items()}
    return found | {ROOT / "experiments" / "config.schema.json": schema.text()}


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text, encoding="utf-8", newline="\n")
