"""A small study with a catalogue, a limit and a kept output, to be changed in many ways."""

import mao

DENSITY = {"steel": 7.8, "alu": 2.7, "wood": 0.6, "glass": 2.5}
BEAM = {
    "variables": {
        "depth": (1, 5),
        "ribs": mao.Integer(0, 4),
        "material": mao.Choice(["steel", "alu", "wood"]),
    },
    "objectives": {"mass": "min", "stiffness": "max"},
    "constraints": {"stress": "<= 250"},
    "seed": 1,
    "options": {"surrogate": False},
    "population": 8,
}


def beam(params):
    depth, density = params["depth"], DENSITY[params["material"]]
    size = depth + 0.1 * params["ribs"]
    stress = 400 / depth
    return {
        "mass": size * density,
        "stiffness": size**2 * density,
        "stress": stress,
        "sag": 1 / size,
    }


def create(client, name="beam", **changes):
    return client.study(name, **BEAM | changes)


def evaluate(study, n, simulator=beam):
    """Ask for n candidates one by one, and tell their results. Returns the trials as asked."""
    asked = []
    while len(asked) < n and (batch := study.ask(1)):
        asked.append(batch[0])
        study.tell(batch[0], simulator(batch[0].params))
    return asked
