"""A study's statistics, tables and plots."""
