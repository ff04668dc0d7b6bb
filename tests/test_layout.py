"""What import-linter cannot see of the floors, and the entry points that stand above them."""

import ast
import subprocess
import sys

from support import ROOT

PACKAGE = ROOT / "pyalarm"
MODULES = [path for path in PACKAGE.rglob("*.py") if path != PACKAGE / "__init__.py"]


def nodes(kind, word):
    """Yield the nodes of a kind in the modules that hold a word, each with its module's path."""
    for path in MODULES:
        if word in (source := path.read_text()):
            yield from ((path, n) for n in ast.walk(ast.parse(source)) if isinstance(n, kind))


def test_an_import_by_name_stays_in_its_own_package():
    checked = 0
    for path, call in nodes(ast.Call, "import_module"):
        if ast.unparse(call.func).endswith("import_module"):
            own = f"pyalarm.{path.relative_to(PACKAGE).parts[0]}."
            name = ast.unparse(call.args[0]).removeprefix("f").strip("'")
            foreign = isinstance(call.args[0], ast.Constant) and not name.startswith("pyalarm")
            assert foreign or name.startswith((own, "{__name__}.")), path
            checked += 1
    assert checked


def test_no_module_reaches_up_through_the_public_names():
    found = nodes(ast.ImportFrom, "from pyalarm import")
    names = {each.name for _, node in found if node.module == "pyalarm" for each in node.names}
    assert names == {"__version__"}


def test_importing_pyalarm_link_teaches_pyserial_the_port_urls():
    code = "import pyalarm.link, serial; serial.serial_for_url('sim://?method=he').close()"
    subprocess.run([sys.executable, "-c", code], check=True)
