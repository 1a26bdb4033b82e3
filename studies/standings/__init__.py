"""The leaderboard: a fixed suite of tasks, and the statistics that RL papers report on it."""
