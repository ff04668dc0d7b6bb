"""A model as the C definition of `pyalarm_built_in`."""

from pyalarm.contract.model import Model

_BYTES_A_LINE = 24
_SOURCE = """\
/* The model {checksum:08x} for {method}, and its known answer. `pyalarm export` wrote this. */
#include "pyalarm.h"

/* clang-format off */
static const uint8_t built_in_bytes[{size}] = {{
{lines}
}};

const pyalarm_tested_model pyalarm_built_in = {{
    &pyalarm_{method}, built_in_bytes, sizeof built_in_bytes, 0x{answer:08X}u}};
"""


def built_in_source(model: Model, answer: int) -> str:
    """`answer` is the one that the self-test must arrive at with this model."""
    image = model.image
    rows = (image[at : at + _BYTES_A_LINE] for at in range(0, len(image), _BYTES_A_LINE))
    lines = "\n".join("    " + "".join(f"{byte}," for byte in row) for row in rows)
    return _SOURCE.format(
        checksum=model.checksum, method=model.method, size=len(image), lines=lines, answer=answer
    )
