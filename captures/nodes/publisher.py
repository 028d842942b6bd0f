"""The node's end."""

import secrets
from pathlib import Path

import zenoh
from pydantic_core import to_json

from captures.clocks import now
from captures.frames import Spots
from captures.nodes.protocol import clock_key, open_session, spots_key


class NodePublisher:
    def __init__(self, name: str, endpoint: str, config_file: Path | None = None) -> None:
        self.name, self.boot = name, secrets.token_hex(8)
        self._session = open_session("listen", [endpoint], config_file)
        self._publisher = self._session.declare_publisher(
            spots_key(name), congestion_control=zenoh.CongestionControl.DROP, express=True
        )
        self._clock = self._session.declare_queryable(clock_key(name), self._tell_time)

    def _tell_time(self, query: zenoh.Query) -> None:
        with query:
            query.reply(clock_key(self.name), to_json({"version": 1, "boot": self.boot, "time": now()}), express=True)

    def send(self, spots: Spots, size: tuple[int, int] | None) -> None:
        rows = spots.values.round(5).tolist()
        message = {"version": 1, "boot": self.boot, "time": spots.time, "size": size, "spots": rows}
        self._publisher.put(to_json(message, inf_nan_mode="null"))

    def close(self) -> None:
        self._session.close()  # type: ignore[no-untyped-call]
