"""Write the C library as pyalarm.c and pyalarm.h, to be added to a firmware's own build. The model
is in it as `pyalarm_built_in`, with the answer that `pyalarm_self_test` must arrive at."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from pyalarm.cli import options
from pyalarm.device.library import amalgamate, built_in_source, public_header
from pyalarm.errors import InputError
from pyalarm.module import Setup
from pyalarm.reference.self_test import model_answer
from pyalarm.support.files import write_atomically

EXAMPLE = "pyalarm export -o firmware/pyalarm --model ours.model"


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--out",
        "--output",
        type=Path,
        default=Path(),
        metavar="DIR",
        help="the folder to write to, which is made if need be (default: this one)",
    )
    options.add_model(parser)
    parser.add_argument(
        "--model-only",
        action="store_true",
        help="write only pyalarm_model.c, for CMake's PYALARM_MODEL_SOURCE",
    )


def run(args: Namespace) -> int:
    model = Setup(options.model(args)).model  # which refuses one that would sound every alarm
    built_in = built_in_source(model, model_answer(model))
    if args.model_only:
        files = {"pyalarm_model.c": built_in}
    else:
        files = {"pyalarm.c": amalgamate(built_in), "pyalarm.h": public_header()}
    try:
        args.out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"cannot make the folder {args.out}: {cause}") from error
    for name, text in files.items():
        write_atomically(args.out / name, text.encode())
    written = " and ".join(str(args.out / name) for name in files)
    print(f"{written}: {model.method}, model {model.checksum:08x}")
    return 0
