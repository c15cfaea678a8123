"""What is listed here is promised to users and plugins: add to it, and never take away."""

import ast
import importlib
from pathlib import Path

import pytest

from cosim import hookspec

PUBLIC = {
    "cosim": """
        Array COP_TEMPERATURES COST Clock Component ComponentSimulator Constant Controlled
        Controller Curtailable Cycle DISCOMFORT Days Device DeviceSum Dispatchable Document
        EventDevice Feature Fleet Flow Forecaster Forecasts Input InputError InputPath
        InputPaths Instant Integers Kpi Mask Method MobileStore Names Offer Output Outputs
        Parameters Period Process Results RunError Schedule Section Settlement SharingRule
        Source State Step Store ThermalZone TimeOfDay Unit cop_at figure hookimpl inert
        load_results method parse_instant parse_quantity parse_zone per_member print_table
        progress_bar provided quantity run shown suggest use_plugin validate write_page
        Billing Charge ChargeProvider EMISSIONS Periods PlannedFlow Posting Reading SharingTerms
        Threshold shared_ports
        DAY HOUR StepCache collapse_members escape_cell format_number quote_value
        WindowForecaster WindowParameters ThermalStep StoreDevice CliOption print_note print_warning
        staged CycleStep Flags Junction RunningParameters local_time Months
        ThermalNetwork sky_by_part
        Holidays blank_chart escape_markup Payout Recurring recurring
    """,
    "cosim.batch": "Grid InputFiles open_workers",
    "cosim.data": """
        BadCell Channel DataFile GapRule Measured ReadOptions Sheet decimal_mark is_date is_time
        localize option parse_dates parse_numbers parse_stamps parse_times pick_channel
        read_channels read_text resample split_range unit_in unit_spelled
        read_table stated_time
    """,
    "cosim.optimize": """
        Constraint DimensionError Draw Exclusion Expression Formulation Model Plan Quantity
        Reserve Solution Solver Status Terms concatenate
    """,
    "cosim.rl": "CommunityEnv MembersEnv",
    "cosim.testing": "check_model findings",
}
HOOKS = (
    "models readers forecasters formulations charges sharing_rules kpis report_sections commands"
)


@pytest.mark.parametrize("name", PUBLIC)
def test_the_names(name):
    if name == "cosim.rl":
        pytest.importorskip("pettingzoo", reason="needs the extra rl")
    module = importlib.import_module(name)
    assert sorted(module.__all__) == sorted(PUBLIC[name].split())
    assert all(getattr(module, each) is not None for each in module.__all__)


def test_the_hooks():
    assert [name for name in vars(hookspec) if name.startswith("cosim_")] == [
        f"cosim_{hook}" for hook in HOOKS.split()
    ]


def test_our_own_plugins_import_nothing_else():
    used = set()
    for path in (Path(__file__).parents[1] / "plugins").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                used |= {(node.module or "", each.name) for each in node.names}
            elif isinstance(node, ast.Import):
                used |= {tuple(each.name.rsplit(".", 1)) for each in node.names if "." in each.name}
            elif isinstance(node, ast.Attribute) and getattr(node.value, "id", None) == "cosim":
                used.add(("cosim", node.attr))
    ours = {f"{module}.{name}" for module, name in used if module.partition(".")[0] == "cosim"}
    allowed = {f"{module}.{name}" for module, names in PUBLIC.items() for name in names.split()}
    assert len(ours) > 40
    assert ours <= allowed | set(PUBLIC)
