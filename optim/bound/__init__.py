"""A proven bound on the sum rate of any design. docs/bound.md has the theorem and its proof."""

from .branching import rate_bound as rate_bound
