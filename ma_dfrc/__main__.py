"""``python -m ma_dfrc``, the same as the ``ma-dfrc`` command."""

import sys
from pathlib import Path

from ma_dfrc.cli import main

if __name__ == "__main__":
    if not sys.flags.safe_path and Path(sys.path[0]) != Path(__file__).parents[1]:
        del sys.path[0]  # the working folder, which is searched only for what the user names
    main(prog_name="python -m ma_dfrc")
