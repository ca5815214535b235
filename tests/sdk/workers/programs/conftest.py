import pytest

import mao


@pytest.fixture
def solve(client, tmp_path):
    """Runs a program from `tmp_path` on a new study, whose first design is x = 0.5, y = 2."""

    def solve(command, *, study=None, optimize=None, **options):
        defaults = {
            "variables": {"x": (0.0, 1.0), "y": (0.0, 4.0)},
            "objectives": ["a", "b"],
            "start": [{"x": 0.5, "y": 2}],
            "budget": 1,
            "algorithm": "hpaea",
            "seed": 1,
        }
        made = client.study("s", **defaults | (study or {}))
        words = ["sh", "-c", command] if isinstance(command, str) else command
        program = mao.Program(words, folder=tmp_path, directory=tmp_path / "runs", **options)
        made.optimize(program, progress=False, **optimize or {})
        return made

    return solve
