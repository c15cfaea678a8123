"""The models and keys that no random scenario has, each with the reason."""

_READER = "unit|units|timezone|stamp|kind|date_order|decimal|encoding|sheet|column|columns"

# A pattern matches a path such as "models battery capacity" or "models house region =texas",
# and all paths below it.
LEFT_OUT = {
    r"models (fmu|mosaik)(_device)?": "Their numbers are those of an outside simulator.",
    r"models hemstoec": "It reads one data set's files into what a `profile` gives.",
    r"models investment": "A run ignores it.",
    r"models volt_watt": "It needs a declared loop, in which most models cannot be.",
    rf"models (profile|markov|weather|tariff \w+) ({_READER}|repeat|gaps|max_gap)": (
        "They say how a file is read, and the readers have fuzz tests of their own."
    ),
    r"models (weather|power_flow) file": "So does it.",
    r"models markov (fitted|variables)": "So do they.",
    r"models weather (open_meteo|url|archive_url|timeout)": "They need a server.",
    r"models optimizer (threads|lp_files)": "They change no number.",
    r"models tariff peak_charges name": "It changes no number.",
    r"models tariff (sell|fees|level_surcharge) (preset|prices|off_peak_hours)": (
        "A preset gives a price as it does in `buy`."
    ),
    r"charges energy": "Every tariff implies it.",
}
