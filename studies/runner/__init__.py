"""The one runner under ``sweep``, ``compare`` and the figures: parallel, and safe to interrupt."""
