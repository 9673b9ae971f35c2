"""A document as one HTML file that needs nothing else."""

import base64
import io
from pathlib import Path

import jinja2

from rig.reporting.document import Document, Picture


def render(document: Document) -> bytes:
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.filters |= {"kind": lambda part: type(part).__name__, "embedded": _embedded}
    template = Path(__file__).with_name("report.html.jinja").read_text(encoding="utf-8")
    return environment.from_string(template).render(document=document).encode()


def _embedded(picture: Picture) -> str:
    drawing = io.BytesIO()
    picture.figure.savefig(drawing, format="svg", dpi=200, metadata={"Date": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(drawing.getvalue()).decode()}"
