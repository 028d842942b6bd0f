"""The `toptrack` command."""

import io
import os
import signal
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from captures.errors import InputError
from toptrack.commands import (
    birdseye,
    board,
    calibrate,
    cameras,
    check,
    demo,
    evaluate,
    export,
    identify,
    inspect,
    learn_car,
    lens,
    locate,
    merge,
    node,
    serve,
    simulate,
    track,
)

app = typer.Typer(
    help="Motion capture for model cars from one cheap camera. New here? Run: toptrack demo",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for _command in (
    demo.demo,
    board.board,
    calibrate.calibrate,
    check.check,
    birdseye.birdseye,
    locate.locate,
    lens.lens,
    learn_car.learn_car,
    track.track,
    serve.serve,
    cameras.cameras,
    node.node,
    merge.merge,
    export.export,
    inspect.inspect,
    identify.identify,
    simulate.simulate,
):
    app.command()(_command)
app.add_typer(evaluate.app, name="evaluate")


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"toptrack {version('toptrack')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def run(arguments: Sequence[str]) -> int:
    """Runs one command and returns its exit status."""
    try:
        app(list(arguments), prog_name="toptrack")
    except SystemExit as end:
        return int(end.code or 0)
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2
    except OSError as error:
        print(
            f"Error: {error.filename or 'a file'}: {error.strerror or error}. Check its name and its permissions.",
            file=sys.stderr,
        )
        return 2
    return 0


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our matrices are small; more threads only get in the way
    os.environ.setdefault("OPENCV_LOG_LEVEL", "SILENT")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a terminal that lacks ± or ° still gets its result
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that unfinished outputs are removed
    sys.exit(run(sys.argv[1:]))
