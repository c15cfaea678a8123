"""The hooks of my-store. Every cosim command imports this module, so keep it light."""

import cosim


@cosim.hookimpl
def cosim_models() -> dict[str, str]:
    return {"my_store": "cosim_my_store.device:Storage"}
