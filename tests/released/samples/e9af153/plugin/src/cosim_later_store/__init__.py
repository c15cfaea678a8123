"""The hooks of later-store. Every cosim command imports this module, so keep it light."""

import cosim


@cosim.hookimpl
def cosim_models() -> dict[str, str]:
    return {"later_store": "cosim_later_store.device:Storage"}
