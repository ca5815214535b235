"""The released SDK, taken from git, works against today's server."""

from support.releases import released_python


def test_it_runs_reads_and_picks(server, name, tmp_path_factory):
    code = """
        import sys, mao
        with mao.connect(sys.argv[1]) as client:
            study = client.study(
                sys.argv[2],
                {"x": (0, 1), "n": mao.Integer(1, 5), "kind": mao.Choice(["u", 2])},
                {"a": "min", "b": "max"},
                constraints=["g"],
                algorithm="hpaea",
                population=10,
                budget=60,
            )
            study.optimize(lambda p: {"a": p["x"], "b": p["x"] * p["n"], "g": p["x"] - 0.5})
            study.add({"x": 0.25, "n": 5, "kind": 2}, {"a": 0, "b": 9, "g": -1})
            study.update(budget=62)
            study.fail(study.ask(), "crash")
            status = study.status()
            print(status.completed, status.failed, study.pick(where="n > 2")[0].params)
            print(study.metrics(reference_point=[1, 0]).hypervolume)
            print(sys.argv[2] in [each.name for each in client.studies()])
    """
    lines = released_python(tmp_path_factory, code, server.address, name).splitlines()
    assert lines == ["61 2 {'x': 0.25, 'n': 5, 'kind': 2}", "9.0", "True"]
