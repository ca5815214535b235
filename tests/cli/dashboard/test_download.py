"""The page's CSV file, read back by `mao-cli import`."""

import shutil
from dataclasses import replace

import mao
from support import stated
from support.browser import MARKUP, download_file, show_all
from support.cli import cli
from support.dashboards import dashboard_thread

TEXTS = [
    *["12", "007", "1e5", "1D3", "-3", "+.5", "1,5", "1,234.5", "1.234.567", "1 000", "1.2.3"],
    *["TRUE", "yes", "", " padded ", "n/a", "None", "-", "nan", "-inf", "'quoted", "=1+1"],
    *['a,"b"\nc', "x;@SUM(1)", "größe", MARKUP],
]


def test_every_value_of_the_download_comes_back_as_it_was(page, tmp_path):
    store = f"sqlite:///{tmp_path}/mao.db"
    with mao.connect(store) as client, dashboard_thread(client) as site:
        study = stated.pump(client, "pump")
        clashing = {"id": 7, "state": "failed", "Study": "other", "Cost": 1.5, "outputs.a": True}
        for i, text in enumerate(TEXTS):
            result = {**stated.RESULTS[0], **clashing, "note": text, "peak": float("-inf")}
            study.add(stated.design(1000, 500 + i, 20, "low", None), result)
        page.goto(f"{site.url}?study=pump")
        show_all(page)
        path = shutil.copy(download_file(page), tmp_path / "pump.csv")
        copy = client.study("copy", **stated.PUMP, algorithm="hpaea")
        imported = cli("import", "copy", path, "--server", store)
        assert (imported.code, "warning" in imported.err) == (0, False), imported.err

        def contents(each):
            trials = sorted(each.trials(), key=lambda trial: trial.params["cells"])
            return [replace(trial, id=0) for trial in trials]

        assert contents(copy) == contents(study)
        assert len(contents(copy)) == len(stated.DESIGNS) + len(TEXTS)
