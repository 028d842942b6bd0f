"""Trajectories, the car's logs, the two clocks, datasets."""
