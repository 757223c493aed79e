import pytest

from tests.coast import call


@pytest.fixture
def feed():
    def feed(*arguments):
        result = call("feed", *arguments)
        return result.returncode, result.stdout, result.stderr

    return feed


def test_values_are_printed_unconverted_under_their_own_names(feed, write):
    path = write("Datum;Typ;Süd [kWh]\n01.02.2016 01:00;Wind;1.002,5\n01.02.2016 01:00;Sonne;-\n")
    assert feed(path, "--timezone", "Europe/Berlin") == (
        0,
        "time,Typ,Süd [kWh]\n2016-02-01T00:00:00Z,Wind,1002.5\n2016-02-01T00:00:00Z,Sonne,\n",
        "",
    )
    code, out, notes = feed(path, "--where", "typ=wind", "--columns", "Süd")
    assert (code, out) == (0, "time,Süd [kWh]\n2016-02-01T01:00:00Z,1002.5\n")
    assert "read as UTC" in notes


def test_formulas_and_control_characters_stay_text(feed, write):
    _, out, _ = feed(write("time,name,=1+1,<script>\n2016-02-01,@SUM(A1)\x1b[2J,-1.5,2\n"))
    assert out == "time,name,'=1+1,<script>\n2016-02-01T00:00:00Z,'@SUM(A1) [2J,-1.5,2\n"


def test_a_change_of_unit_is_pointed_out(feed, write):
    rows = [f"2016-02-01 {hour:02}:00Z,{40_000 if hour < 12 else 41}" for hour in range(24)]
    _, out, notes = feed(write("\n".join(["time,A", *rows])))
    assert out.endswith(",41\n")
    assert '"A" is about 1,000 times smaller from 2016-02-01 12:00' in notes


def test_an_ambiguous_file_names_the_flag(feed, write):
    path = write("time,A\n01/02/2016 00:00,1\n")
    code, out, message = feed(path)
    assert (code, out) == (2, "")
    assert "feed.csv, line 2" in message and "--date-order" in message
    assert "2016-02-01T00:00:00Z,1" in feed(path, "--date-order", "dmy")[1]


@pytest.mark.parametrize("flag", ["--timezone", "--date-order", "--where", "--time-column"])
def test_a_bad_flag_is_bad_input(feed, write, flag):
    code, _, message = feed(write("time,A\n2016-02-01,1\n"), flag, "Mars")
    assert code == 2 and flag in message
