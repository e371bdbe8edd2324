"""Which code this is."""

import hashlib
from functools import cache
from pathlib import Path

__version__ = "0.1.0"


@cache
def source_digest(model: str = "lattice") -> str:
    """Tells two copies of a model's code apart, even under one version number.

    "." stands for the whole package.
    """
    package = Path(__file__).parent
    sources = [package / "jit.py", *sorted((package / model).rglob("*.py"), key=Path.as_posix)]
    text = "".join(path.read_text("utf-8") for path in sources)  # as text: line ends may differ
    return hashlib.sha256(text.encode()).hexdigest()[:12]
