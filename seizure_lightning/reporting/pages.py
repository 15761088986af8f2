"""Pages from templates. Everything is escaped, and nothing is fetched."""

from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from seizure_lightning.files.atomic import write_text
from seizure_lightning.wording import burden, controls, display, sentences, signal

_WORDING = (burden, controls, display, sentences, signal)


def write_page(path: Path, template: str, **context: Any) -> None:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {x.__name__.rpartition(".")[2]: x for x in _WORDING}
    page = environment.get_template(template)
    write_text(path, page.render(**context))
