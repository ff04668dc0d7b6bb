"""All of core_c/src as one C file.

Files that were compiled apart may use one name for different things. Where a file's private name
occurs in a file that cannot see it, it gets the file's own as a prefix. This leans on the core's
format, in which only declarations at file scope start in the first column.
"""

import re
from collections.abc import Mapping

from pyalarm import __version__
from pyalarm.device.firmware.build import source_root

_OPENING = f"""\
/* pyalarm {__version__}: the whole library and one model. `pyalarm export` wrote this.
 *
 * It is C99, and needs nothing but pyalarm.h. Compile it with -ffunction-sections -fdata-sections
 * and link with --gc-sections, so that an image holds only what it uses. */
#include "pyalarm.h"

#ifdef __GNUC__ /* a build's kernels need only some of the headers' helpers */
#pragma GCC diagnostic ignored "-Wunused-function"
#endif
"""

_INCLUDE = re.compile(r'^#include "(.+)"\n', re.MULTILINE)
_MACRO = re.compile(r"^#define (\w+)", re.MULTILINE)
_NOT_CODE = r"""/\*.*?\*/|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])+'"""
_DECLARED = re.compile(
    r"^(?:\w+ )*(?:static|typedef)\b[^=;(\[{]*?\b(?!struct\b|__)(\w+)\s*(?:__attribute__|[=;(\[])"
    r"|^} \*?(\w+)",
    re.MULTILINE,
)
_ENUM = re.compile(r"^(?:typedef )?enum\b[^{;(]*{([^}]*)}", re.MULTILINE)
_STRUCT = r"\b(?:struct|union)\s*\w*\s*{[^{}]*}"


def public_header() -> str:
    return (source_root() / "core_c/include/pyalarm.h").read_text(encoding="utf-8")


def amalgamate(built_in: str) -> str:
    """Return the library's source, which ends with the given definition of its model."""
    root = source_root() / "core_c/src"
    texts = {
        path.relative_to(root).as_posix(): path.read_text(encoding="utf-8")
        for path in sorted(root.rglob("*.[ch]"))
    } | {"built_in.c": built_in}
    sees = {file: _included(file, texts) for file in texts}
    code = {file: re.sub(_NOT_CODE, " ", text, flags=re.DOTALL) for file, text in texts.items()}
    words = {file: set(re.findall(r"(?<![\w.])(?<!->)\w+", each)) for file, each in code.items()}

    def new_names(owner: str) -> dict[str, str]:
        elsewhere = set().union(*(words[file] for file in texts if owner not in sees[file]))
        prefix = re.sub(r"\W", "_", owner.removeprefix("methods/")[:-2])
        return {name: f"{prefix}_{name}" for name in _private_names(code[owner]) & elsewhere}

    renames = {file: new_names(file) for file in texts}
    parts = [_OPENING]
    for file in dict.fromkeys(each for c in texts if c.endswith(".c") for each in sees[c]):
        names = {old: new for owner in sees[file] for old, new in renames[owner].items()}
        text = _renamed(_INCLUDE.sub("", texts[file]), names)
        parts.append(f"/* ======== {file} ======== */\n{text}")
    return "\n".join(parts)


def _included(file: str, texts: Mapping[str, str]) -> list[str]:
    """Return the private headers that a file sees, each after those it needs, and then itself."""
    headers = (header for header in _INCLUDE.findall(texts[file]) if header != "pyalarm.h")
    return [*dict.fromkeys(each for header in headers for each in _included(header, texts)), file]


def _private_names(code: str) -> set[str]:
    """Return the statics, types, constants and macros that a file declares at file scope."""
    declared = {one or other for one, other in _DECLARED.findall(code)}
    members = (re.findall(r"(?:^|,)\s*([A-Za-z]\w*)", body) for body in _ENUM.findall(code))
    return declared.union(_MACRO.findall(code), *members)


def _renamed(text: str, names: Mapping[str, str]) -> str:
    """Rename these, but not in comments or strings, nor the members of structs that share them."""

    def rename(found: re.Match[str]) -> str:
        return names.get(found[0], found[0])

    def outside_members(found: re.Match[str]) -> str:
        if found["struct"]:  # a word before a comma, a semicolon or a bracket is a member
            return re.sub(rf"{_NOT_CODE}|\w+[,;\[]|\w+", rename, found[0], flags=re.DOTALL)
        return rename(found)

    pattern = rf"{_NOT_CODE}|(?P<struct>{_STRUCT})|(?:\.|->)\w+|\w+"
    return re.sub(pattern, outside_members, text, flags=re.DOTALL)
