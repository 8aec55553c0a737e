"""Scenario files for the tests of `model` and `lab`."""

import json

from harness import crumb_json

WORKLOAD = {"names": 10000, "zipf": 0.8, "rate": 5000}
ONE_ROUTER = [{"domains": 1, "routers": 1}]


def counter(decay="exponential", upper=3, lower=0, cap=16, rate=2):
    return {"kind": "counter", "upper": upper, "lower": lower, "cap": cap, "decay": decay,
            "rate": rate}


def tiers(*shapes):
    """Each shape is (domains, routers)."""
    return [{"domains": domains, "routers": routers} for domains, routers in shapes]


def write(folder, **keys):
    """One key a line, those given first. A value of None leaves the key out."""
    for key, value in {"workload": WORKLOAD, "policy": counter(), "tiers": ONE_ROUTER}.items():
        keys.setdefault(key, value)
    path = folder / "scenario.yaml"
    path.write_text("".join(f"{key}: {json.dumps(value)}\n"
                            for key, value in keys.items() if value is not None))
    return path


def model(folder, **keys):
    return crumb_json("model", write(folder, **keys))


def tier_shares(report):
    return [tier["local_hit_rate"] + tier["search_hit_rate"] + tier["aggregated_rate"]
            for tier in report["tiers"]]
