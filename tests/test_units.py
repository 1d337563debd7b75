import pytest

from qcd.units import factor


@pytest.mark.parametrize(
    ("source", "target", "expected"),
    [
        ("µg/l", "mg/l", 0.001),
        ("μg/L", "UG/L", 1),
        ("µg/l".upper(), "ug/l", 1),
        ("mg L-1", "mg/litre", 1),
        ("mg·L⁻¹", "µg/mL", 1),
        ("g/m³", "mg/dm3", 1),
        ("mg/dl", "g/l", 0.01),
        ("mg/100g", "mg/kg", 10),
        ("% m/m", "g/kg", 10),
        ("%", "% m/m", 1),
        ("mM", "µmol/l", 1000),
        ("mS/m", "µS/cm", 10),
        ("mg N/L", "µg N/l", 1000),
        ("mg N/L", "mg/l", 1),
        ("ppm", "ppb", 1000),
        ("NTU", "ntu", 1),
        ("mg N/L", "mg NO3/L", None),
        ("mg/l", "mg/kg", None),
        ("mg/l", "mmol/l", None),
        ("%", "g/l", None),
        ("ppm", "mg/l", None),
        ("ppt", "ppb", None),
    ],
)
def test_factor(source, target, expected):
    assert factor(source, target) == expected


def test_ppm_is_a_concentration_once_configured():
    assert [factor(unit, "µg/l", "mg/l") for unit in ("PPM", "ppb", "ppt")] == [1000, 1, 0.001]
    assert factor("ppm", "µg/l", "mg/kg") is None
