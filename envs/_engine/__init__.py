"""Steps a batch of episodes. Internal: it may change in any release."""
