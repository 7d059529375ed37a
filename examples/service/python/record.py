"""Prints a history of five clients. The argument names the replica that answers a range."""

import asyncio
import json
import sys
from typing import Any

from service import Service


async def record(service: Service, client: int, call: dict[str, Any]) -> None:
    print(json.dumps({"type": "inv", "thread": client, **call}))
    try:
        result = await asyncio.wait_for(service.call(**call), timeout=0.05)
        print(json.dumps({"type": "ret", "thread": client, "value": result}))
    except asyncio.TimeoutError:
        print(json.dumps({"type": "info", "thread": client}))


async def run_client(service: Service, client: int) -> None:
    for turn in range(200):
        put = {"op": "put", "key": "abc"[turn % 3], "value": 1000 * client + turn}
        is_put = (client + turn) % 2 == 0
        await record(service, client, put if is_put else {"op": "range", "value": ["a", "c"]})


async def main() -> None:
    service = Service(reads=sys.argv[1])
    await asyncio.gather(*(run_client(service, client) for client in range(5)))


asyncio.run(main())
