import numpy as np

from ctsat.host.analysis import resample
from ctsat.host.analysis.options import Options
from ctsat.host.archive import together
from ctsat.host.archive.job import Job, Request
from support.records import save_csv
from support.sets import earth_fault


def jobs(folder, out):
    found = []
    for k, (rate, rows) in enumerate([(4000, 800), (4000, 500), (12_800, 2000), (4000, 700)]):
        time, (a, b, c), _ = earth_fault(rate)
        a = np.where((k == 3) & (abs(time - 0.1) < 0.001), np.nan, a)
        record = save_csv(folder / f"{k}.csv", time[:rows], IA=a[:rows], IB=b[:rows], IC=c[:rows], Itie=-a[:rows])
        found.append(Job(record, str(k), Request(folder / out, Options("ar", frequency=50, rated_current=5))))
    (folder / "bad.csv").write_text("no numbers")
    return [*found[:2], Job(folder / "bad.csv", "bad", found[0].request), *found[2:]]


def test_a_batch_gives_each_record_what_it_would_get_alone(tmp_path, monkeypatch):
    for job in jobs(tmp_path, "alone"):
        together.attempt_all([job])
    monkeypatch.setattr(resample, "BLOCK", 90)  # so that some records run ahead as far as they may
    outcomes = together.attempt_all(jobs(tmp_path, "batch"))
    assert [outcome.job.name for outcome in outcomes if outcome.failure] == ["bad"]
    files = sorted((tmp_path / "alone").iterdir())
    assert len(files) == 8
    for file in files:
        assert file.read_bytes() == (tmp_path / "batch" / file.name).read_bytes()


def test_only_the_record_that_kills_its_worker_fails(tmp_path, monkeypatch):
    def dying(function, batches, lost, **_):
        return (lost(each, "killed") if any(job.name == "1" for job in each) else function(each) for each in batches)

    monkeypatch.setattr(together, "map_unordered", dying)
    outcomes = {outcome.job.name: outcome for outcome in together.run_jobs(jobs(tmp_path, "out"), 1, None)}
    assert sorted(name for name, outcome in outcomes.items() if outcome.document) == ["0", "2", "3"]
    assert outcomes["1"].failure.endswith("1.csv: killed")
