"""What our pages share: each is one file that loads nothing, in which users' text stays text."""

import hashlib
import re
from base64 import b64encode
from collections.abc import Iterable, Sequence
from importlib.resources import files

from pyalarm import __version__
from pyalarm.report.drawing import markup

FOOTER = f"<footer>pyalarm {__version__}. Research software, not a medical device.</footer>"

_MODULE_WORDS = re.compile(r"^(?:import [^;]*;\n|export )", re.MULTILINE)


def source(*names: str) -> str:
    """Return our files, one after another. A page that is one file can import no module."""
    texts = (files(__package__).joinpath(name).read_text("utf-8") for name in names)
    return _MODULE_WORDS.sub("", "".join(texts))


def document(
    title: str, style: str, body: Iterable[str], script: str = "", data: Iterable[str] = ()
) -> bytes:
    """The script runs when the body is there, and does not wait for the `data` after it."""
    script = script and f'"use strict";\n{script}'
    policy = f"default-src 'none'; img-src blob:; style-src {_hash(style)}"
    policy += f"; script-src {_hash(script)}" if script else ""
    parts = [
        '<!doctype html>\n<html lang="en"><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        tag("title", title),
        f"<style>{style}</style><body>",
        *body,
        script and f"<script>{script}</script>",
        *data,
        "</body></html>\n",
    ]
    return "\n".join(parts).encode()


def tag(name: str, text: object, kind: str = "") -> str:
    attribute = f' class="{kind}"' if kind else ""
    return f"<{name}{attribute}>{markup(text)}</{name}>"


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    head = "".join(tag("th", heading) for heading in headings)
    body = "".join(f"<tr>{''.join(tag('td', cell) for cell in row)}</tr>" for row in rows)
    return f'<div class="wide"><table><thead><tr>{head}</tr><tbody>{body}</table></div>'


def _hash(text: str) -> str:
    return f"'sha256-{b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
