"""PV and a battery that count their own price, so that the cost always follows the size."""

import cosim
from cosim_battery.battery import Battery, BatteryParameters
from cosim_markov.source import MarkovParameters, MarkovProfile

HOURS_A_YEAR = 8760


class Purchase(cosim.Parameters):
    price: float = cosim.quantity("", ge=0, doc="Installed, per kWp of PV or kWh of battery")
    years: float = cosim.quantity("", gt=0, doc="How long it lasts")
    interest: float = cosim.quantity("", ge=0, doc="The real rate of interest, per year")


def yearly_payment(price, years, interest):
    """The equal payment at each year's end that repays `price`: price × i ÷ (1 − (1 + i)^−n)."""
    return price * interest / (1 - (1 + interest) ** -years) if interest else price / years


def equipment_cost(device, size):
    """The payments that fall to the time simulated."""
    bought, share = device.params, device.steps_done * device.clock.hours / HOURS_A_YEAR
    payment = yearly_payment(bought.price * size, bought.years, bought.interest)
    return {"equipment_cost": cosim.Kpi(payment * share, label="Cost of equipment", unit="money")}


class PricedPvParameters(Purchase, MarkovParameters):
    pass


class PricedPv(MarkovProfile):
    """Markov years of PV. The history is of 1 kWp, so `scale` is the size in kWp."""

    params: PricedPvParameters

    def kpis(self):
        return {**super().kpis(), **equipment_cost(self, self.params.scale)}


class PricedBatteryParameters(Purchase, BatteryParameters):
    pass


class PricedBattery(Battery):
    """A battery with a price per kWh of capacity."""

    params: PricedBatteryParameters

    def kpis(self):
        return {**super().kpis(), **equipment_cost(self, self.params.capacity)}


@cosim.hookimpl
def cosim_models():
    return {"priced_pv": PricedPv, "priced_battery": PricedBattery}


@cosim.hookimpl
def cosim_kpis():
    return {"total_cost": lambda kpis: kpis["cost"] + kpis.get("equipment_cost", 0)}
