"""The one way in which our Jinja templates are read."""

from pathlib import Path
from typing import Any

import jinja2


def templates_in(folder: Path, **options: Any) -> jinja2.Environment:
    """An unknown name is an error, and a line that holds only a block tag leaves nothing."""
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(folder),
        undefined=jinja2.StrictUndefined,
        keep_trailing_newline=True,
        trim_blocks=True,
        lstrip_blocks=True,
        **options,
    )
