"""ASHRAE 140's BESTEST cases, as the members of one ordinary scenario.

python benchmarks/bestest.py [--csv] [--minutes 15] [--data FOLDER]

FOLDER holds the standard's weather as denver.epw, and the reference programs' ranges.csv.
Without --csv, it also prints eight further cases. docs/validation/bestest.md names the sources.
"""

import argparse
import csv
import tempfile
from pathlib import Path

import cosim

DATA = Path(__file__).parents[2] / "shared" / "data" / "bestest"
FURTHER_RANGES = Path(__file__).with_name("bestest_further_ranges.csv")
YEAR = "2021"


def u_value(resistance, outer_film=21.6):
    """From m²K/W without films, as a U-value with the usual inner film and the standard's outer."""
    return f"{1 / (1 / 8 + resistance + 1 / outer_film):.4f} W/(m²·K)"


def heat_capacity(inner_layers, insulation):
    """From kJ/K. A layer that is warmed from one side acts like a third of its capacity."""
    return f"{(inner_layers + insulation / 3) / 48:.1f} kJ/(m²·K)"


LIGHT = {
    "wall_u": u_value(1.789),
    "roof_u": u_value(2.993),
    "floor_u": u_value(25.254),
    "heat_capacity": heat_capacity(1928, 96),
    "window_u": u_value(0.198, outer_film=17.8),
    "window_g": 0.769,
    "south": "12 m²",
    "east": "0 m²",
    "west": "0 m²",
    "comfort_max": "27 °C",
    "night": 20,
}
HEAVY = LIGHT | {"wall_u": u_value(1.798), "heat_capacity": heat_capacity(14663, 109)}
EAST_AND_WEST = {"south": "0 m²", "east": "6 m²", "west": "6 m²"}
CASES = {
    "600": LIGHT,
    "620": LIGHT | EAST_AND_WEST,
    "640": LIGHT | {"night": 10},
    "900": HEAVY,
    "920": HEAVY | EAST_AND_WEST,
    "940": HEAVY | {"night": 10},
    "600FF": LIGHT,
    "900FF": HEAVY,
}
INSULATED = {"wall_u": u_value(6.389), "roof_u": u_value(10.198)}
LIGHT_INSULATED = LIGHT | INSULATED | {"heat_capacity": heat_capacity(1928, 416)}
HEAVY_INSULATED = HEAVY | INSULATED | {"heat_capacity": heat_capacity(14663, 412)}
HELD_AT_20 = {"comfort_max": "20 °C"}
CASES |= {
    "660": LIGHT | {"window_u": "1.45 W/(m²·K)", "window_g": 0.44},
    "670": LIGHT | {"window_u": u_value(0.003, outer_film=17.8), "window_g": 0.864},
    "680": LIGHT_INSULATED,
    "685": LIGHT | HELD_AT_20,
    "695": LIGHT_INSULATED | HELD_AT_20,
    "980": HEAVY_INSULATED,
    "985": HEAVY | HELD_AT_20,
    "995": HEAVY_INSULATED | HELD_AT_20,
}


def thermostat_periods(nights, minutes):
    """The night's setpoint, then a ramp to 20 °C by 08:00. A step aims at the value at its end."""
    periods = [{"from": "23:00", "to": "07:00", "comfort_min": [f"{each} °C" for each in nights]}]
    for start in range(0, 60 - minutes, minutes):
        end = start + minutes
        ramp = [f"{night + (20 - night) * end / 60} °C" for night in nights]
        periods.append({"from": f"07:{start:02}", "to": f"07:{end:02}", "comfort_min": ramp})
    return periods


def scenario(cases, weather, minutes):
    """A year, after ten days in which the buildings settle."""
    each = {key: [case[key] for case in cases.values()] for key in LIGHT}
    building = {
        "model": "building",
        "floor_area": "48 m²",
        "storeys": 1,
        "ceiling_height": "2.7 m",
        "aspect_ratio": 8 / 6,
        "windows": {side: each.pop(side) for side in EAST_AND_WEST},
        "shading": 0,
        "airtightness": "0 /h",
        "ventilation": "0.5 /h",
        "internal_gains": "200 W",
        "furniture": "0 kJ/(m²·K)",
        "partitions": 0,
        "radiant_share": 0,
        "comfort_periods": thermostat_periods(each.pop("night"), minutes),
        **each,
    }
    controlled = [name for name in cases if not name.endswith("FF")]
    return {
        "version": 1,
        "time": {
            "start": "2020-12-22",
            "end": "2022-01-01",
            "step": f"{minutes} min",
            "timezone": "UTC-7",
        },
        "members": list(cases),
        "record": ["room.temperature", "room.heating_load", "room.cooling_load"],
        "components": {
            "weather": {"model": "weather", "file": str(weather)},
            "room": building,
            "plant": {"model": "heat_pump", "max_heating": "1000 kW", "max_cooling": "1000 kW"},
            "thermostat": {"model": "thermostat", "members": controlled, "controls": ["room"]},
        },
    }


def figures(data=DATA, minutes=15):
    """By case and quantity. Peaks and extremes are those of hourly means."""
    with tempfile.TemporaryDirectory() as folder:
        given = scenario(CASES, data / "denver.epw", minutes)
        results = cosim.run(given, Path(folder, "run"), fuse=True, report=False)
        air, heating, cooling = map(results.series, given["record"])
    air = (air + air.shift(-1).ffill()) / 2  # a temperature is that at the start of its step
    heating, cooling, air = (
        each.loc[YEAR].resample("h").mean() for each in (heating, cooling, air)
    )
    by_quantity = {
        "annual_heating": heating.sum() / 1000,
        "annual_cooling": cooling.sum() / 1000,
        "peak_heating": heating.max(),
        "peak_cooling": cooling.max(),
        "max_temperature": air.max(),
        "min_temperature": air.min(),
        "mean_temperature": air.mean(),
    }
    return {(case, name): each[case] for name, each in by_quantity.items() for case in CASES}


def ranges(path):
    with path.open(encoding="utf-8") as file:
        return {
            (row["case"], row["quantity"]): (float(row["lowest"]), float(row["highest"]))
            for row in csv.DictReader(file)
        }


def print_table(found, limits):
    print("| case | quantity | cosim | lowest | highest | |\n| --- | --- | --- | --- | --- | --- |")
    inside = 0
    for key, (low, high) in limits.items():
        value = found[key]
        miss = value - min(max(value, low), high)
        inside += not miss
        note = f"{miss:+.2f} K" if "temperature" in key[1] else f"{miss / (value - miss):+.1%}"
        print(f"| {' | '.join(key)} | {value:.3f} | {low} | {high} | {note if miss else ''} |")
    print(f"\n{inside} of {len(limits)} are within range.\n")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--csv", action="store_true", help="print case,quantity,value")
    parser.add_argument("--minutes", type=int, default=15, choices=(5, 10, 15, 20, 30, 60))
    parser.add_argument("--data", type=Path, default=DATA, metavar="FOLDER")
    options = parser.parse_args()
    found, limits = figures(options.data, options.minutes), ranges(options.data / "ranges.csv")
    if options.csv:
        print("case,quantity,value")
        for key in limits:
            print(*key, f"{found[key]:.4f}", sep=",")
    else:
        print_table(found, limits)
        print_table(found, ranges(FURTHER_RANGES))


if __name__ == "__main__":
    main()
