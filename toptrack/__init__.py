"""Motion capture for model cars from one cheap camera: the command line and the Python client."""
