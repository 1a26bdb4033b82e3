"""The best beams at fixed antenna positions. docs/beamformer.md explains the method."""
