import importlib
import os
import sys
import tempfile
from pathlib import Path

NAMES = ("calibration", "frame", "track", "export", "identify", "live", "memory", "hub")


def main(names: list[str]) -> int:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if not set(names) <= set(NAMES):
        sys.exit(f"The benchmarks are: {', '.join(NAMES)}")
    missed = 0
    for name in names or NAMES:
        print(name, flush=True)
        with tempfile.TemporaryDirectory() as folder:
            for figure in importlib.import_module(f"benchmarks.{name}").measure(Path(folder)):
                print(f"  {figure}", flush=True)
                missed += figure.missed
    return int(missed > 0)


sys.exit(main(sys.argv[1:]))
