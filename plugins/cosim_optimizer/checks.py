"""What is refused before the run, and how an infeasible plan is put to the user."""

from dataclasses import replace

import cosim
from cosim.optimize import Model
from cosim_optimizer.network import Network, of_member
from cosim_optimizer.parameters import OptimizerParameters
from cosim_optimizer.planning import Outlook, blank_plan
from cosim_optimizer.stores import final_energy

MAX_PLAN_SIZE = 1_000_000
"""Steps × devices and nodes × scenarios in one plan."""
MAX_FORECAST_SIZE = 100_000_000
"""Steps of the horizon × nodes."""


def check_plan_size(network: Network, horizon: int, forecast: cosim.Method) -> None:
    widest = max((sum(len(network.at[n]) + 1 for n in g.nodes) for g in network.groups), default=0)
    scenarios = getattr(forecast.params, "scenarios", 1)
    if widest * horizon * scenarios > MAX_PLAN_SIZE:
        raise cosim.InputError(
            f"a plan is too large: {horizon:,} steps × {widest:,} devices and nodes × "
            f"{scenarios:,} scenarios may come to {MAX_PLAN_SIZE:,} at most",
            "Shorten the horizon, lengthen the step, or plan each member alone.",
            key="horizon",
        )


def check_forecast_size(horizon: int, nodes: int) -> None:
    if nodes * horizon > MAX_FORECAST_SIZE:
        raise cosim.InputError(
            f"{horizon:,} steps for {nodes:,} nodes are too many: "
            f"their product may be {MAX_FORECAST_SIZE:,}",
            "Shorten the horizon, or lengthen the step.",
            key="horizon",
        )


def warn_of_steps(controller: cosim.Controller, network: Network) -> None:
    hours = controller.clock.hours
    remedy = "Leave out 'step', and set 'replan' to plan less often"
    if hours > controller.fleet.base_hours:
        controller.warn(
            f"its step of {hours:g} h is longer than the scenario's, so it misses what changes "
            f"within a step: costs will differ from its plans, and limits may not hold. {remedy}"
        )
    for each in network.driven:
        if each.device.hours > hours:
            controller.warn(
                f"'{each.name}' takes a setpoint only every {each.device.hours:g} h, so it cannot "
                f"follow plans in steps of {hours:g} h. {remedy}"
            )


def check_devices(
    controller: cosim.Controller, network: Network, params: OptimizerParameters
) -> list[str]:
    """Have each formulation check its devices. Returns the inputs that they need forecasts of."""
    clock, foresight = controller.clock, params.forecast.cls.foresight
    blank = blank_plan(Outlook(clock, 0, clock.steps, clock.steps, foresight, {}), params)
    needed = []
    for each in network.driven:
        for signal in each.formulation.signals(each.first_offer):
            if isinstance(signal, cosim.Input):
                controller.request_input(signal)
            needed.append(name := signal if isinstance(signal, str) else signal.name)
            if len(lacking := each.nodes[~controller.connected(name)[each.nodes]]):
                raise cosim.InputError(
                    f"nothing supplies it for '{each.name}' of '{network.names[lacking[0]]}'",
                    f"Add a component with the output '{name}'.",
                    key=("inputs", name),
                )
        for position, node in enumerate(each.nodes):
            offer = of_member(each.first_offer, position)
            label = f"'{each.name}' of '{network.names[node]}'"
            each.formulation.check(replace(blank, label=label, first_offer=offer), offer)
    if not (controller.connected("buy_price") | controller.connected("sell_price")).any():
        controller.warn("there is no tariff, so it plans for comfort and the least exchange alone")
    return needed


def warn_of_final_charges(
    controller: cosim.Controller, network: Network, params: OptimizerParameters
) -> None:
    """At the last step, say which stores will end below `final_soc`."""
    for each in network.driven:
        offer, first = each.device.offer, each.first_offer
        if not isinstance(offer, cosim.Store) or isinstance(offer, cosim.MobileStore):
            continue
        if (final := final_energy(first, params.final_soc)) is None:
            return
        short = final - offer.energy_after(each.device.setpoint, controller.clock.hours)
        if short.max() > 1e-3:
            name = network.names[each.nodes[short.argmax()]]
            controller.warn(f"'{each.name}' of '{name}' ends {short.max():.3g} kWh below final_soc")


def explained(model: Model) -> str:
    names = model.conflict()
    more = f"\n    and {len(names) - 10} more" if len(names) > 10 else ""
    listed = "".join(f"\n    {name}" for name in names[:10])
    return f"no plan can meet all of these:{listed}{more}"
