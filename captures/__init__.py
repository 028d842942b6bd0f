"""What comes in and is kept: cameras, videos, spot lists, recordings and users' tables."""
