"""``python -m ma_dfrc``, the same as the ``ma-dfrc`` command."""

from ma_dfrc.cli import main

if __name__ == "__main__":
    main(prog_name="python -m ma_dfrc")
