"""``train``, and what it needs: recipes, learners, validation and the run's folder."""
