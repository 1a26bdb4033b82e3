"""Where the antennas stand: the ranking, the search and the baselines."""
