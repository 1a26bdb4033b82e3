"""The reference policies."""
