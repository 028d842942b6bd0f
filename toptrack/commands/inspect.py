from pathlib import Path
from typing import Annotated

import typer

from toptrack.terminal import say


def inspect(
    file: Annotated[Path, typer.Argument(help="A log, bag, rig, car file, video, recording or dataset.")],
) -> None:
    """Show what a file holds."""
    from toptrack.contents import describe

    say(*describe(file))
