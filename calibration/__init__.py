"""Pixels to metres: lens, floor, uncertainty, the rig file, the bird's-eye view."""
