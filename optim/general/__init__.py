"""Any objective and constraints, by SciPy's SLSQP. docs/own-problem.md explains the method.

``fixed`` finds beams at given positions, and ``joint`` the positions too. Both run ``local``
from several starts, on the nonlinear programme of ``programme``.
"""
