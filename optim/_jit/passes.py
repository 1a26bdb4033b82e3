"""Less work for LLVM while one of our kernels compiles. Other users of numba are not affected."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import binding
from numba.core import codegen
from numba.core.compiler_lock import global_compiler_lock

_USUAL = codegen.create_pass_builder


@contextmanager
def fewer_passes(long_loops: bool) -> Iterator[None]:
    """Optimise whole modules only, and leave loops as they are unless they are long."""
    library: Any = codegen.CPUCodeLibrary
    with global_compiler_lock:
        outer = codegen.create_pass_builder, library._optimize_functions
        vars(codegen)["create_pass_builder"] = _USUAL if long_loops else _for_short_loops
        library._optimize_functions = _set_layout
        try:
            yield
        finally:
            vars(codegen)["create_pass_builder"], library._optimize_functions = outer


def _for_short_loops(machine: Any, opt: int = 2, **_: Any) -> Any:
    """Unrolling or vectorising a loop over six antennas gains nothing."""
    tuning = binding.create_pipeline_tuning_options()
    tuning.speed_level, tuning.loop_unrolling = opt, False
    tuning.loop_vectorization = tuning.loop_interleaving = False
    return binding.create_pass_builder(machine, tuning)


def _set_layout(library: Any, module: Any) -> None:
    module.data_layout = library._codegen._data_layout
