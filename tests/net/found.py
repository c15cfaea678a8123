"""Small cases of faults that the net found, and that are mended."""

from net.examples import example, meter, plan

_BATTERY = {"model": "battery", "capacity": "6.45 kWh", "max_power": "3 kW"}

FOUND = {
    "rounding chose between equally good levels of charge": example(
        "06:00",
        30,
        17,
        tariff={"model": "tariff", "buy": 0.164},
        load={"model": "profile", "daily": ["0 kW", "0.478 kW", "1.11 kW", "3.79 kW", "0 kW"]},
        battery=_BATTERY,
        valued={"model": "dynamic_programming", "controls": ["battery"]},
    ).copy(members=["ann", "bob"]),
    "one member's car left all others without a history to forecast from": example(
        "12:00",
        60,
        6,
        tariff={"model": "tariff", "buy": [{"to": "15:00", "price": 0.2}, {"price": 0.5}]},
        load={
            "model": "profile",
            "daily": ["0.1 kW", "0.1 kW", "0.1 kW", "0.1 kW", "0.1 kW", "3 kW", "0 kW", "0 kW"],
        },
        car={"model": "electric_car", "members": ["ann"]},
        battery=_BATTERY,
        valued={"model": "dynamic_programming", "controls": ["battery"]},
    ).copy(members=["ann", "bob"]),
    "a late car took the room that a plan left it": example(
        "02:00",
        60,
        2,
        meter=meter(import_limit="3.7 kW"),
        car={"model": "electric_car", "min_charge": "1.4 kW", "initial_soc": "29 %"},
        control=plan("car"),
    ),
}
