import contextlib
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from exoopt.core import units
from exoopt.core.errors import InputError

KINDS = [kind for kind in vars(units).values() if isinstance(kind, units.Kind)]
SAME = [
    (units.TEMPERATURE, 358.15, "85 degC|85 °C|85°C|85C|85 c|85 ºC|85 oC|85 ℃|85 ° C|85 deg C|85 degrees Celsius"),
    (units.TEMPERATURE, 358.15, "358.15 K|358,15 kelvin|185 °F|185F|185 degF|+85 DEGC|85\N{NO-BREAK SPACE}°C"),
    (units.TEMPERATURE, 268.15, "-5 °C|\N{MINUS SIGN}5 °C|\N{EN DASH}5 C|- 5 C"),
    (units.TEMPERATURE_DIFFERENCE, 10, "10 K|10 °C|10C|18 °F|10 delta_degC"),
    (units.PRESSURE, 1301.325, "12 barg|12 bar(g)|12 bar g|12 BARG|1.2 MPag|13.01325 bara|13.01325 bar (abs)"),
    (units.PRESSURE, 1301.325, "12000 mbarg|1301325 Pa|1.301325 MPa|1,301.325 kPa|13013.25 hPa|1.301325 mpa"),
    (units.PRESSURE, 689.4757293168, "100 psi|100 psia|100 PSI"),
    (units.PRESSURE_DIFFERENCE, 400, "4 bar|4 barg|4 Bar|400 kpa"),
    (units.LENGTH, 0.18, "0,18 m|0.18m|.18 m|180 mm|180 MM|180 Mm|18 cm|1.8e-1 M|0.18 metres|180000 µm"),
    (units.LENGTH, 1234.5, "1,234.5 m|1.234,5 m|1 234,5 m|1'234.5 m|1\N{NARROW NO-BREAK SPACE}234.5 m|1.2345 KM"),
    (units.DIAMETER, 0.1016, "4 in|4 inch"),
    (units.AREA, 12, "12 m2|12 m²|12 m^2|12 m**2|12 ㎡|12 M2"),
    (units.POWER, 7000, "7 MW|7mw|7000 KW|7000 kw|7 MWth|7 MW_el|7 MW th|7 MW(th)|7e6 w|7,000,000 W|25.2 GJ/h"),
    (units.POWER, 293.0711, "1 MMBtu/h|1000000 BTU/hr"),
    (units.MASS_FLOW, 2, "2 kg/s|7200 kg/h|7.2 t/h|2 KG/S|7.2 T/H|2 kg per second"),
    (units.VOLUME_FLOW, 0.001, "3.6 m3/h|3.6 m³/h|1 l/s|60 L/min"),
    (units.LINEAR_CONDUCTANCE, 5e-4, "0.5 W/mK|0.5 W/(m*K)|0.5 W/(m·K)|0.5 W/m/K|0.5 W/m K|0.5 W/m.K|0.5 W/(m K)"),
    (units.LINEAR_CONDUCTANCE, 5e-4, "0.5 w/mk|0.5 W/(M*K)|0.5 W/m°C|0.5 W/(m*degC)|0.5 W/m-K|0.5 W / mK"),
    (units.SPECIFIC_HEAT, 4.19, "4.19 kJ/kgK|4190 J/(kg K)|4.19 kJ/kg°C"),
    (units.PRICE, 0.035, "35 €/MWh|35 EUR/MWh|35 eur/mwh|€35/MWh|EUR 35/MWh|3.5 ct/kWh|3,5 c€/kWh|35 € / MWh"),
    (units.PRICE, 0.035, "35 euro per MWh|35 EUR/MWh_th|0.035 €/kWh|3.5 cent/kWh"),
    (units.MONEY, 1.5e6, "1.5 M€|1500 kEUR|1,5 Mio. €|1.500.000 €|€1,500,000|1.5 million EUR"),
    (units.EMISSION_FACTOR, 0.2, "200 kg/MWh|200 g/kWh|200 gCO2/kWh|0.2 t CO2/MWh|200 kgCO₂e/MWh|200 kg_CO2/MWh"),
    (units.DURATION, 0.25, "15 min|15min|900 s|0.25 H|15 minutes|900 sec"),
    (units.FRACTION, 0.92, "0.92|0,92|92 %|92%|92 percent|0.92 -"),
]


@pytest.mark.parametrize(("kind", "value", "text"), [(k, v, text) for k, v, texts in SAME for text in texts.split("|")])
def test_values_as_people_type_them(kind, value, text):
    assert units.parse(text, kind) == pytest.approx(value, rel=1e-6)


@pytest.mark.parametrize(
    ("value", "kind", "words"),
    [
        (85, units.TEMPERATURE, "has no unit"),
        ("85 kW", units.TEMPERATURE, "no unit of temperature"),
        ("5 kWh", units.POWER, "no unit of power"),
        ("5 mW", units.POWER, "Write MW"),
        ("5 kilowats", units.POWER, "unknown unit"),
        ("1,234 kW", units.POWER, "Write 1.234 or 1234"),
        ("1.2.3 kW", units.POWER, "number"),
        ("12 34 kW", units.POWER, "number"),
        ("10³ kW", units.POWER, "unknown unit"),
        ("5-7 kW", units.POWER, "unknown unit"),
        ("5 kW**9**9**9", units.POWER, "unknown unit"),
        ("", units.POWER, "number"),
        ("nan kW", units.POWER, "number"),
        ("1e400 kW", units.POWER, "finite"),
        ("1e308 GW", units.POWER, "finite"),
        (10**400, units.NUMBER, "finite"),
        (True, units.FRACTION, "must be a fraction"),
        ([1], units.POWER, "must be a power"),
        ("35 $/MWh", units.PRICE, "is in USD, but the currency is EUR"),
    ],
)
def test_faults_are_named(value, kind, words):
    with pytest.raises(InputError, match=words):
        units.parse(value, kind)


@pytest.mark.parametrize(("text", "currency"), [("35 $/MWh", "CAD"), ("35 kr/MWh", "DKK"), ("35 EUR/MWh", "€")])
def test_symbols_follow_the_currency(text, currency):
    assert units.parse(text, units.PRICE, currency) == pytest.approx(0.035)


def test_numpy_numbers_are_numbers():
    assert units.parse(np.int64(3), units.NUMBER) == 3


def test_a_kind_from_another_process_is_the_same_kind():
    assert units.parse("17 barg", pickle.loads(pickle.dumps(units.PRESSURE)), "GBP") == pytest.approx(1801.325)


@settings(derandomize=True, deadline=None)
@given(st.sampled_from(KINDS), st.floats(1e-3, 1e6))
def test_what_is_shown_can_be_typed(kind, value):
    assert kind.shown(units.parse(kind.text(value), kind)) == pytest.approx(kind.shown(value), rel=1e-5)


@settings(derandomize=True, deadline=None, max_examples=400)
@given(st.sampled_from(KINDS), st.text("0123456789 .,-+e/*^()%°€'kmMWKChg²", max_size=12))
def test_any_text_is_a_finite_number_or_a_message(kind, text):
    with contextlib.suppress(InputError):
        assert np.isfinite(units.parse(text, kind))


@pytest.mark.parametrize(
    ("text", "kind", "shown"),
    [
        ("8760 MWh/a", units.POWER, 1000),
        ("8760 EUR/a", units.COST_RATE, 1),
        ("1 Gcal/h", units.POWER, 1163),
        ("0.3 W/Km", units.LINEAR_CONDUCTANCE, 0.3),
        ("0.2 t/MWh", units.EMISSION_FACTOR, 200),
    ],
)
def test_units_mean_what_an_energy_engineer_means(text, kind, shown):
    assert kind.shown(units.parse(text, kind)) == pytest.approx(shown, rel=1e-9)


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("0.2 ton/MWh", units.EMISSION_FACTOR),
        ("0.2 mt/MWh", units.EMISSION_FACTOR),
        ("100 MBtu/h", units.POWER),
        ("5 hp", units.POWER),
        ("5 gallon/min", units.VOLUME_FLOW),
        ("1 kW^9^9^9^9", units.POWER),
    ],
)
def test_ambiguous_and_endless_units_are_refused(text, kind):
    with pytest.raises(InputError):
        units.parse(text, kind)
