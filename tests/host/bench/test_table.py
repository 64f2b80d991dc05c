from ctsat.host.bench.table import Table


def test_table_is_markdown():
    text = Table("Title", "Note.", ["Name", "x"], [["a", "1.25"]]).markdown()
    assert text == "### Title\n\nNote.\n\n| Name |    x |\n| ---- | ---: |\n| a    | 1.25 |\n"
