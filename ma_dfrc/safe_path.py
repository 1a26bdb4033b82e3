"""Takes the working folder off ``sys.path`` in ``python -m ma_dfrc``, before any library loads.

Python imports the package before its ``__main__``, and ``sys.argv[0]`` is ``"-m"`` meanwhile. The
folder stays if it is the one that holds the package.
"""

import os
import sys

if sys.argv[:1] == ["-m"] and not sys.flags.safe_path:
    _is_ours = sys.orig_argv[-len(sys.argv)] in ("ma_dfrc", "-mma_dfrc")
    if _is_ours and sys.path[0] != os.path.dirname(os.path.dirname(__file__)):
        del sys.path[0]
