"""Motion capture for model cars from one cheap camera: the command line and the Python client."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from toptrack.client import Client, ToptrackError

__all__ = ["Client", "ToptrackError"]


def __getattr__(name: str) -> object:
    """The client is loaded when it is asked for, so that the command line does not wait for httpx."""
    if name not in __all__:
        raise AttributeError(name)
    from toptrack import client

    return getattr(client, name)
