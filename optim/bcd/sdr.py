"""The semidefinite relaxation of the beam block, built once for each shape.

The variable z holds, in order:

- the coordinates of each covariance: R_k of every user served, then R0 unless wardens collude;
- y_k and s_k ≥ y_k², the change in each user's amplitude and its square;
- for colluding wardens, the change D in R_E (real parts above imaginary parts, by column), and
  bounds q_i ≥ ‖F_i D‖² on the quadratic forms in it.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .conic import (
    Program,
    at_most,
    equal,
    open_entries,
    positive_semidefinite,
    squared_norm_within,
    variables,
)


class Shape(NamedTuple):
    """What a program's structure depends on.

    Attributes:
        size: d, the dimension of the reduced basis.
        n_users: the users served.
        n_rows: the linear inequalities.
        radar_rank: the columns of R_E; 0 unless wardens collude.
        form_rows: the rows of each complex F_i; empty unless wardens collude.
    """

    size: int
    n_users: int
    n_rows: int
    radar_rank: int = 0
    form_rows: tuple[int, ...] = ()

    @property
    def n_covariances(self) -> int:
        """The number of semidefinite variables."""
        return self.n_users + (not self.radar_rank)

    def parts(self) -> list[slice]:
        """Where z holds the covariances, y, s, D and q."""
        lengths = [self.n_covariances * self.size**2, self.n_users, self.n_users]
        lengths += [2 * self.size * self.radar_rank, len(self.form_rows)]
        ends = np.cumsum(lengths).tolist()
        return [slice(end - length, end) for end, length in zip(ends, lengths, strict=True)]


@lru_cache(maxsize=16)
def beam_program(shape: Shape) -> Program:
    """Open are the users' signals and their levels, the rows and their limits, and each F_i."""
    covariances, amplitudes, squares, change, bounds = shape.parts()
    z, entries = variables(bounds.stop), shape.size**2
    constraints = [
        equal(open_entries(shape.n_users, bounds.stop), open_entries(shape.n_users)),
        at_most(open_entries(shape.n_rows, bounds.stop), open_entries(shape.n_rows)),
    ]
    for user in range(shape.n_users):
        constraints.append(squared_norm_within(z[amplitudes][[user]], z[squares][[user]]))
    for index, n_rows in enumerate(shape.form_rows):
        on_each_column = [sparse.csr_array(open_entries(2 * n_rows, 2 * shape.size))]
        moved = sparse.block_diag(on_each_column * shape.radar_rank) @ z[change]
        constraints.append(squared_norm_within(moved, z[bounds][[index]]))
    for first in range(0, covariances.stop, entries):
        constraints.append(positive_semidefinite(z[first : first + entries], shape.size))
    return Program(constraints)
