from pathlib import Path
from typing import Annotated

from toptrack import options


def demo(output: Annotated[Path, options.output("The folder for the demo's files.")] = Path("toptrack-demo")) -> None:
    """Run the whole job on a simulated lab. Needs no camera."""
    from toptrack.tour import run_tour

    run_tour(output)
