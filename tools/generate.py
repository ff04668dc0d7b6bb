"""Write the two files of core_c that are made from the host's, so that it builds with no Python:
the shipped model with its known answer, and the sentences of the reasons."""

import json

from pyalarm.contract.alarms import ALL_TYPES
from pyalarm.contract.methods import DEFAULT
from pyalarm.contract.model import Model
from pyalarm.contract.reasons import _SENTENCES, Found, correction
from pyalarm.device.firmware.build import source_root
from pyalarm.device.library import built_in_source
from pyalarm.reference.self_test import model_answer
from tools.command import exit_with, parser_for

_HEADER = """\
/* `make generated` wrote this from pyalarm/contract/reasons.py. */
#ifndef PA_SENTENCES_H
#define PA_SENTENCES_H

#include "pyalarm.h"

/* clang-format off */

static inline const char *pa_sentence(uint8_t reason) {{
    switch (reason) {{
{sentences}
    default: return "the reason is unknown";
    }}
}}

/* The words that open the sentence if the finding is not what the monitor said. */
static inline const char *pa_correction(uint8_t type, uint8_t finding) {{
    switch (type * 256 + finding) {{
{corrections}
    default: return "";
    }}
}}

#endif
"""


def _sentences() -> str:
    def case(label: str, words: str) -> str:
        return f"    case {label}: return {json.dumps(words)};"

    sentences = [case(f"PYALARM_{reason.name}", words) for reason, words in _SENTENCES.items()]
    corrections = [
        case(f"PYALARM_{kind.name} * 256 + PYALARM_FOUND_{found.name}", words)
        for kind in ALL_TYPES
        for found in Found
        if (words := correction(kind, found))
    ]
    return _HEADER.format(sentences="\n".join(sentences), corrections="\n".join(corrections))


def generated() -> dict[str, str]:
    """Return what each file must hold, by its path in the checkout."""
    model = Model.default(DEFAULT)
    return {
        "core_c/model/pyalarm_model.c": built_in_source(model, model_answer(model)),
        "core_c/src/sentences.h": _sentences(),
    }


def main(arguments: list[str] | None = None) -> int:
    parser_for("generate", __doc__).parse_args(arguments)
    for name, text in generated().items():
        path = source_root() / name
        if not path.exists() or path.read_text() != text:
            path.write_text(text)
            print(f"wrote {name}")
    return 0


if __name__ == "__main__":
    exit_with(main)
