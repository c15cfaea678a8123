"""Whether equipment pays, and which size pays best."""

import lazy_loader

import cosim

__getattr__, _, __all__ = lazy_loader.attach_stub(__name__, __file__)


@cosim.hookimpl
def cosim_models() -> dict[str, str]:
    return {"investment": "cosim_investment.investment:Investment"}


@cosim.hookimpl
def cosim_commands() -> dict[str, str]:
    return {
        "appraise": "cosim_investment.commands:appraise",
        "size": "cosim_investment.commands:size",
    }
