"""How the store behaves when one call runs at a time: the model for `--spec-command`."""

import json
import sys
from typing import Any


def step(state: Any, op: str, key: Any, value: Any) -> dict[str, Any]:
    if op == "put":
        after = {"revision": state["revision"] + 1, "values": state["values"] | {key: value}}
        return {"result": after["revision"], "state": after}
    found = {key: held for key, held in state["values"].items() if value[0] <= key <= value[1]}
    return {"result": found, "state": state}


for line in sys.stdin:
    asked = json.loads(line)
    answer: dict[str, Any] = {"state": {"revision": 0, "values": {}}, "revisions": ["put"]}
    if asked["ask"] == "step":
        answer = {"outcomes": [step(asked["state"], asked["op"], asked.get("key"), asked["value"])]}
    print(json.dumps(answer), flush=True)
