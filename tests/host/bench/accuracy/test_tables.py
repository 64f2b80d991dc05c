import pytest

from ctsat.host.cli import main


def tables(capsys, *words):
    """{title: {row label: {column: cell}}}"""
    assert main(["bench", "accuracy", *words]) == 0
    found = {}
    for section in capsys.readouterr().out.split("### ")[1:]:
        lines = section.splitlines()
        header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines if line.startswith("|"))
        found[lines[0]] = {row[0]: dict(zip(header, row, strict=True)) for row in rows}
    return found


def leading(cell):
    return float(cell.split()[0])


def test_methods_are_set_beside_the_measurement_and_the_dft(capsys):
    found = tables(capsys, "--cases", "1", "--only", "methods", "--only", "phasor", "--only", "detectors")
    lee = found["Error of the current"]["lee"]
    assert all(leading(lee[method]) < leading(lee["Measured"]) / 4 for method in ("auto", "snlls", "ar"))
    phasor = found["Error of the phasor"]
    assert leading(phasor["auto"]["field, 3 cycles"]) < leading(phasor["DFT of the measurement"]["field, 3 cycles"])
    assert set(found["Detectors"]) == {"auto", "moment", "diff3", "seo", "lifting"}


def test_published_cases_stand_beside_their_printed_figures(capsys):
    found = tables(capsys, "--only", "published")
    assert [row["Printed"] for row in found["Shi's Table 1"].values()] == ["1.36", "1.98", "0.43", "3.92", "0.20"]
    assert all(float(row["snlls"]) < float(row["Measured"]) / 3 for row in found["Shi's Table 1"].values())
    assert found["Lee's Table I"]["80 %"]["ar"] == found["Lee's Table II"]["2 km"]["ar"]  # the same case


def test_three_phase_tables_set_each_mode_beside_the_measurement(capsys):
    found = tables(capsys, "--cases", "1", "--only", "bays", "--mode", "alone", "--mode", "nameplate")
    found |= tables(capsys, "--cases", "1", "--only", "relay", "--mode", "set")
    assert found["Three phases, on CTs that saturate"]["faults, measured"]["Made worse"] == "0"
    assert leading(found["Peak instantaneous error"]["faults, measured"]["Worst"]) > 15
    assert set(found["Three phases, on CTs that cope"]) >= {"converters, alone", "generators, nameplate"}
    assert all(leading(row["Wrong trips"]) == 0 for name, row in found["Relay elements"].items() if "true" in name)


@pytest.mark.slow
def test_every_table_is_printed_by_default(capsys):
    assert len(tables(capsys, "--cases", "2")) >= 8


@pytest.mark.parametrize("words", [["--cases", "0"], ["--seed", "-1"], ["--recordings", ".", "--only", "wide"]])
def test_bad_numbers_are_refused(words, capsys):
    assert main(["bench", "accuracy", *words]) == 2
    assert words[0] in capsys.readouterr().err


def test_each_benchmark_has_its_own_help(capsys):
    with pytest.raises(SystemExit):
        main(["bench", "accuracy", "--help"])
    assert "--cases" in capsys.readouterr().out
