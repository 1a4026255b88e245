"""Bad input under the keys for outages, tapers, relining, tanks and energy."""

import pytest

from mainsize.errors import InputError
from tests.samples import load, with_lines

PUMPED = with_lines("[TANKS]\nT 55 2 0 4 9\n[PUMPS]\nU R T POWER 1\n[PIPES]\n6 T C 90 100 120")
DAY = '[[loading]]\nname = "day"\nduration = 24\n'
RELINE = '[pipes]\nactions = ["reline"]\n'
FILES = {"smooth.csv": "diameter,cost\n200,9\n", "few.csv": "diameter,cost,roughness\n200,9,120\n"}


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ('[[loading]]\noutages = ["N6"]', r'loading 1, outages: .*"N6"'),
        ("[[loading]]\noutages = []", "loading 1: the list of outages is empty"),
        ("[[loading]]\noutages = true", "outages: must be a list"),
        ('[[loading]]\noutages = ["N5"]\nfire_flow = 5\nhydrants = ["007"]', "every outage is skipped"),
        ('outages = ["2"]', r"it belongs under \[\[loading"),
        ('[pipes]\ntaper = "yes"', "taper: must be true or false"),
        (RELINE, '"reline" needs its prices'),
        (RELINE + 'relining = "none.csv"', r"relining: .*none\.csv"),
        (RELINE + 'relining = "smooth.csv"', r"smooth\.csv, line 2: .* needs the roughness"),
        (RELINE + 'relining = "few.csv"', 'no row for "2"; allow "keep"'),
        (DAY + 'tanks = "refil"', 'tanks cannot be "refil".*"refill"'),
        (DAY + "tanks = true", "tanks: must be text"),
        (DAY + "min_tank_fill = 5", "loading 1: min_tank_fill is a share"),
        (DAY + "min_tank_fill = -0.1", "loading 1, min_tank_fill"),
        (DAY + "min_tank_fill = nan", "loading 1, min_tank_fill"),
        ('[[loading]]\ntanks = "refill"', "tank rules hold over a period"),
        ("[energy]\nyears = 20\nprice = 0.1", r"\[energy\]: energy needs a loading with a duration"),
        (DAY + '[energy]\nloading = "dya"\nyears = 20', 'loading "dya" is not a period.*day'),
        (DAY + "[[loading]]\nduration = 2\n[energy]\nyears = 20", 'several periods.*loading = "day"'),
        (DAY + "[energy]\nprice = 0.1", "years must be above 0"),
        (DAY + "[energy]\nyears = 20", r"\[ENERGY\] gives no price"),
        (DAY + "[energy]\nyears = 20\nprice = -1", r"\[energy\], price"),
        (DAY + '[energy]\nyears = 20\nprice = "cheap"', 'price: "cheap" is not a number'),
        (DAY + "[energy]\nyears = 20\nprice = 1\ndiscount_rate = 5", "write 5% as 0.05"),
        (DAY + "[energy]\nyear = 20", 'unknown key "year".*"years"'),
    ],
)
def test_the_error_names_the_place_and_the_cause(tmp_path, body, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, body, network=PUMPED, files=FILES)


def test_a_relining_table_that_no_action_uses_gets_a_warning(tmp_path):
    (warning,) = load(tmp_path, '[pipes]\nrelining = "few.csv"', files=FILES).warnings
    assert 'add "reline" to actions' in warning
