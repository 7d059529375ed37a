"""A leader and a follower, behind a network that is slow, and loses one message in fifty."""

import asyncio
import random
from typing import Any


class Service:
    def __init__(self, reads: str) -> None:
        """`reads` names the replica that answers a range."""
        self.reads = reads
        self.replicas: dict[str, dict[str, int]] = {"leader": {}, "follower": {}}
        self.revision = 0
        self.network = random.Random(1)

    async def call(self, op: str, value: Any, key: str = "") -> Any:
        await self.travel()
        result = self.put(key, value) if op == "put" else self.range(*value)
        await self.travel()
        return result

    async def travel(self) -> None:
        luck = self.network.randrange(50)
        if luck == 0:
            await asyncio.Event().wait()
        for _ in range(luck):
            await asyncio.sleep(0)

    def put(self, key: str, value: int) -> int:
        self.replicas["leader"][key] = value
        self.revision += 1
        if self.revision % 3 == 0:
            self.replicas["follower"] = dict(self.replicas["leader"])
        return self.revision

    def range(self, first: str, last: str) -> dict[str, int]:
        values = self.replicas[self.reads]
        return {key: value for key, value in values.items() if first <= key <= last}
