"""What `init` writes for each owner and currency."""

import pytest

from feederplan.check.exports import pays_by_export
from feederplan.command.main import main
from feederplan.config.load import case_of, lay_over, load_config
from feederplan.config.model import CASE_SECTIONS
from feederplan.config.money import money_in, scaled
from feederplan.config.narrow import leaves
from feederplan.config.owners import OF_A_SITES_BILL
from feederplan.config.price_sets import currencies, price_set
from feederplan.config.yaml_files import read_yaml
from feederplan.dispatch.problem import Problem
from models import network33, year

OWNERS = ("site", "utility")
NOT_SHOWN = (
    # Settings of the search.
    "planning.mipso.",
    "planning.relaxation.",
    "planning.polish_evaluations",
    # They change nothing at their defaults.
    "technologies.storage.max_charge",
    "technologies.storage.max_discharge",
    "technologies.storage.inflow",
    "measures.capacitors.constant_power",
)


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """The path of the config that `init` writes with these flags, for a feeder without lengths."""
    folder = tmp_path_factory.mktemp("init")
    (folder / "feeder.csv").write_text("from,to,r (ohm),x (ohm),p (kW),q (kvar)\n1,2,0.3,0.2,800,200\n2,3,1,1,400,90\n")

    def init(*flags):
        study = folder / "_".join(("study", *flags))
        if not study.exists():
            assert (
                main(["init", str(study), "--network", str(folder / "feeder.csv"), "--nominal-kv", "10", *flags]) == 0
            )
        return study / "config.yaml"

    return init


def keys_in(content, prefix=""):
    for key, value in content.items():
        yield prefix + key
        if isinstance(value, dict):
            yield from keys_in(value, f"{prefix}{key}.")


@pytest.mark.parametrize("owner", OWNERS)
def test_init_shows_every_price_and_every_number_that_a_plan_rests_on(written, owner):
    """A new key fails this until the template shows it."""
    config = load_config()
    numbers = {
        key
        for key, value in leaves(config, "")
        if key.startswith(("tariff.", "finance.", *CASE_SECTIONS))
        and isinstance(value, int | float | tuple)
        and value != ()
    }
    wanted = set(money_in(config)) | {key for key in numbers if not key.startswith(NOT_SHOWN)}
    wanted = {key for key in wanted if not key.startswith(("pathway.", "outages."))}  # A new study has neither.
    if owner == "utility":
        wanted -= {*OF_A_SITES_BILL, "tariff.sell_ratio"}
    assert not wanted - set(keys_in(lay_over({}, read_yaml(written("--for", owner, "--currency", "EUR")))))


@pytest.mark.parametrize("owner", OWNERS)
@pytest.mark.parametrize("currency", currencies())
def test_each_figure_of_a_set_is_written_with_its_source_and_leaves_no_default_in_yuan(written, currency, owner):
    path = written("--for", owner, "--currency", currency)
    text = path.read_text(encoding="utf-8")
    config = load_config(path)
    prices = price_set(currency, owner)
    values = dict(leaves(config, ""))
    for key, figure in prices.figures.items():
        assert values[key] == pytest.approx(figure.value), key
        assert figure.source == "assumed" or f"[{figure.source}] {prices.sources[figure.source]}" in text
    assert (config.currency, config.economics.owner) == (currency, owner)
    assert config.measures.lines.job_cost > 0
    assert not config.slips()
    anything = {"planning.build": ["wind", "pv", "storage"], "cases.recommended.operation.objective": "quality"}
    assert not load_config(path, anything).slips()


@pytest.mark.parametrize("currency", currencies())
def test_a_site_is_no_power_station_unless_asked(written, currency):
    path = written("--for", "site", "--currency", currency)
    config = load_config(path)
    assert config.planning.max_penetration == 1
    assert not pays_by_export(Problem(network33().feeder, case_of(config, "recommended"), year()))
    asked = load_config(path, {"tariff.sell_ratio": 1})
    assert "pv" in pays_by_export(Problem(network33().feeder, case_of(asked, "recommended"), year()))


def test_the_default_is_a_site_in_yuan(written):
    assert load_config(written()) == load_config(written("--for", "site", "--currency", "CNY"))


@pytest.mark.parametrize(("code", "rate"), [("jpy", 163.0), ("XAU", 0.0004)])
def test_another_currency_takes_the_prices_in_euros_at_a_given_rate(written, code, rate):
    euros = load_config(written("--for", "site", "--currency", "EUR"))
    other = load_config(written("--currency", code, "--per-euro", str(rate)))
    amounts = money_in(euros)
    expected = dict(leaves(euros, "")) | {key: scaled(amount, rate) for key, amount in amounts.items()}
    for key, value in leaves(other, ""):
        if amounts.get(key):
            assert value == pytest.approx(expected[key], rel=1e-3), key
        else:
            assert value == (code.upper() if key == "currency" else expected[key]), key


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--currency", "GBP"], "CNY, EUR, USD, and none for GBP. To start from those in euros, add --per-euro RATE"),
        (["--currency", "../config"], "should be a code of three letters"),
        (["--currency", "GBP", "--per-euro", "0"], "should be above 0"),
        (["--currency", "GBP", "--per-euro", "nan"], "should be above 0"),
        (["--currency", "EUR", "--per-euro", "1.1"], "converts euros to another currency"),
    ],
)
def test_a_currency_without_prices_is_refused_with_the_way_out(tmp_path, capsys, flags, message):
    assert main(["init", str(tmp_path / "study"), *flags]) == 1
    assert message in capsys.readouterr().err
    assert not (tmp_path / "study").exists()
